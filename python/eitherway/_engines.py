"""A SparkSession or a DB-API connection, as something that runs the library's statements.

The library finds tables, columns and types by SQL too. So a driver only has to run a statement,
cancel it, and leave the connection as it found it.
"""

from __future__ import annotations

import importlib.util
import sqlite3
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import closing
from typing import Any, ClassVar

from eitherway._errors import UsageError
from eitherway._frames import is_instance

_ROWS_PER_FETCH = 16_384


def driver_for(engine: object) -> Driver:
    """The driver for what the user gave as `engine=`."""
    if is_spark(engine):
        return _Spark(engine)
    drivers: list[tuple[str, str, type[Driver]]] = [
        ("psycopg", "Connection", _Psycopg),
        ("psycopg2.extensions", "connection", _Psycopg2),
        ("duckdb", "DuckDBPyConnection", _DuckDb),
        ("sqlite3", "Connection", _Sqlite),
    ]
    for module, name, driver in drivers:
        if is_instance(engine, module, name):
            return driver(engine)
    raise UsageError(
        f"engine= is of type {type(engine).__name__}\n"
        "  give a SparkSession, or a connection of psycopg, psycopg2, duckdb or sqlite3; "
        "a URL goes in db="
    )


def is_spark(engine: object) -> bool:
    modules = ["pyspark.sql.session", "pyspark.sql.connect.session"]
    return any(is_instance(engine, module, "SparkSession") for module in modules)


class Driver(ABC):
    """What the native module calls: `start`, `fetch` until it gives None, and at last `end`."""

    dialect: ClassVar[str]
    needs_caller: ClassVar[bool] = False
    """Whether only the caller's thread may use the connection, except to cancel."""

    def __init__(self, connection: Any) -> None:
        self._connection = connection
        self._parts: Iterator[object] = iter(())
        self._undo: list[str] | None = None

    def start(self, sql: str) -> None:
        if self._undo is None:
            self._undo = self._begin()
        self._parts = self._run(sql)

    def fetch(self) -> object:
        """The next part of the result: a list of tuples, or an Arrow stream."""
        return next(self._parts, None)

    def end(self) -> None:
        undo, self._undo, self._parts = self._undo, None, iter(())
        for statement in undo or []:
            self._execute(statement)

    @abstractmethod
    def cancel(self) -> None:
        """Stops the statement that another thread is running."""

    @abstractmethod
    def _begin(self) -> list[str]:
        """Opens a snapshot, and returns the statements that close it."""

    @abstractmethod
    def _run(self, sql: str) -> Iterator[object]: ...

    def _execute(self, statement: str) -> Any:
        return self._connection.execute(statement)


class _Postgres(Driver):
    dialect = "postgres"

    # Python's own values would lose `infinity`, and spell decimals in other ways.
    _AS_TEXT = (16, 17, 19, 25, 700, 701, 1043, 1082, 1083, 1114, 1184, 1700)
    _IDLE = 0

    def _begin(self) -> list[str]:
        if self._connection.info.transaction_status != self._IDLE:
            # The user's transaction goes on afterwards, with its own settings, whatever fails here.
            self._execute("SAVEPOINT eitherway")
            self._execute("SET TRANSACTION READ ONLY")
            return ["ROLLBACK TO SAVEPOINT eitherway", "RELEASE SAVEPOINT eitherway"]
        verb = "BEGIN" if self._connection.autocommit else "SET TRANSACTION"
        self._execute(f"{verb} ISOLATION LEVEL REPEATABLE READ READ ONLY")
        return ["ROLLBACK"]

    def _run(self, sql: str) -> Iterator[object]:
        self._execute(f"DECLARE eitherway_rows NO SCROLL CURSOR FOR {sql}")
        while rows := self._execute(f"FETCH {_ROWS_PER_FETCH} FROM eitherway_rows"):
            yield rows
        self._execute("CLOSE eitherway_rows")

    def cancel(self) -> None:
        self._connection.cancel()


class _Psycopg(_Postgres):
    def _execute(self, statement: str) -> Any:
        from psycopg.adapt import Loader
        from psycopg.rows import tuple_row

        # SQL_ASCII says nothing of the bytes, so psycopg leaves them alone. Most are UTF-8.
        encoding = self._connection.info.encoding.replace("ascii", "utf-8")

        class AsText(Loader):
            def load(self, data: Any) -> str:
                return str(data, encoding)

        with self._connection.cursor(row_factory=tuple_row) as cursor:
            for oid in self._AS_TEXT:
                cursor.adapters.register_loader(oid, AsText)
            # A prepared FETCH would keep the columns of an earlier result.
            cursor.execute(statement.encode(encoding), prepare=False)
            return cursor.description and cursor.fetchall()


