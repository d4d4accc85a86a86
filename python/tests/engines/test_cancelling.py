"""A time limit and Ctrl-C stop the engine's statement, and not only the wait for it."""

import signal
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest
from places import Place, on, wait_until, waiting

import eitherway
from scripts.servers import Postgres

SQL = "SELECT k FROM endless"
ENDLESS = {
    # A sleeping server does not notice that its client has gone. Only cancelling wakes it.
    "postgres": "SELECT 1 AS k FROM pg_sleep(3600)",
    "duckdb": "SELECT MAX(hash(range)) AS k FROM range(1000000000000000)",
    "sqlite": "WITH n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT MAX(i) AS k FROM n",
    "spark": "SELECT MAX(hash(id)) AS k FROM range(1000000000000000)",
}


@pytest.fixture(autouse=True)
def _endless(admin: Any) -> None:
    admin.execute(f"CREATE OR REPLACE VIEW endless AS {ENDLESS['postgres']}")


def until_cancelled(server: Postgres, admin: Any, time_out: Callable[[int], None]) -> None:
    """Raises the limit until it outlasts connecting, however slow the machine is."""

    def cancelled() -> int:
        return (server.folder / "log").read_text().count("canceling statement due to user request")

    before = cancelled()
    for seconds in [1, 5, 25]:
        time_out(seconds)
        wait_until(lambda: not waiting(admin, "PgSleep"))
        if cancelled() > before:
            return
    pytest.fail("no statement was cancelled")


@pytest.mark.parametrize("tls", ["disable", "require"])
def test_the_timeout_of_the_command(server: Postgres, admin: Any, binary: Path, tls: str) -> None:
    def time_out(seconds: int) -> None:
        options = ["--db", server.url(f"sslmode={tls}"), "--timeout", str(seconds)]
        done = subprocess.run([binary, "query", *options, SQL], capture_output=True, timeout=120)
        assert (done.returncode, done.stdout) == (3, b""), done.stderr

    until_cancelled(server, admin, time_out)


@on("postgres", "psycopg", "psycopg2")
def test_the_timeout_of_a_call(place: Place, server: Postgres, admin: Any) -> None:
    def time_out(seconds: int) -> None:
        with pytest.raises(eitherway.TimeLimitError):
            eitherway.query(SQL, timeout=seconds, **place.keywords)

    until_cancelled(server, admin, time_out)


@on("duckdb", "sqlite", "spark")
def test_other_engines_are_free_again_after_a_timeout(place: Place) -> None:
    place.run(f"CREATE TEMPORARY VIEW endless AS {ENDLESS[place.dialect]}")
    with pytest.raises(eitherway.TimeLimitError):
        eitherway.query(SQL, timeout=5 if place.dialect == "spark" else 1, **place.keywords)
    if place.dialect == "spark":
        wait_until(lambda: not place.connection.sparkContext.statusTracker().getActiveJobsIds())
    assert [tuple(row) for row in place.run("SELECT 1")] == [(1,)]


@pytest.mark.parametrize("caller", ["command", "db", "engine"])
def test_ctrl_c(server: Postgres, admin: Any, binary: Path, caller: str) -> None:
    url = server.url()
    where = {"db": f"db={url!r}", "engine": f"engine=psycopg.connect({url!r})"}
    command = [binary, "query", "--db", url, SQL]
    if caller in where:
        program = f"""
import eitherway, psycopg, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    eitherway.query({SQL!r}, {where[caller]})
except KeyboardInterrupt:
    raise SystemExit(130)"""
        command = [sys.executable, "-c", program]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
        try:
            wait_until(lambda: waiting(admin, "PgSleep"))
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=120)[0] == b""
        finally:
            child.kill()
    assert child.returncode == 130
    wait_until(lambda: not waiting(admin, "PgSleep"))
