"""DuckDB, as the plain query's engine and as the judge of whether two results agree."""

import os
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import median

import duckdb

from bench.process import GIVE_UP_SECONDS, RUNS
from bench.results import Timing
from bench.settings import cores

Connection = duckdb.DuckDBPyConnection


def literal(path: Path) -> str:
    return "'" + str(path).replace("'", "''") + "'"


def connect(views: Mapping[str, str] | None = None) -> Connection:
    """A fresh connection. Answers are sets, so DuckDB is spared keeping rows in order."""
    connection = duckdb.connect(config={"threads": cores(), "preserve_insertion_order": False})
    spill = Path(tempfile.gettempdir(), f"eitherway-bench-{os.getpid()}")
    connection.execute(f"SET enable_progress_bar = false; SET temp_directory = {literal(spill)}")
    for name, select in (views or {}).items():
        connection.execute(f"CREATE VIEW {name} AS {select}")
    return connection


def copy(select: str, path: Path) -> str:
    return f"COPY (\n{select.strip().removesuffix(';')}\n) TO {literal(path)}"


def time_sql(
    views: Mapping[str, str], sql: str, runs: int = RUNS, limit: float = GIVE_UP_SECONDS
) -> Timing:
    """The median time of `sql`, each run on a fresh connection. Connecting is not timed."""
    times = []
    for _ in range(runs):
        with connect(views) as connection:
            alarm = threading.Timer(limit, connection.interrupt)
            alarm.start()
            start = time.perf_counter()
            try:
                connection.execute(sql).fetchall()
                times.append(time.perf_counter() - start)
            except duckdb.InterruptException:
                return Timing(limit, stopped=True)
            finally:
                alarm.cancel()
    return Timing(median(times))


def count(source: str) -> int:
    """The number of rows in a FROM clause."""
    with connect() as connection:
        return int(connection.execute(f"SELECT count(*) FROM {source}").fetchall()[0][0])


def columns(path: Path) -> Sequence[str]:
    with connect() as connection:
        return connection.sql(f"FROM {literal(path)}").columns


def difference(found: Path, expected: Path) -> str | None:
    """How a result departs from the expected rows, which are distinct, or None if it does not.

    Columns match by name where the result has the expected names, else by position. A column
    `probability` may be off by rounding.
    """
    got, wanted, names = literal(found), literal(expected), columns(expected)
    rows, expected_rows = count(got), count(wanted)
    if "probability" in names:
        equal = " AND ".join(
            f"abs(a.{name} - b.{name}) < 1e-9" if name == "probability" else f"a.{name} = b.{name}"
            for name in names
        )
        missing = count(f"{wanted} a ANTI JOIN {got} b ON {equal}")
    else:
        chosen = ", ".join(f'"{n}"' for n in names) if set(names) <= set(columns(found)) else "*"
        missing = count(f"(FROM {wanted} EXCEPT SELECT {chosen} FROM {got})")
    if rows == expected_rows and missing == 0:
        return None
    return f"{found} has {rows} rows and lacks {missing} of the {expected_rows} in {expected}"
