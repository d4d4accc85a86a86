"""The public functions, their keywords, exceptions and display."""

import base64
import datetime as dt
import doctest
import re
import sqlite3
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest

import eitherway

EXAMPLES = Path(__file__).parents[2] / "examples"
CONFIG = EXAMPLES / "eitherway.toml"
BUYERS = (EXAMPLES / "buyers.sql").read_text()
TABLES = {"t": pa.table({"id": [1, 2, 2], "city": ["Rome", "Oslo", "Bergen"], "w": [1, 3, 1]})}
KEYS = {"t": ["id"]}
CITIES = "SELECT city FROM t ORDER BY city"


def test_the_example_with_a_config(monkeypatch):
    assert list(eitherway.query(BUYERS, config=CONFIG)) == [("Elm Books",), ("Fjord Foods",)]
    monkeypatch.chdir(EXAMPLES)
    revenue = eitherway.query((EXAMPLES / "revenue.sql").read_text())
    assert next(iter(revenue))[:2] == (1250, 1550)
    # Tables given in the call do not pick up keys from a file that happens to be there.
    with pytest.warns(eitherway.DataWarning):
        assert len(eitherway.query("SELECT city FROM orders", {"orders": TABLES["t"]})) == 3


def test_how_a_query_is_read():
    half = "SELECT id / 2 FROM t WHERE \"CITY\" = 'Rome'"
    assert list(eitherway.query(half, TABLES, KEYS, written_for="duckdb")) == [(0.5,)]
    with pytest.raises(eitherway.UsageError, match="postgres, duckdb, sqlite"):
        eitherway.query(half, TABLES, KEYS, written_for="spark")

    total = "SELECT count(*) FROM t"
    assert list(eitherway.query(total, TABLES, KEYS, no_ranges=True)) == [(2,)]
    first = CITIES + " LIMIT 1"
    assert list(eitherway.query(first, TABLES, KEYS, ranked=True)) == []
    reason = eitherway.why(first, TABLES, KEYS, answer="Rome", ranked=True)
    assert str(reason) != str(eitherway.why(first, TABLES, KEYS, answer="Rome"))
    explained = eitherway.explain(first, TABLES, KEYS, ranked=True)
    assert str(explained) != str(eitherway.explain(first, TABLES, KEYS))


def test_modes():
    def first(**keywords):
        return next(iter(eitherway.query(CITIES, TABLES, KEYS, **keywords)))

    assert first() == first(method="sat") == first(threads=1) == ("Rome",)
    assert first(possible=True) == ("Bergen", False)
    assert first(count=True) == ("Bergen", False, "1", "2")
    weighted = first(probability=True, weights={"t": "w"}, normalize=True, exact=True)
    assert weighted == ("Bergen", False, pytest.approx(0.25), 0)


def test_output_is_written_but_never_over_an_input(tmp_path):
    path = tmp_path / "t.csv"
    eitherway.query("SELECT '=1' AS f FROM t", TABLES, KEYS, output=path, defuse_formulas=True)
    assert "'=1" in path.read_text()
    with pytest.raises(eitherway.DataError, match="input"):
        eitherway.query("SELECT 1 FROM t", {"t": path}, {"t": "f"}, output=path)
    assert "'=1" in path.read_text()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"method": "fast"}, "auto, polynomial, sat"),
        ({"timeout": "soon"}, "timeout"),
        ({"timeout": dt.timedelta(0)}, "timeout"),
        ({"memory_limit": "much"}, "memory_limit"),
        ({"threads": 0}, "threads"),
        ({"epsilon": 2}, "^epsilon"),
        ({"count": True, "probability": True}, "cannot be combined"),
        ({"output": "answers.xls"}, r"\.parquet"),
        ({"keys": ["id"]}, "dict by table name"),
        ({"keys": {"t": "id", "T": "city"}}, "the same table"),
        ({"keys": {"t": "cty"}}, "did you mean `city`"),
        ({"read": {"separator": ";"}}, "settings by table"),
    ],
)
def test_wrong_keywords(keywords, message):
    with pytest.raises(eitherway.UsageError, match=message):
        eitherway.query(CITIES, TABLES, **{"keys": KEYS} | keywords)


def test_exceptions_are_typed(tmp_path):
    with pytest.raises(eitherway.QueryError, match="did you mean `city`"):
        eitherway.query("SELECT cty FROM t", TABLES, KEYS)
    with pytest.raises(eitherway.DataError, match=r"none\.csv"):
        eitherway.query(CITIES, {"t": tmp_path / "none.csv"}, KEYS)


def test_warnings_point_at_the_caller_and_name_keywords():
    with pytest.warns(eitherway.DataWarning, match="keys=") as caught:
        eitherway.query(CITIES, TABLES)
    assert [warning.filename for warning in caught] == [__file__]