class _Psycopg2(_Postgres):
    def _execute(self, statement: str) -> Any:
        from psycopg2 import extensions

        # psycopg2 keeps its own account of transactions, which a statement would not update.
        if statement == "ROLLBACK" and not self._connection.autocommit:
            return self._connection.rollback()
        with self._connection.cursor(cursor_factory=extensions.cursor) as cursor:
            as_text = extensions.new_type(self._AS_TEXT, "AS_TEXT", lambda text, _: text)
            extensions.register_type(as_text, cursor)
            cursor.execute(statement)
            return cursor.description and cursor.fetchall()


class _DuckDb(Driver):
    dialect = "duckdb"

    def _begin(self) -> list[str]:
        # A BEGIN that fails would abort the user's transaction. Within one, the number stays.
        first, second = (self._execute("SELECT txid_current()").fetchall() for _ in range(2))
        if first == second:
            return []
        self._execute("BEGIN TRANSACTION READ ONLY")
        return ["ROLLBACK"]

    def _run(self, sql: str) -> Iterator[object]:
        result = self._connection.sql(sql)
        # Sums have this type, which `arrow_lossless_conversion` exports as opaque bytes.
        columns = [
            f"CAST(#{n} AS DECIMAL(38, 0)) AS c{n}" if str(kind) == "HUGEINT" else f"#{n} AS c{n}"
            for n, kind in enumerate(result.types, 1)
        ]
        yield result.project(", ".join(columns))

    def cancel(self) -> None:
        self._connection.interrupt()


class _Sqlite(Driver):
    dialect = "sqlite"
    needs_caller = True

    _STEPS_PER_CHECK = 100_000

    def _begin(self) -> list[str]:
        self._cancelled = False
        self._text_factory, self._connection.text_factory = self._connection.text_factory, str
        # Python hears Ctrl-C only while its own code runs.
        self._connection.set_progress_handler(lambda: None, self._STEPS_PER_CHECK)
        if self._connection.in_transaction:
            return []
        self._execute("BEGIN")
        return ["ROLLBACK"]

    def _run(self, sql: str) -> Iterator[object]:
        with closing(self._connection.cursor()) as cursor:
            cursor.row_factory = None
            try:
                cursor.execute(sql)
                while rows := cursor.fetchmany(_ROWS_PER_FETCH):
                    yield rows
            except sqlite3.OperationalError as error:
                # sqlite3 swallows what the progress handler raises.
                if str(error) == "interrupted" and not self._cancelled:
                    raise KeyboardInterrupt from None
                raise

    def cancel(self) -> None:
        self._cancelled = True
        self._connection.interrupt()

    def end(self) -> None:
        self._connection.set_progress_handler(None, 0)
        if self._undo is not None:
            self._connection.text_factory = self._text_factory
        super().end()


class _Spark(Driver):
    dialect = "spark"

    def __init__(self, session: Any) -> None:
        super().__init__(session)
        if int(session.version.split(".")[0]) < 4 or not importlib.util.find_spec("pyarrow"):
            raise UsageError(
                "engine= needs Spark 4 or later, and PyArrow\n"
                '  on an older one, run the SQL of rewrite(..., dialect="spark")'
            )
        self._tag = f"eitherway-{uuid.uuid4()}"
        # A classic session's own tags miss the jobs of `toArrow`. Spark Connect has no context.
        if is_instance(session, "pyspark.sql.session", "SparkSession"):
            context = session.sparkContext
            tagging = context.addJobTag, context.removeJobTag, context.cancelJobsWithTag
        else:
            tagging = session.addTag, session.removeTag, session.interruptTag
        self._add_tag, self._remove_tag, self._interrupt = tagging

    def _begin(self) -> list[str]:
        """Spark has no transactions."""
        return []

    def _run(self, sql: str) -> Iterator[object]:
        self._add_tag(self._tag)
        try:
            result = self._connection.sql(sql)
            # Arrow wants names that differ.
            table = result.toDF(*map(str, range(len(result.columns)))).toArrow()
        finally:
            self._remove_tag(self._tag)
        yield table

    def cancel(self) -> None:
        self._interrupt(self._tag)
