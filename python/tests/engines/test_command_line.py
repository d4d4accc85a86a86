"""The commands with `--db`."""

import json
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest

from scripts.servers import Postgres

Run = Callable[..., tuple[int, str, str]]
KEY = ["-k", "crm.customers=id"]
CITIES = "SELECT city FROM crm.customers ORDER BY city"


@pytest.fixture(scope="module")
def run(server: Postgres, admin: Any, binary: Path) -> Run:
    admin.execute("""
        CREATE SCHEMA crm;
        CREATE TABLE crm.customers (id INTEGER, city TEXT, trust REAL);
        INSERT INTO crm.customers VALUES (1, 'Rome', 1), (2, 'Oslo', 0.75), (2, 'Bergen', 0.25);
        CREATE TABLE crm.depots AS SELECT * FROM (VALUES (1, 'Oslo'), (2, 'Bergen')) AS v (no, city)
    """)

    def run(command: str, *arguments: str | Path) -> tuple[int, str, str]:
        line = [binary, command, "--db", server.url(), *arguments]
        done = subprocess.run(line, capture_output=True, text=True, timeout=120)
        return done.returncode, done.stdout, done.stderr

    return run


def test_query(run: Run) -> None:
    assert run("query", *KEY, CITIES) == (0, "city\nRome\n", "")
    possible = run("query", *KEY, "--possible", CITIES)[1]
    assert possible.split() == ["city,certain", "Bergen,false", "Oslo,false", "Rome,true"]
    weighted = ["--weight", "crm.customers=trust", "--probability", "--format", "json"]
    answers = json.loads(run("query", *KEY, *weighted, CITIES)[1])
    assert [answer["probability"] for answer in answers] == pytest.approx([0.25, 0.75, 1])
    served = "SELECT c.id FROM crm.customers c JOIN crm.depots d ON c.city = d.city"
    assert run("query", *KEY, "-k", "crm.depots=no", served) == (0, "id\n2\n", "")


def test_keys_from_a_config(run: Run, tmp_path: Path) -> None:
    config = tmp_path / "eitherway.toml"
    config.write_text('[tables."crm.customers"]\nkey = ["id"]\n')
    assert run("query", "--config", config, CITIES) == (0, "city\nRome\n", "")


def test_check(run: Run) -> None:
    code, text, _ = run("check", *KEY)
    assert code == 1 and "Bergen" in text and "Rome" not in text
    assert run("check", "-k", "crm.depots=no")[0] == 0


def test_why(run: Run, tmp_path: Path) -> None:
    code, text, _ = run("why", *KEY, "--answer", "Oslo", "--write-repair", tmp_path, CITIES)
    assert code == 0 and "Bergen" in text
    (repair,) = tmp_path.iterdir()
    assert sorted(line.split(",")[1] for line in repair.read_text().split()[1:]) == [
        "Bergen",
        "Rome",
    ]


def test_rewrite(run: Run, admin: Any) -> None:
    _, sql, _ = run("rewrite", *KEY, "--dialect", "postgres", CITIES)
    assert admin.execute(sql).fetchall() == [("Rome",)]
    weight = ["--weight", "CRM.customers=trust"]
    code, _, message = run("rewrite", *weight, "--dialect", "postgres", CITIES)
    assert code == 2 and "has weights" in message


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-k", "crm.custmers=id", CITIES], "did you mean `crm.customers`"),
        (["-k", "crm.customers=idd", CITIES], "did you mean `id`"),
        ([*KEY, "SELECT cty FROM crm.customers"], "did you mean `city`"),
        ([*KEY, "SELECT 1 / (id - 1) FROM crm.customers"], "division by zero"),
    ],
)
def test_mistakes(run: Run, arguments: list[str], message: str) -> None:
    code, text, error = run("query", *arguments)
    assert (code, text) == (2, "") and message in error, error
