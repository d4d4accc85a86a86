"""Putting Arrow tables into each engine, and comparing what comes out."""

import time
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

SQL_TYPES = {
    pa.int32(): "INTEGER",
    pa.int64(): "BIGINT",
    pa.float64(): "DOUBLE PRECISION",
    pa.decimal128(9, 2): "DECIMAL(9, 2)",
    pa.string(): "TEXT",
    pa.bool_(): "BOOLEAN",
    pa.date32(): "DATE",
}


def on(*engines: str) -> pytest.MarkDecorator:
    """Runs a test once for each of these, which the fixture `place` then is."""
    return pytest.mark.parametrize("place", engines, indirect=True)


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def rows(result: Iterable[Iterable[Any]]) -> list[tuple[Any, ...]]:
    """Sorted, and with numbers that are equal but for their type or the order of a sum alike."""

    def plain(value: Any) -> Any:
        return round(float(value), 9) + 0.0 if isinstance(value, int | float | Decimal) else value

    return sorted((tuple(map(plain, row)) for row in result), key=repr)


def wait_until(condition: Callable[[], Any]) -> Any:
    """The first true value of `condition`. The deadline is there to end a test that has failed."""
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


def waiting(admin: Any, event: str) -> list[int]:
    """The processes of PostgreSQL that wait for something, such as `PgSleep`."""
    found = admin.execute("SELECT pid FROM pg_stat_activity WHERE wait_event = %s", [event])
    return [pid for (pid,) in found]


class Place:
    """An engine. `keywords` make eitherway use it."""

    dialect: str

    def __init__(self, connection: Any, **keywords: Any) -> None:
        self.connection, self.keywords = connection, keywords

    def load(self, tables: Mapping[str, pa.Table]) -> None:
        for name, table in tables.items():
            columns = ", ".join(f"{quoted(f.name)} {SQL_TYPES[f.type]}" for f in table.schema)
            self.connection.execute(f"DROP TABLE IF EXISTS {quoted(name)}")
            self.connection.execute(f"CREATE TABLE {quoted(name)} ({columns})")
            self.insert(quoted(name), table)

    def insert(self, name: str, table: pa.Table) -> None:
        raise NotImplementedError

    def execute(self, sql: str) -> None:
        self.connection.execute(sql)

    def run(self, sql: str) -> list[Any]:
        return list(self.connection.execute(sql).fetchall())


class Postgres(Place):
    dialect = "postgres"

    def insert(self, name: str, table: pa.Table) -> None:
        with self.connection.cursor().copy(f"COPY {name} FROM STDIN") as copy:
            for row in table.to_pylist():
                copy.write_row(list(row.values()))


class DuckDb(Place):
    dialect = "duckdb"

    def insert(self, name: str, table: pa.Table) -> None:
        self.connection.register("incoming", table)
        self.connection.execute(f"INSERT INTO {name} FROM incoming")
        self.connection.unregister("incoming")


class DuckDbFile(DuckDb):
    """The file is closed after loading, since a writer keeps all readers out."""

    def __init__(self, connection: Any, file: Path) -> None:
        super().__init__(connection, db=file)

    def load(self, tables: Mapping[str, pa.Table]) -> None:
        self.execute(f"ATTACH '{self.keywords['db']}' AS file; USE file")
        super().load(tables)
        self.execute("USE memory; DETACH file")


class Sqlite(Place):
    dialect = "sqlite"

    def insert(self, name: str, table: pa.Table) -> None:
        def stored(value: Any) -> Any:
            return value if isinstance(value, int | float | None) else str(value)

        marks = ", ".join("?" * table.num_columns)
        values = [list(map(stored, row.values())) for row in table.to_pylist()]
        self.connection.executemany(f"INSERT INTO {name} VALUES ({marks})", values)
        self.connection.commit()


class Spark(Place):
    dialect = "spark"

    def __init__(self, session: Any, folder: Path, **keywords: Any) -> None:
        super().__init__(session, **keywords)
        self.folder = folder

    def load(self, tables: Mapping[str, pa.Table]) -> None:
        """Each table has two files, so that the rows of a block start on different executors."""
        from pyspark.sql.pandas.types import from_arrow_schema

        for index, (name, table) in enumerate(tables.items()):
            folder = self.folder / str(index)
            folder.mkdir()
            half = table.num_rows // 2
            pq.write_table(table[:half], folder / "first.parquet")
            pq.write_table(table[half:], folder / "second.parquet")
            reader = self.connection.read.schema(from_arrow_schema(table.schema))
            reader.parquet(str(folder)).createOrReplaceTempView(f"`{name.replace('`', '``')}`")

    def execute(self, sql: str) -> None:
        self.connection.sql(sql)

    def run(self, sql: str) -> list[Any]:
        return list(self.connection.sql(sql).collect())
