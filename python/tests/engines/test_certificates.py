"""Servers whose certificates are old-fashioned or revoked."""

import shutil
import subprocess
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import psycopg
import pytest
from places import wait_until

import eitherway
from scripts import servers

AUTHORITY = """\
[ca]
default_ca = own
[own]
database = index
crlnumber = number
certificate = root.crt
private_key = root.key
default_md = sha256
default_crl_days = 2
crl_extensions = list
[list]
authorityKeyIdentifier = keyid
"""
KEY = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
Connect = Callable[[str], bool]


def openssl(folder: Path, command: str) -> None:
    subprocess.run(["openssl", *command.split()], cwd=folder, check=True, capture_output=True)


@pytest.fixture(scope="module")
def own_server() -> Iterator[servers.Postgres]:
    with servers.postgres() as server:
        with psycopg.connect(server.url()) as admin:
            admin.execute(
                "CREATE VIEW me AS SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()"
            )
        yield server


def serve(server: servers.Postgres, folder: Path, extensions: str | None) -> Connect:
    """Gives the server a certificate for `db.example.com`: without extensions, of version 1."""
    openssl(folder, f"req -x509 -days 2 {KEY} -keyout root.key -subj /CN=root -out root.crt")
    openssl(folder, f"req -new {KEY} -keyout own.key -subj /CN=db.example.com -out own.csr")
    (folder / "extensions").write_text(extensions or "")
    signing = "x509 -req -days 2 -in own.csr -CA root.crt -CAkey root.key -out own.crt"
    openssl(folder, signing + (" -extfile extensions" if extensions else ""))
    for suffix in ["crt", "key"]:
        shutil.copyfile(folder / f"own.{suffix}", server.folder / f"server.{suffix}")
    with psycopg.connect(server.url(), autocommit=True) as admin:
        loaded: Any = "SELECT pg_conf_load_time()"
        before = admin.execute(loaded).fetchone()
        admin.execute("SELECT pg_reload_conf()")
        wait_until(lambda: admin.execute(loaded).fetchone() != before)

    def is_encrypted(settings: str) -> bool:
        # `hostaddr` says where to connect, so the name is only compared with the certificate.
        url = server.url(f"hostaddr={servers.LOOPBACK}&host=db.example.com&{settings}")
        ((ssl,),) = eitherway.query("SELECT ssl FROM me", keys={"me": "ssl"}, db=url)
        return bool(ssl)

    return is_encrypted


def test_version_1(own_server: servers.Postgres, tmp_path: Path) -> None:
    connect = serve(own_server, tmp_path, None)
    printed = subprocess.check_output(["openssl", "x509", "-text", "-in", tmp_path / "own.crt"])
    if b"Version: 1" not in printed:
        pytest.skip("this OpenSSL makes no certificate of version 1")
    for settings in ["sslmode=prefer", "sslmode=require&ssl_max_protocol_version=TLSv1.2"]:
        assert connect(settings)
    assert connect(f"sslmode=verify-full&sslrootcert={tmp_path}/own.crt")
    for mode in ["prefer", "verify-ca"]:
        with pytest.raises(eitherway.EngineError, match=r"X\.509 version 1"):
            connect(f"sslmode={mode}&sslrootcert={tmp_path}/root.crt")


def test_a_common_name_counts_unless_there_is_another(
    own_server: servers.Postgres, tmp_path: Path
) -> None:
    verified = f"sslmode=verify-full&sslrootcert={tmp_path}/root.crt"
    connect = serve(own_server, tmp_path, "basicConstraints = CA:FALSE")
    assert connect(verified)
    with pytest.raises(eitherway.EngineError, match="name"):
        connect(f"{verified}&host=other.example.com")
    connect = serve(own_server, tmp_path, "subjectAltName = DNS:other.example.com")
    assert connect(f"{verified}&host=other.example.com")
    with pytest.raises(eitherway.EngineError, match="name"):
        connect(verified)


def test_revocation(
    own_server: servers.Postgres, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    folder = tmp_path / ".postgresql"
    folder.mkdir()
    monkeypatch.setenv("HOME", str(tmp_path))
    connect = serve(own_server, folder, "subjectAltName = DNS:db.example.com")
    for name, text in {"authority": AUTHORITY, "index": "", "number": "01"}.items():
        (folder / name).write_text(text)
    openssl(folder, "ca -config authority -gencrl -out root.crl")
    assert connect("sslmode=verify-full")
    openssl(folder, "ca -config authority -revoke own.crt")
    openssl(folder, "ca -config authority -gencrl -out root.crl")
    for mode in ["require", "verify-ca", "verify-full"]:
        with pytest.raises(eitherway.EngineError, match="Revoked"):
            connect(f"sslmode={mode}")
    (folder / "root.crl").write_text("no list")
    with pytest.raises(eitherway.UsageError, match=r"root\.crl"):
        connect("sslmode=verify-full")