def test_explain():
    explanation = eitherway.explain("q() :- R(x | z), S(y | z)")
    assert explanation.complexity == "conp-complete"
    assert {attack["from"] for attack in explanation.to_dict()["attacks"]} == {"R", "S"}
    assert "digraph" in explanation.to_dot()
    picture = re.search(r'base64,([^"]+)', explanation._repr_html_())
    assert base64.b64decode(picture[1]).decode() == explanation.to_svg()
    assert eitherway.explain(CITIES, TABLES, KEYS).complexity == "first-order"


def test_why(tmp_path):
    def why(answer):
        reason = eitherway.why(CITIES, TABLES, KEYS, answer=answer)
        return reason.certain, reason.possible

    assert [why("Rome"), why(["Oslo"]), why(None)] == [(True, True), (False, True), (False, False)]
    reason = eitherway.why(CITIES, TABLES, KEYS, answer="Oslo")
    assert "Bergen" in str(reason)
    assert reason.write_repair(tmp_path) == [tmp_path / "t.csv"]
    assert sorted(pd.read_csv(tmp_path / "t.csv")["city"]) == ["Bergen", "Rome"]


def test_why_takes_a_row_of_the_answers_in_any_form():
    row = {
        "id": -1,
        "flag": False,
        "real": 1e-7,
        "day": dt.date(2024, 1, 2),
        "moment": dt.datetime(2024, 1, 2, 3, 4, 5, 6000),
        "instant": dt.datetime(2024, 1, 2, tzinfo=dt.timezone.utc),
        "missing": None,
    }
    tables = {"t": pa.Table.from_pylist([row, row | {"id": 2, "missing": 5}])}
    sql = "SELECT * FROM t WHERE id < 0"
    answers = eitherway.query(sql, tables, KEYS)
    for answer in [row.values(), next(iter(answers)), answers.to_pandas().iloc[0]]:
        assert eitherway.why(sql, tables, KEYS, answer=answer).certain


def test_why_takes_bytes():
    tables = {"t": pa.table({"id": [b"\x01\xff"]})}
    assert eitherway.why("SELECT id FROM t", tables, KEYS, answer=b"\x01\xff").certain


def test_check():
    conflicts = eitherway.check(TABLES, KEYS)
    assert conflicts and conflicts.found
    assert "city" in str(conflicts) and conflicts.to_dict()
    assert not eitherway.check(TABLES, {"t": "city"})


def test_rewrite_runs_on_sqlite():
    connection = sqlite3.connect(":memory:")
    TABLES["t"].to_pandas().to_sql("t", connection, index=False)
    sql = eitherway.rewrite(CITIES, TABLES, KEYS, dialect="sqlite")
    assert connection.execute(sql).fetchall() == [("Rome",)]
    with pytest.raises(eitherway.UsageError, match="duckdb"):
        eitherway.rewrite(CITIES, TABLES, KEYS, dialect="oracle")


def test_report(tmp_path):
    report = eitherway.report(BUYERS, config=CONFIG, output=tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text() == report.html
    assert "Birch Marine" in report.html


def test_display_keeps_text_as_text():
    markup = "<script>alert(1)</script>\x1b"
    tables = {"t": pa.table({"id": [1, 1], markup: [markup, None]})}
    answers = eitherway.query("SELECT * FROM t", tables, KEYS, possible=True)
    for shown in [
        answers,
        eitherway.check(tables, KEYS),
        eitherway.why("SELECT * FROM t", tables, KEYS, answer=[1, None]),
        eitherway.explain("SELECT * FROM t", tables, KEYS),
        eitherway.report(None, tables, KEYS),
    ]:
        assert "<script" not in shown._repr_html_()
        assert "\x1b" not in repr(shown)
    assert answers._repr_html_().count("&lt;script&gt;") == 2
    assert "NULL" in answers._repr_html_()


def test_display_cuts_long_results():
    answers = eitherway.query("SELECT id FROM t", {"t": pa.table({"id": range(500)})}, KEYS)
    assert answers._repr_html_().count("<td") == 30
    assert "500" in repr(answers).splitlines()[-1]


def test_the_command_line_comes_along():
    def run(*arguments):
        command = [sys.executable, "-m", "eitherway", *arguments]
        done = subprocess.run(command, cwd=EXAMPLES, capture_output=True, text=True)
        return done.returncode, done.stdout

    assert run("query", "-f", "buyers.sql") == (0, "name\nElm Books\nFjord Foods\n")
    assert run("--version") == (0, f"eitherway {eitherway.__version__}\n")
    assert run("query", "SELECT") == (2, "")


def test_the_manual_is_right():
    manual = EXAMPLES.parent / "docs" / "python.md"
    results = doctest.testfile(str(manual), module_relative=False, encoding="utf-8")
    assert results.attempted and not results.failed
