"""PostgreSQL and Spark with a workload's tables, and the Python package that drives them."""

import importlib
import shutil
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import psycopg

from bench import duck
from bench.query import Instance
from bench.results import BenchmarkError
from bench.settings import ROOT
from scripts import servers


@dataclass(frozen=True)
class Engine:
    version: float
    keywords: Mapping[str, Any]
    """They make eitherway use it."""
    fetch: Callable[[str], int]
    """Runs a statement, brings all its rows to this process, and counts them."""


@contextmanager
def postgres(instance: Instance) -> Iterator[Engine]:
    """The tables have statistics and no indexes. All their columns must be integers."""
    with servers.postgres() as server, psycopg.connect(server.url(), autocommit=True) as client:
        for table in instance.query.keys:
            source, text = instance.path(table), server.folder / "rows.csv"
            with duck.connect() as connection:
                connection.execute(duck.copy(f"FROM {duck.literal(source)}", text))
            text.chmod(0o644)
            columns = ", ".join(f"{column} bigint" for column in duck.columns(source))
            client.execute(f"CREATE TABLE {table} ({columns})")
            client.execute(f"COPY {table} FROM {duck.literal(text)} (FORMAT csv, HEADER)")
        client.execute("VACUUM ANALYZE")
        client.execute("CHECKPOINT")
        # eitherway turns this off, so the plain query is not made to pay for compiling either.
        client.execute("SET jit = off")
        version = client.info.server_version // 10_000
        # The rows stay in libpq's buffer: making Python objects of them would slow the plain query.
        yield Engine(version, {"db": server.url()}, lambda sql: client.execute(sql).rowcount)


@contextmanager
def spark(instance: Instance) -> Iterator[Engine]:
    """The tables are views of the Parquet files."""
    with servers.spark() as session:
        for table in instance.query.keys:
            session.read.parquet(str(instance.path(table))).createOrReplaceTempView(table)
        version = float(session.version.rpartition(".")[0])
        yield Engine(version, {"engine": session}, lambda sql: len(session.sql(sql).toArrow()))


@cache
def package(binary: Path, folder: Path) -> Any:
    """The Python package, put together in `folder` with the extension that lies beside `binary`."""
    suffix = "dylib" if sys.platform == "darwin" else "so"
    extension = binary.with_name(f"libeitherway_python.{suffix}")
    if not extension.exists():
        raise BenchmarkError(f"{extension} does not exist: build the crate eitherway-python too")
    shutil.rmtree(folder, ignore_errors=True)
    built = shutil.ignore_patterns("*.so", "__pycache__")
    shutil.copytree(ROOT / "python" / "eitherway", folder / "eitherway", ignore=built)
    shutil.copy(extension, folder / "eitherway" / "_native.abi3.so")
    sys.path.insert(0, str(folder))
    return importlib.import_module("eitherway")
