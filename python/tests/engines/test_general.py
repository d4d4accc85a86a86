"""General SQL gives the same on every engine as on files, and does its work at the data."""

import random
import re
from pathlib import Path
from typing import Any

import pyarrow as pa
import pytest
import samples
from cases import GENERAL, KEYS, random_general_query, tables
from places import Place, on, rows
from test_differential import MODES, WEIGHTS, check_why, compare
from test_types import load

import eitherway

pytestmark = pytest.mark.filterwarnings("ignore::eitherway.DataWarning")

TIED = ["deduplication", "ties"]
"""Their results depend on a tie, so their repairs cannot be counted."""


@on("postgres", "duckdb", "sqlite")
@pytest.mark.parametrize("name", GENERAL)
def test_each_operator_in_each_mode(place: Place, name: str) -> None:
    data = tables(seed=len(name))
    place.load(data)
    for mode in ["certain", "probability", "weighted", *["count"] * (name not in TIED)]:
        answers = compare(place, data, GENERAL[name], **MODES[mode])
        assert len(answers) > 0 or mode == "certain"


@on("spark", "psycopg")
def test_each_shape_of_statement(place: Place) -> None:
    data = tables(seed=1)
    place.load(data)
    for name in ["padded groups", "not exists", "except", "having", "distinct", "deduplication"]:
        compare(place, data, GENERAL[name], probability=True)


@on("postgres", "duckdb", "sqlite", "spark")
def test_a_preference_comes_before_the_operators(place: Place) -> None:
    data, sql = tables(seed=3), GENERAL["left join"]
    place.load(data)
    preferred = compare(place, data, sql, possible=True, prefer={"r": "price DESC", "s": "day"})
    assert len(preferred) < len(eitherway.query(sql, data, KEYS, possible=True))


@on("postgres", "duckdb", "sqlite")
def test_operators_nested_at_random(place: Place) -> None:
    rng, certain = random.Random(11), set()
    data = tables(seed=12)
    place.load(data)
    for _ in range(40):
        sql = random_general_query(rng, rng.choice([1, 2, 2, 3]))
        answers = compare(place, data, sql, probability=True)
        certain |= set(answers.to_arrow()["certain"].to_pylist())
    assert certain == {True, False}


@on("postgres", "duckdb", "sqlite")
@pytest.mark.parametrize("weights", [{}, {"weights": WEIGHTS}], ids=["plain", "weighted"])
def test_why(place: Place, weights: dict[str, Any], tmp_path: Path) -> None:
    data = tables(seed=4)
    place.load(data)
    for name in ["left join", "chain", "not exists", "except"]:
        assert len(check_why(place, data, GENERAL[name], tmp_path, **weights)) == 2, name


@on("spark")
def test_why_on_spark(place: Place, tmp_path: Path) -> None:
    data = tables(seed=4)
    place.load(data)
    assert len(check_why(place, data, GENERAL["not exists"], tmp_path / "repair")) == 2


@on("postgres", "sqlite")
def test_report(place: Place) -> None:
    place.load(tables(seed=5))
    assert "Ørsta" in eitherway.report(GENERAL["left join"], keys=KEYS, **place.keywords).html


@on("postgres", "duckdb", "sqlite")
@pytest.mark.parametrize(
    "sql",
    [
        "SELECT r.k, s.v FROM r LEFT JOIN s ON s.k = r.v",
        "SELECT s.g, COUNT(r.k) AS n FROM r LEFT JOIN s ON s.k = r.v GROUP BY s.g",
        "SELECT k FROM s WHERE NOT EXISTS (SELECT 1 FROM r WHERE r.v = s.k)",
        "SELECT s.g, SUM(r.k) AS n FROM r, s WHERE s.k = r.v GROUP BY s.g HAVING COUNT(*) > 5",
        """SELECT x.k, s.g FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY v ORDER BY k DESC) AS n
            FROM r) AS x JOIN s ON s.k = x.v WHERE n = 1""",
        "SELECT * FROM (SELECT k FROM r ORDER BY v DESC, k LIMIT 3) AS x",
    ],
)
def test_only_the_result_and_the_doubt_come_back(place: Place, sql: str) -> None:
    """Of 3,000 keys in each table, five are in conflict."""

    def table(step: int) -> pa.Table:
        keys = [*range(3000), *range(0, 3000, 600)]
        values = [row // step for row in range(len(keys))]
        return pa.table({"g": [value % 7 for value in values], "k": keys, "v": values})

    data, keys = {"r": table(3), "s": table(1)}, {"r": "k", "s": "k"}
    place.load(data)
    answers = eitherway.query(sql, keys=keys, possible=True, **place.keywords)
    assert rows(answers) == rows(eitherway.query(sql, data, keys, possible=True))
    (count,) = re.findall(r"([\d,]+) rows? came back", answers.summary)
    assert int(count.replace(",", "")) <= len(answers) + 10 * 20


@on("postgres", "duckdb")
def test_an_engines_own_types_in_a_tree(place: Place) -> None:
    load(place, "INTERVAL", samples.INTERVALS)
    keywords = {"keys": {"typed": "id"}, **place.keywords}
    sql = """SELECT a.id FROM twin a LEFT JOIN typed b ON b.id = a.id + 2
        WHERE b.v = '240 hours' OR b.v IS NULL"""
    assert rows(eitherway.query(sql, **keywords)) == [(0,), (2,), (3,)]
    counted = "SELECT COUNT(DISTINCT v) AS n FROM typed"
    assert rows(eitherway.query(counted, **keywords)) == [(3, 3, True)]
    for ordering in [
        "SELECT id, RANK() OVER (ORDER BY v) AS n FROM typed",
        "SELECT k, MAX(v) AS most FROM typed GROUP BY k HAVING COUNT(*) > 1",
    ]:
        with pytest.raises(eitherway.QueryError, match="column `v`"):
            eitherway.query(ordering, **keywords)
    with pytest.raises(eitherway.Error, match="column `v`"):
        eitherway.query("SELECT id FROM typed", prefer={"typed": "v DESC"}, **keywords)
