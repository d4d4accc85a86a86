"""A call on PostgreSQL reads one snapshot, writes nothing, and gives all its rows or an error."""

import socket
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from typing import Any

import psycopg
import psycopg2
import pytest
from places import Place, on, wait_until, waiting

import eitherway
from scripts.servers import LOOPBACK, Postgres

pytestmark = pytest.mark.filterwarnings("ignore::eitherway.DataWarning")

CLIENTS = ["postgres", "psycopg", "psycopg2"]
MANY = 40_000


@pytest.fixture(scope="module", autouse=True)
def _tables(admin: Any) -> None:
    admin.execute(f"""
        CREATE TABLE many AS SELECT k, k AS v FROM generate_series(1, {MANY}) AS k;
        CREATE TABLE audit (k INTEGER);
        CREATE FUNCTION audited() RETURNS INTEGER LANGUAGE SQL
            AS 'INSERT INTO audit VALUES (1) RETURNING k';
        CREATE VIEW writing AS SELECT 1 AS k, audited() AS v;
        CREATE VIEW state AS SELECT 1 AS k, concat_ws(', ',
            current_setting('transaction_isolation'), current_setting('transaction_read_only'),
            pg_current_xact_id_if_assigned(), NULLIF(pg_my_temp_schema(), 0)) AS v""")


@on(*CLIENTS)
def test_a_change_during_the_call_is_not_seen(place: Place, server: Postgres, admin: Any) -> None:
    admin.execute("DROP TABLE IF EXISTS moving; CREATE TABLE moving AS SELECT 1 AS k, 1 AS v")

    def ask() -> list[Any]:
        return list(eitherway.query("SELECT v FROM moving", keys={"moving": "k"}, **place.keywords))

    with ThreadPoolExecutor() as pool, psycopg.connect(server.url()) as writer:
        writer.execute("LOCK TABLE moving")
        answers = pool.submit(ask)
        wait_until(lambda: waiting(admin, "relation"))
        writer.execute("INSERT INTO moving VALUES (1, 2)")
    assert answers.result() == [(1,)]
    assert ask() == []


@on(*CLIENTS)
def test_nothing_is_written(place: Place, admin: Any) -> None:
    """A write would give the transaction an id, and a temporary table would give it a schema."""
    for mode in [{}, {"count": True}, {"method": "sat"}]:
        (row,) = eitherway.query(
            "SELECT v FROM state", keys={"state": "k"}, **mode, **place.keywords
        )
        assert row[0] == "repeatable read, on"
    with pytest.raises(eitherway.EngineError, match="read-only transaction"):
        eitherway.query("SELECT v FROM writing", keys={"writing": "k"}, **place.keywords)
    assert admin.execute("SELECT * FROM audit").fetchall() == []


@pytest.mark.parametrize("driver", [psycopg, psycopg2])
@pytest.mark.parametrize("autocommit", [False, True])
def test_a_connection_is_left_as_it_was(server: Postgres, driver: Any, autocommit: bool) -> None:
    def ask(table: str) -> list[Any]:
        return list(eitherway.query(f"SELECT v FROM {table}", keys={table: "k"}, engine=connection))

    with closing(driver.connect(server.url())) as connection:
        connection.autocommit = autocommit
        ask("state")
        assert connection.info.transaction_status == psycopg.pq.TransactionStatus.IDLE

        cursor = connection.cursor()
        cursor.execute("BEGIN; CREATE TABLE pending AS SELECT 1 AS k, 2 AS v")
        assert ask("pending") == [(2,)]
        with pytest.raises(eitherway.EngineError):
            ask("writing")
        cursor.execute(
            "INSERT INTO pending VALUES (1, 3) RETURNING current_setting('enable_nestloop')"
        )
        assert cursor.fetchall() == [("on",)]
        assert ask("pending") == []


@contextmanager
def cut_off(server: Postgres, rows: int, part: slice) -> Iterator[str]:
    """A URL whose connection closes in good order after some rows and part of the next one."""

    def upstream(client: socket.socket, database: socket.socket) -> None:
        with suppress(OSError):
            while data := client.recv(65536):
                database.sendall(data)

    def relay() -> None:
        client, _ = listener.accept()
        database = socket.create_connection((LOOPBACK, server.port))
        with client, database, database.makefile("rb") as replies:
            pool.submit(upstream, client, database)
            passed = 0
            while head := replies.read(5):
                message = head + replies.read(int.from_bytes(head[1:], "big") - 4)
                if passed == rows:
                    client.sendall(message[part])
                    break
                client.sendall(message)
                # CopyData or DataRow.
                passed += head[0] in b"dD"
            client.shutdown(socket.SHUT_RDWR)

    with socket.create_server((LOOPBACK, 0)) as listener, ThreadPoolExecutor() as pool:
        listener.settimeout(120)
        relayed = pool.submit(relay)
        yield replace(server, port=listener.getsockname()[1]).url()
        relayed.result()


@pytest.mark.parametrize("driver", [None, psycopg, psycopg2])
@pytest.mark.parametrize("part", [slice(0), slice(7)], ids=["between rows", "within a row"])
def test_a_lost_connection_is_no_short_result(server: Postgres, driver: Any, part: slice) -> None:
    # More rows than one batch has, so that some have been handed on already.
    with cut_off(server, MANY // 2, part) as url:
        keywords = {"engine": driver.connect(url)} if driver else {"db": url}
        with pytest.raises(eitherway.EngineError, match="connection"):
            eitherway.query("SELECT v FROM many", keys={"many": "k"}, **keywords)


@on(*CLIENTS)
def test_a_server_that_ends_the_session_gives_no_short_result(place: Place, admin: Any) -> None:
    admin.execute("""
        CREATE OR REPLACE VIEW stalling AS SELECT k FROM many
        UNION ALL SELECT 0 FROM pg_sleep(600)""")
    with ThreadPoolExecutor() as pool:
        answers = pool.submit(eitherway.query, "SELECT k FROM stalling", **place.keywords)
        (backend,) = wait_until(lambda: waiting(admin, "PgSleep"))
        admin.execute("SELECT pg_terminate_backend(%s)", [backend])
        with pytest.raises(eitherway.EngineError, match="connection"):
            answers.result()
