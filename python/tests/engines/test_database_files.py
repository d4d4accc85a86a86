"""`--db` with a file of DuckDB or SQLite, and DuckDB on tables that are files."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from cases import KEYS, QUERIES, tables
from places import Place, on, rows

import eitherway

pytestmark = pytest.mark.filterwarnings("ignore::eitherway.DataWarning")

TOWNS = {"towns": pa.table({"k": [1, 2, 2], "name": ["Rome", "Oslo", "Bergen"]})}
NAMES = ["-k", "towns=k", "SELECT name FROM towns"]


def run(binary: Path, *arguments: Any, **variables: str) -> tuple[int, str, str]:
    """The command line finds DuckDB through the Python that runs the tests."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    env = {**os.environ, "PATH": path, **variables}
    done = subprocess.run(
        [binary, *arguments], env=env, capture_output=True, text=True, timeout=120
    )
    return done.returncode, done.stdout, done.stderr


@on("duckdb file", "sqlite file")
def test_the_file_is_only_read(place: Place, binary: Path) -> None:
    place.load(TOWNS)
    file = place.keywords["db"]
    before = file.read_bytes(), sorted(file.parent.iterdir())
    assert run(binary, "query", "--db", file, *NAMES) == (0, "name\nRome\n", "")
    code, text, _ = run(binary, "check", "--db", file, *NAMES[:2])
    assert code == 1 and "Bergen" in text
    code, _, message = run(binary, "query", "--db", file, "-o", file, "--format", "csv", *NAMES)
    assert code == 2 and "input" in message
    assert (file.read_bytes(), sorted(file.parent.iterdir())) == before


@on("duckdb file", "sqlite file")
def test_a_timeout_stops_the_statement(place: Place) -> None:
    place.load({"r": pa.table({"k": range(3000)})})
    sql = "SELECT a.k FROM r a, r b, r c, r d WHERE CAST(a.k * b.k + c.k * d.k AS TEXT) = ''"
    with pytest.raises(eitherway.TimeLimitError):
        eitherway.query(sql, timeout=2, **place.keywords)
    assert len(eitherway.query("SELECT k FROM r", **place.keywords)) == 3000


def test_mistakes(binary: Path, tmp_path: Path) -> None:
    file = tmp_path / "towns.csv"
    file.write_text("k,name\n1,Rome\n")
    for place, message in [(file, "given with -t"), (tmp_path / "no.duckdb", "neither a file")]:
        code, _, error = run(binary, "query", "--db", place, *NAMES)
        assert code == 2 and message in error
    assert list(tmp_path.iterdir()) == [file]
    code, _, error = run(binary, "query", "--db", "duckdb", "-t", file, *NAMES, PATH=str(tmp_path))
    assert code == 0 or "pip install duckdb" in error


@pytest.mark.parametrize("form", ["parquet", "partitions", "frames"])
def test_duckdb_reads_the_tables_that_are_given(form: str, tmp_path: Path) -> None:
    data = {name: table for name, table in tables(seed=8).items() if name in "rsu"}
    keys, given = {name: KEYS[name] for name in "rs"}, dict[str, Any](data)
    for name, table in data.items() if form != "frames" else []:
        given[name] = tmp_path / name
        pq.write_to_dataset(table, given[name], ["k"] if form == "partitions" else None)
    for query in ["path", "trusted", "non-key join", "groups"]:
        found = eitherway.query(QUERIES[query], given, keys, possible=True, db="duckdb")
        assert "came back from DuckDB" in found.summary
        assert rows(found) == rows(eitherway.query(QUERIES[query], data, keys, possible=True))
    assert eitherway.check(given, keys, db="duckdb").found


@on("duckdb file")
def test_a_csv_file_is_read_as_always_and_joins_the_database(place: Place, tmp_path: Path) -> None:
    place.load(TOWNS)
    (tmp_path / "codes.csv").write_text("code;town\n007;1\n7;1\n8;2\n")
    sql = "SELECT code, name FROM codes JOIN towns ON town = k"
    keys = {"codes": "code", "towns": "k"}
    found = eitherway.query(sql, {"codes": tmp_path / "codes.csv"}, keys, **place.keywords)
    assert rows(found) == [("007", "Rome"), ("7", "Rome")]
