"""The project in examples/dbt, built by real dbt, with a source and a few more models added."""

import json
import os
import random
import shutil
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb
import psycopg
import pytest

import eitherway
from scripts import servers

ROOT = Path(__file__).parents[3]
DBT = Path(os.environ.get("EITHERWAY_DBT", ROOT / "target/dbt-venv/bin/dbt")).resolve()

ADDED = {
    "models/added.yml": """
sources:
  - name: crm
    tables:
      - name: tiers
        data_tests:
          - unique_combination_of_columns:
              arguments: {combination_of_columns: [customer_id, year]}
              config: {severity: warn}
models:
  - name: current_tiers
    columns: [{name: customer_id, data_tests: [unique: {config: {severity: warn}}]}]
""",
    "tests/generic/combination.sql": """
{% test unique_combination_of_columns(model, combination_of_columns) %}
select 1 from {{ model }} group by {{ combination_of_columns | join(', ') }} having count(*) > 1
{% endtest %}
""",
    "models/current_tiers.sql": """{{ config(materialized='ephemeral') }}
select customer_id, tier from {{ source('crm', 'tiers') }} where year >= 2025
""",
    "models/gold_orders.sql": """
select order_id from {{ ref('orders') }} join {{ ref('current_tiers') }} using (customer_id)
where tier = 'gold'
""",
    "models/tier_years.sql": "select distinct customer_id, year from {{ source('crm', 'tiers') }}",
    "models/dice.sql": "select order_id, random() as luck from {{ ref('orders') }}",
}
TIERS = ["(1, 2025, 'gold')", "(1, 2025, 'plain')", "(2, 2025, 'gold')", "(2, 2026, 'plain')"]

STABLE = {"stg_payments", "customer_activity", "waiting_orders", "tier_years"}
BLAMED = {
    "latest_status": {("latest_status", "102")},
    "revenue_by_country": {("customers", "2"), ("latest_status", "102")},
    "balances": {("stg_payments", "A2")},
    "current_tiers": {("tiers", "1")},
    "gold_orders": {("tiers", "1"), ("current_tiers", "2")},
}


@dataclass
class Project:
    folder: Path
    server: servers.Postgres | None

    @property
    def db(self) -> str:
        if self.server is None:
            return str(self.folder / "shop.duckdb")
        return self.server.url().replace("/postgres?", "/shop?")

    def connect(self) -> Any:
        if self.server is None:
            return closing(duckdb.connect(self.db))
        return psycopg.connect(self.db, autocommit=True)

    def build(self, order: Any, *flags: str) -> dict[str, Counter[Any]]:
        """Puts the rows of all inputs in an order, and returns those that dbt then builds."""
        for seed in (ROOT / "examples/dbt/seeds").glob("*.csv"):
            header, *rows = seed.read_text().splitlines(keepends=True)
            (self.folder / "seeds" / seed.name).write_text("".join([header, *order(rows)]))
        with self.connect() as connection:
            connection.execute(
                "create schema if not exists crm; drop table if exists crm.tiers;"
                "create table crm.tiers (customer_id int, year int, tier text);"
                f"insert into crm.tiers values {', '.join(order(TIERS))}"
            )
        command = [DBT, "build", "--no-version-check", "--no-send-anonymous-usage-stats", *flags]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0, done.stdout + done.stderr
        schema = "main" if self.server is None else "shop"
        with self.connect() as connection:
            return {
                name: Counter(connection.execute(f"select * from {schema}.{name}").fetchall())
                for name in [*STABLE, "latest_status"]
            }


@pytest.fixture(scope="module", params=["duckdb", "postgres"])
def project(request, tmp_path_factory) -> Iterator[Project]:
    folder = tmp_path_factory.mktemp("dbt") / "shop"
    made = shutil.ignore_patterns("target", "logs", "*.duckdb")
    shutil.copytree(ROOT / "examples/dbt", folder, ignore=made)
    for name, text in ADDED.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("DBT_")]:
            patch.delenv(name)
        patch.setenv("DBT_TARGET", request.param)
        patch.setenv("DO_NOT_TRACK", "1")
        # The binary finds DuckDB through the Python on the PATH.
        patch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
        server = None
        if request.param == "postgres":
            server = request.getfixturevalue("server")
            request.getfixturevalue("admin").execute("create database shop")
            account = {"USER": "owner", "PASSWORD": server.password, "DATABASE": "shop"}
            for name, value in {"HOST": servers.LOOPBACK, "PORT": server.port, **account}.items():
                patch.setenv(f"SHOP_{name}", str(value))
        yield Project(folder, server)


@pytest.fixture(scope="module")
def built(project):
    return project.build(list)


def blamed(model: dict[str, Any]) -> set[tuple[str, str]]:
    """Each cause as its place, and the first value that names it."""
    conflicts = [(own["table"], own["key"]) for own in model["conflicts"]]
    ties = [(own["model"], own["at"]) for own in model["ties"]]
    return {(place, next(iter(values.values()))) for place, values in conflicts + ties}


def test_each_model_gets_its_verdict_and_its_blame(project, built, binary):
    command = [binary, "dbt", "--project", project.folder, "--format", "json"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (1, "")
    models = {model["name"]: model for model in json.loads(done.stdout)["models"]}
    assert {name for name, model in models.items() if model["stable"]} == STABLE, done.stdout
    assert {name: blamed(model) for name, model in models.items() if blamed(model)} == BLAMED
    assert "random" in models["dice"]["reason"]
    tie = models["latest_status"]["ties"][0]
    compiled = project.folder / "target/compiled/shop/models/staging/latest_status.sql"
    assert "row_number()" in compiled.read_text().splitlines()[tie["line"] - 1]
    assert subprocess.run([*command, "--select", *STABLE], capture_output=True).returncode == 0


def test_db_takes_the_place_of_the_profile(project, built, monkeypatch):
    monkeypatch.setenv("DBT_TARGET", "other")
    lost = eitherway.dbt(project.folder, "tier_years waiting_orders")
    assert lost and lost.models == {"tier_years": False, "waiting_orders": True}
    assert "has no target `other`" in repr(lost)
    found = eitherway.dbt(project.folder, ["tier_years"], db=project.db)
    assert not found and found.models == {"tier_years": True}
    assert "tier_years" in found.to_html()


def test_an_output_never_replaces_a_seed(project, built, binary):
    seed = project.folder / "seeds/orders.csv"
    before = seed.read_text()
    command = [binary, "dbt", "-s", "waiting_orders", "--format", "json", "-o", seed]
    assert subprocess.run(command, cwd=project.folder, capture_output=True).returncode == 2
    assert seed.read_text() == before


def test_stable_models_have_the_same_rows_from_shuffled_inputs(project, built):
    assert {name for name, ok in eitherway.dbt(project.folder).models.items() if ok} == STABLE
    assert all(built.values())
    orders = [lambda rows: rows[::-1], lambda rows: random.Random(1).sample(rows, len(rows))]
    builds = [project.build(order, "--exclude-resource-type", "test") for order in orders]
    for rows in builds:
        assert {name: rows[name] for name in STABLE} == {name: built[name] for name in STABLE}
    # The orders differ enough to matter: the tie goes the other way in one.
    assert any(rows["latest_status"] != built["latest_status"] for rows in builds)
