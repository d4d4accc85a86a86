"""Reaching PostgreSQL: the PG* variables, the password file, TLS, and what messages give away."""

import socket
import subprocess
from pathlib import Path
from typing import Any

import pytest

import eitherway
from scripts.servers import LOOPBACK, Postgres


@pytest.fixture(scope="module", autouse=True)
def _users(server: Postgres, admin: Any) -> None:
    admin.execute("""
        CREATE VIEW me AS SELECT 1 AS k, CAST(usename AS TEXT) AS name, application_name, ssl
        FROM pg_stat_activity JOIN pg_stat_ssl USING (pid) WHERE pid = pg_backend_pid()""")
    admin.execute("GRANT SELECT ON me TO PUBLIC")
    for user in ["tls_only", "tls_never", "certified"]:
        admin.execute(f"CREATE USER {user} PASSWORD '{server.password}'")


def me(url: str, columns: str = "name, ssl") -> tuple[Any, ...]:
    (row,) = eitherway.query(f"SELECT {columns} FROM me", keys={"me": "k"}, db=url)
    return row


def test_the_variables_fill_in_what_the_url_leaves_out(
    server: Postgres, monkeypatch: pytest.MonkeyPatch
) -> None:
    variables = {
        "PGHOST": LOOPBACK,
        "PGPORT": str(server.port),
        "PGUSER": "owner",
        "PGPASSWORD": server.password,
        "PGDATABASE": "postgres",
        "PGAPPNAME": "nightly",
        "PGSSLMODE": "disable",
    }
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert me("postgres://", "name, ssl, application_name") == ("owner", False, "nightly")
    assert me("postgres://tls_only@?sslmode=require") == ("tls_only", True)
    monkeypatch.setenv("PGOPTIONS", "-c search_path=nowhere")
    with pytest.raises(eitherway.UsageError, match=r"public\.me|SCHEMA\.TABLE"):
        me("postgres://")
    monkeypatch.delenv("PGOPTIONS")
    # A socket has no TLS, whatever the mode.
    monkeypatch.setenv("PGHOST", str(server.folder))
    assert me("postgres://?sslmode=require") == ("owner", False)
    monkeypatch.setenv("PGSERVICE", "warehouse")
    with pytest.raises(eitherway.UsageError, match="PGSERVICE"):
        me("postgres://")


def test_the_password_file(
    server: Postgres, monkeypatch: pytest.MonkeyPatch, tmp_path: Path
) -> None:
    file = tmp_path / "passwords"
    lines = f"*:*:*:other:naïve\n{LOOPBACK}:{server.port}:*:owner:{server.password}\r\n"
    file.write_text(lines, encoding="latin-1")
    monkeypatch.setenv("PGPASSFILE", str(file))
    url = server.url().replace(f":{server.password}", "")
    file.chmod(0o600)
    assert me(url) == ("owner", False)
    file.chmod(0o644)
    with pytest.raises(eitherway.EngineError, match="password"):
        me(url)


def test_the_next_host_is_tried(server: Postgres) -> None:
    with socket.socket() as deaf:
        deaf.bind((LOOPBACK, 0))
        url = server.url().replace("@", f"@{LOOPBACK}:{deaf.getsockname()[1]},")
        assert me(url) == ("owner", False)


def test_a_silent_host_is_given_up(server: Postgres) -> None:
    with socket.create_server((LOOPBACK, 0)) as silent:
        url = server.url("connect_timeout=3")
        assert me(url.replace("@", f"@{LOOPBACK}:{silent.getsockname()[1]},")) == ("owner", True)


def test_the_role_of_the_server(server: Postgres) -> None:
    for role in ["primary", "prefer-standby", "read-write"]:
        assert me(server.url(f"target_session_attrs={role}"), "name") == ("owner",)
    with pytest.raises(eitherway.EngineError, match="no standby"):
        me(server.url("target_session_attrs=standby"))


def test_the_transaction_is_ended(server: Postgres) -> None:
    me(server.url("options=-c%20log_statement%3Dall"))
    assert (server.folder / "log").read_text().rstrip().endswith("statement: ROLLBACK")


