"""The engines. Each server starts when a test first needs it; a missing one fails that test."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import duckdb
import psycopg
import psycopg2
import pytest
from places import DuckDb, DuckDbFile, Place, Postgres, Spark, Sqlite

from scripts import servers


@pytest.fixture(scope="session", autouse=True)
def _no_settings_of_the_developer(tmp_path_factory: pytest.TempPathFactory) -> Iterator[None]:
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("PG")]:
            patch.delenv(name)
        patch.setenv("HOME", str(tmp_path_factory.mktemp("home")))
        yield


@pytest.fixture(scope="session")
def binary() -> Path:
    """The command line that EITHERWAY_BINARY names; by default the debug build."""
    default = Path(__file__).parents[3] / "target/debug/eitherway"
    return Path(os.environ.get("EITHERWAY_BINARY", default)).resolve()


@pytest.fixture(scope="session")
def server() -> Iterator[servers.Postgres]:
    with servers.postgres() as server:
        yield server


@pytest.fixture(scope="session")
def admin(server: servers.Postgres) -> Iterator[psycopg.Connection[Any]]:
    with psycopg.connect(server.url(), autocommit=True) as connection:
        yield connection


@pytest.fixture(scope="session")
def spark_session() -> Iterator[Any]:
    # On tables this small, compiling and planning are all the work.
    quick_jvm = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
    settings = {
        "spark.driver.extraJavaOptions": quick_jvm,
        "spark.executor.extraJavaOptions": quick_jvm,
        "spark.sql.adaptive.enabled": "false",
        "spark.sql.codegen.wholeStage": "false",
        "spark.sql.codegen.factoryMode": "NO_CODEGEN",
    }
    with servers.spark(settings) as session:
        yield session


@pytest.fixture
def place(request: pytest.FixtureRequest, tmp_path: Any) -> Iterator[Place]:
    """The engine that the test's parameter names."""
    need = request.getfixturevalue
    match request.param:
        case "postgres":
            yield Postgres(need("admin"), db=need("server").url())
        case "psycopg" | "psycopg2":
            driver = psycopg if request.param == "psycopg" else psycopg2
            with closing(driver.connect(need("server").url())) as connection:
                yield Postgres(need("admin"), engine=connection)
        case "duckdb":
            with duckdb.connect() as connection:
                yield DuckDb(connection, engine=connection)
        case "sqlite":
            with closing(sqlite3.connect(":memory:")) as connection:
                yield Sqlite(connection, engine=connection)
        case "duckdb file":
            with duckdb.connect() as connection:
                yield DuckDbFile(connection, tmp_path / "tables.db")
        case "sqlite file":
            with closing(sqlite3.connect(tmp_path / "tables.db")) as connection:
                yield Sqlite(connection, db=tmp_path / "tables.db")
        case "spark":
            yield Spark(need("spark_session"), tmp_path, engine=need("spark_session"))
