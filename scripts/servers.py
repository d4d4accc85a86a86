"""A private PostgreSQL cluster and a private Spark cluster, both on loopback only."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

LOOPBACK = "127.0.0.1"
STARTUP_SECONDS = 120

# `owner` may connect with or without TLS, and is spared SCRAM, which is slow in a debug build. The
# other users show which way a client chose.
ACCESS = """\
local     all owner               scram-sha-256
host      all owner     127.0.0.1/32 password
hostssl   all tls_only  127.0.0.1/32 scram-sha-256
hostnossl all tls_never 127.0.0.1/32 scram-sha-256
hostssl   all certified 127.0.0.1/32 cert
"""


@dataclass(frozen=True)
class Postgres:
    port: int
    password: str
    folder: Path
    """Has the socket, and `NAME.crt` with `NAME.key` for `server` and for the user `certified`."""

    def url(self, settings: str = "sslmode=disable", user: str = "owner") -> str:
        return f"postgres://{user}:{self.password}@{LOOPBACK}:{self.port}/postgres?{settings}"


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


def _programs() -> Path:
    """Debian keeps the server's programs off the PATH."""
    if initdb := shutil.which("initdb"):
        return Path(initdb).resolve().parent
    installed = list(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    if not installed:
        raise RuntimeError("PostgreSQL is not installed; scripts/test-engines installs it")
    return max(installed, key=lambda path: float(path.parts[-3])).parent


@contextmanager
def postgres() -> Iterator[Postgres]:
    """A new cluster with the default settings and TLS, which is gone afterwards."""
    programs = _programs()
    with tempfile.TemporaryDirectory(prefix="eitherway-postgres-") as name:
        server = Postgres(free_port(), secrets.token_hex(8), Path(name))
        how: dict[str, Any] = {"cwd": name, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        if os.geteuid() == 0:
            # The server refuses to run as root.
            shutil.chown(name, "nobody")
            how |= {"user": "nobody", "extra_groups": []}

        def run(*command: str | Path) -> None:
            done = subprocess.run(command, text=True, check=False, **how)
            if done.returncode != 0:
                raise RuntimeError(f"{command[0]} failed:\n{done.stdout}")

        for file in ["server", "certified"]:
            key = f"-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout {file}.key"
            names = f"-subj /CN={file} -addext subjectAltName=IP:{LOOPBACK}"
            run(*f"openssl req -x509 -days 2 {key} {names} -out {file}.crt".split())
        (server.folder / "password").write_text(server.password)
        (server.folder / "password").chmod(0o644)
        flags = "-D data -U owner --pwfile password -A scram-sha-256 -E UTF8 --locale C.UTF-8 -N"
        run(programs / "initdb", *flags.split())
        (server.folder / "data" / "pg_hba.conf").write_text(ACCESS)

        settings = {
            "listen_addresses": LOOPBACK,
            "port": server.port,
            "unix_socket_directories": name,
            "fsync": "off",
            "ssl": "on",
            "ssl_cert_file": f"{name}/server.crt",
            "ssl_key_file": f"{name}/server.key",
            "ssl_ca_file": f"{name}/certified.crt",
        }
        command = [str(programs / "postgres"), "-D", "data"]
        command += [f"--{setting}={value}" for setting, value in settings.items()]
        log = server.folder / "log"
        # A child, not a daemon, so that whatever ends this process group ends it too.
        del how["stdout"]
        with log.open("w") as out, subprocess.Popen(command, stdout=out, **how) as child:
            try:
                deadline = time.monotonic() + STARTUP_SECONDS
                ready = [str(programs / "pg_isready"), "-q", "-h", name, "-p", str(server.port)]
                while subprocess.run(ready, check=False).returncode != 0:
                    if child.poll() is not None or time.monotonic() > deadline:
                        raise RuntimeError(f"PostgreSQL did not start:\n{log.read_text()}")
                    time.sleep(0.1)
                yield server
            finally:
                child.send_signal(signal.SIGQUIT)


@contextmanager
def spark(settings: Mapping[str, str] | None = None) -> Iterator[Any]:
    """A session whose two executors are processes of their own. All have ended afterwards."""
    import pyspark
    from pyspark.sql import SparkSession

    os.environ.update(
        SPARK_HOME=str(Path(pyspark.__file__).parent),
        SPARK_SCALA_VERSION="2.13",
        SPARK_LOCAL_IP=LOOPBACK,
        SPARK_LOCAL_HOSTNAME=LOOPBACK,
        PYSPARK_PYTHON=sys.executable,
    )
    with tempfile.TemporaryDirectory(prefix="eitherway-spark-") as folder:
        private = {
            "spark.driver.host": LOOPBACK,
            "spark.driver.bindAddress": LOOPBACK,
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.log.level": "OFF",
            "spark.local.dir": folder,
            "spark.sql.warehouse.dir": f"{folder}/warehouse",
            "spark.sql.shuffle.partitions": "2",
            "spark.scheduler.minRegisteredResourcesRatio": "1",
            "spark.scheduler.maxRegisteredResourcesWaitingTime": f"{STARTUP_SECONDS}s",
            "spark.cores.max": "2",
        }
        builder = SparkSession.builder.master("local-cluster[2,1,1024]")
        session = builder.config(map={**private, **(settings or {})}).getOrCreate()
        try:
            yield session
        finally:
            session.stop()
            # The driver's JVM would live as long as Python. It ends when its input closes.
            context: Any = pyspark.SparkContext
            gateway, context._gateway, context._jvm = context._gateway, None, None
            gateway.shutdown()
            gateway.proc.communicate()