@pytest.mark.parametrize(
    ("variable", "value", "message"),
    [
        ("PGREQUIRESSL", "1", "SSL encryption"),
        ("PGGSSENCMODE", "require", "Kerberos"),
        ("PGREQUIREPEER", "postgres", "PGREQUIREPEER"),
        ("PGSSLCERTMODE", "require", "sslcertmode"),
        ("PGSSLMAXPROTOCOLVERSION", "TLSv1.1", "allow neither"),
        ("PGSSLCRL", "revoked.crl", "authority"),
    ],
)
def test_a_demand_for_security_is_never_ignored(
    server: Postgres, monkeypatch: pytest.MonkeyPatch, variable: str, value: str, message: str
) -> None:
    monkeypatch.setenv(variable, value)
    with pytest.raises((eitherway.EngineError, eitherway.UsageError), match=message):
        me(server.url("", "tls_never"))


@pytest.mark.parametrize(
    ("user", "settings", "encrypted"),
    [
        ("owner", "", True),
        ("owner", "sslmode=disable", False),
        ("owner", "sslmode=allow", False),
        ("tls_only", "sslmode=allow", True),
        ("tls_never", "sslmode=prefer", False),
        ("tls_only", "sslmode=require&channel_binding=require", True),
        ("owner", "sslmode=verify-full&sslrootcert={0}/server.crt", True),
        ("owner", "sslmode=verify-ca&sslrootcert={0}/server.crt&{other_name}", True),
        ("certified", "sslcert={0}/certified.crt&sslkey={0}/certified.key", True),
    ],
)
def test_tls_modes(server: Postgres, user: str, settings: str, encrypted: bool) -> None:
    assert me(url_with(server, user, settings)) == (user, encrypted)


@pytest.mark.parametrize(
    ("user", "settings", "message"),
    [
        ("tls_only", "sslmode=disable", "no encryption"),
        ("tls_never", "sslmode=require", "SSL encryption"),
        ("certified", "sslmode=require", "certificate"),
        ("owner", "sslmode=require&sslrootcert={0}/certified.crt", "certificate"),
        ("owner", "sslmode=verify-ca&sslrootcert={0}/certified.crt", "certificate"),
        ("owner", "sslmode=verify-full&sslrootcert={0}/server.crt&{other_name}", "name"),
        ("owner", "sslrootcert=system", "certificate"),
        ("owner", "sslmode=verify-full", "sslrootcert=FILE"),
        ("owner", "sslmode=required", "must be disable, allow"),
    ],
)
def test_tls_refusals(server: Postgres, user: str, settings: str, message: str) -> None:
    with pytest.raises((eitherway.EngineError, eitherway.UsageError), match=message):
        me(url_with(server, user, settings))


def url_with(server: Postgres, user: str, settings: str) -> str:
    """The server's certificate names its address, and not `localhost`."""
    other_name = f"host=localhost&hostaddr={LOOPBACK}"
    return server.url(settings.format(server.folder, other_name=other_name), user)


@pytest.mark.parametrize(
    "url",
    [
        "postgres://owner:hunter2@{server}/postgres",
        "postgres://owner@{server}/postgres?password=hunter2",
        "postgres://owner:hunter2@{deaf}/postgres",
        "postgres://owner:hunter2@{server}/postgres?sslmode=hunter2",
        "postgres://owner:hunter2@{server}/postgres?hunter2=1",
        "postgres://owner:hunter2/hunter2@{server}/postgres",
        "postgres://owner:hunter2?hunter2@{server}/postgres",
        "postgres://owner:hunter2#hunter2@{server}/postgres",
        "postgres://owner:hunter2@hunter2@{server}/postgres",
        "postgres://owner:hunter2%@{server}/postgres",
        "mysql://owner:hunter2@{server}/postgres",
        "host={server} password=hunter2",
    ],
)
def test_no_message_has_the_password(server: Postgres, binary: Path, url: str) -> None:
    with socket.socket() as deaf:
        deaf.bind((LOOPBACK, 0))
        ports = {"server": server.port, "deaf": deaf.getsockname()[1]}
        url = url.format_map({name: f"{LOOPBACK}:{port}" for name, port in ports.items()})
        with pytest.raises(eitherway.Error) as caught:
            me(url)
        command = [binary, "query", "--db", url, "SELECT k FROM me"]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr and "hunter2" not in done.stderr + repr(caught.value)


def test_no_result_has_the_password(server: Postgres) -> None:
    sql, keywords = "SELECT name FROM me", {"keys": {"me": "k"}, "db": server.url()}
    results = [
        eitherway.query(sql, **keywords),
        eitherway.explain(sql, **keywords),
        eitherway.why(sql, answer="owner", **keywords),
        eitherway.check(**keywords),
        eitherway.report(sql, **keywords).html,
    ]
    assert server.password not in "".join(map(str, results))
