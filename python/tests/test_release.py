"""A program written against version 0.1.0, which uses all of its API. Never edit it.

What needs a server is in `engines/test_release_on_engines.py`.
"""

import json
import sqlite3
import subprocess
import sys
from collections.abc import Callable
from contextlib import closing
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import eitherway

NORWAY = "SELECT name FROM customers WHERE country = 'NO' ORDER BY name"
CITIES = "SELECT city FROM votes ORDER BY city"
ROWS = [(1, "Ada", "NO"), (2, "Bo", "NO"), (2, "Bo", "SE"), (3, "Cy", "SE")]
TABLES = {"customers": "customers.csv"}
KEYS = {"customers": ["id"]}
VOTES: dict[str, Any] = {
    "tables": {"votes": "votes.csv"},
    "keys": {"votes": "id"},
    "weights": {"votes": "n"},
    "read": {"votes": {"separator": ";"}},
}
LIMITS: dict[str, Any] = {"timeout": "10m", "memory_limit": "64GiB", "threads": 1}


@pytest.fixture(autouse=True)
def _files(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    lines = [",".join(map(str, row)) for row in [("id", "name", "country"), *ROWS]]
    Path("customers.csv").write_text("\n".join(lines) + "\n")
    Path("votes.csv").write_text("id;city;n\n1;Rome;1\n1;Oslo;3\n")
    Path("shop.toml").write_text('[tables.customers]\npath = "customers.csv"\nkey = ["id"]\n')
    Path("shop.sql").write_text(
        "CREATE TABLE customers (id INTEGER PRIMARY KEY, name TEXT, country TEXT);"
    )


def sqlite() -> sqlite3.Connection:
    connection = sqlite3.connect(":memory:")
    connection.execute("CREATE TABLE customers (id INTEGER, name TEXT, country TEXT)")
    connection.executemany("INSERT INTO customers VALUES (?, ?, ?)", ROWS)
    connection.commit()
    return connection


def every_function(**where: Any) -> None:
    assert list(eitherway.query(sql=NORWAY, **where)) == [("Ada",)]
    assert eitherway.explain(sql=NORWAY, **where).complexity == "first-order"
    reason = eitherway.why(sql=NORWAY, answer="Bo", **where)
    assert (reason.certain, reason.possible) == (False, True)
    assert eitherway.check(**where).found
    assert "Ada" in eitherway.report(sql=NORWAY, **where).html
    with closing(sqlite()) as connection:
        statement = eitherway.rewrite(sql=NORWAY, dialect="sqlite", **where)
        assert connection.execute(statement).fetchall() == [("Ada",)]


def test_every_way_to_declare_tables() -> None:
    every_function(tables=TABLES, keys=KEYS, read={"customers": {"header": True}})
    every_function(tables={"customers": [Path("customers.csv")]}, schema="shop.sql")
    every_function(config=Path("shop.toml"))
    frame = pd.DataFrame(ROWS, columns=["id", "name", "country"])
    for table in frame, pl.read_csv("customers.csv"), pa.Table.from_pandas(frame):
        every_function(tables={"customers": table}, keys={"customers": "id"})
    with closing(sqlite()) as connection:
        every_function(engine=connection, keys=KEYS)
    Path("shop.toml").rename("eitherway.toml")
    every_function()


@pytest.mark.parametrize("method", ["auto", "polynomial", "sat"])
def test_modes(method: Any) -> None:
    ask = partial(eitherway.query, NORWAY, TABLES, KEYS, method=method, **LIMITS)
    assert list(ask(possible=True)) == [("Ada", True), ("Bo", False)]
    assert ask(count=True).columns == ["name", "certain", "repairs", "total"]
    assert [tuple(map(int, row[2:])) for row in ask(count=True)] == [(2, 2), (1, 2)]
    chances = ask(probability=True, exact=True)
    assert chances.columns == ["name", "certain", "probability", "error"]
    assert list(chances) == [("Ada", True, 1, 0), ("Bo", False, pytest.approx(0.5), 0)]


def test_weights() -> None:
    chances = eitherway.query(
        CITIES, probability=True, normalize=True, epsilon=0.1, delta=0.1, seed=7, **VOTES
    )
    assert [row[2] for row in chances] == pytest.approx([0.75, 0.25])
    assert eitherway.explain(CITIES, **VOTES).complexity == "first-order"
    assert eitherway.why(CITIES, answer=["Oslo"], normalize=True, **VOTES, **LIMITS).possible
    assert eitherway.check(**VOTES, **LIMITS)
    assert "Oslo" in eitherway.report(CITIES, normalize=True, **VOTES, **LIMITS).html


def test_answers() -> None:
    sql = "SELECT '=' || name AS f FROM customers WHERE id = 1"
    answers = eitherway.query(sql, TABLES, KEYS, output="f.csv", defuse_formulas=True)
    assert "'=Ada" in Path("f.csv").read_text()
    assert isinstance(answers, eitherway.Answers)
    assert (len(answers), answers.columns) == (1, ["f"])
    assert answers.summary and "=Ada" in repr(answers) and "=Ada" in answers._repr_html_()
    assert answers.to_arrow().to_pylist() == pa.table(answers).to_pylist() == [{"f": "=Ada"}]
    assert answers.to_polars().rows() == [("=Ada",)]
    assert answers.to_pandas()["f"].tolist() == ["=Ada"]


def test_findings() -> None:
    explanation = eitherway.explain("q() :- R(x | z), S(y | z)")
    assert isinstance(explanation, eitherway.Explanation)
    assert explanation.complexity == explanation.to_dict()["class"] == "conp-complete"
    assert "<svg" in explanation.to_svg() and "digraph" in explanation.to_dot()
    assert eitherway.explain(NORWAY, TABLES, KEYS).complexity == "first-order"

    reason = eitherway.why(NORWAY, TABLES, KEYS, answer=("Bo",))
    assert isinstance(reason, eitherway.Why)
    assert reason.to_dict()["conflicts"][0]["key"] == {"id": "2"}
    [repair] = reason.write_repair(folder="repair")
    assert repair.read_text() == "id,name,country\n1,Ada,NO\n2,Bo,SE\n3,Cy,SE\n"

    conflicts = eitherway.check(TABLES, KEYS)
    assert isinstance(conflicts, eitherway.Conflicts)
    assert conflicts.to_dict()["tables"][0]["keys_in_conflict"] == 1
    assert not eitherway.check(TABLES, {"customers": ["id", "country"]})

    page = eitherway.report(None, TABLES, KEYS, output="page.html")
    assert isinstance(page, eitherway.Report)
    assert Path("page.html").read_text().strip() == page.html.strip()
    assert all(repr(x) and x._repr_html_() for x in (explanation, reason, conflicts, page))

    for dialect in "postgres", "duckdb", "spark":
        assert "SELECT" in eitherway.rewrite(NORWAY, TABLES, KEYS, dialect=dialect)
    assert "∀" in eitherway.rewrite(NORWAY, TABLES, KEYS, dialect="logic")


def test_errors() -> None:
    ask = partial(eitherway.query, NORWAY, TABLES, KEYS)
    failures: list[tuple[type[Exception], Callable[[], object]]] = [
        (eitherway.UsageError, lambda: ask(probability=True, count=True)),
        (eitherway.QueryError, lambda: eitherway.query("SELECT no FROM customers", TABLES, KEYS)),
        (eitherway.DataError, lambda: eitherway.query(NORWAY, {"customers": "missing.csv"})),
        (eitherway.MemoryLimitError, lambda: ask(memory_limit=1)),
        (eitherway.TimeLimitError, lambda: ask(timeout=1e-9)),
    ]
    for kind, call in failures:
        with pytest.raises(kind) as caught:
            call()
        assert isinstance(caught.value, eitherway.Error)
    assert hasattr(caught.value, "decided") and hasattr(caught.value, "undecided")
    assert len(ask(timeout=timedelta(minutes=10))) == 1
    assert issubclass(eitherway.UsageError, ValueError)
    assert issubclass(eitherway.EngineError, eitherway.Error)
    for limit in eitherway.BudgetError, eitherway.MemoryLimitError, eitherway.TimeLimitError:
        assert issubclass(limit, eitherway.LimitError)
    with pytest.warns(eitherway.DataWarning):
        eitherway.query(NORWAY, TABLES)
    assert issubclass(eitherway.DataWarning, UserWarning)


def test_the_package_runs_as_the_command_line() -> None:
    assert isinstance(eitherway.__version__, str)
    command = [sys.executable, "-m", "eitherway", "query", "--config", "shop.toml", NORWAY]
    output = subprocess.check_output([*command, "--format", "json"])
    assert json.loads(output) == [{"name": "Ada"}]
