"""Every engine gives the kernel's answers. The kernel itself is tested against brute force."""

import csv
import random
import re
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import pyarrow as pa
import pytest
from cases import KEYS, ODD, QUERIES, random_query, tables
from places import Place, on, rows

import eitherway

pytestmark = pytest.mark.filterwarnings("ignore::eitherway.DataWarning")

ENGINES = ["postgres", "psycopg", "psycopg2", "duckdb", "duckdb file", "sqlite", "sqlite file"]
WEIGHTS = {"r": "p", "u": "p", ODD: "p"}
MODES: dict[str, dict[str, Any]] = {
    "certain": {},
    "possible": {"possible": True},
    "probability": {"probability": True},
    "count": {"count": True},
    "sat": {"possible": True, "method": "sat"},
    "weighted": {"probability": True, "weights": WEIGHTS},
    "weighted certain": {"weights": WEIGHTS},
}
# A statement takes Spark seconds, so it gets each shape of statement once.
ON_SPARK = [
    ("path", "certain"),
    ("odd names", "possible"),
    ("trusted", "probability"),
    ("true", "possible"),
    ("two-cycle", "possible"),
    ("three-cycle", "weighted"),
    ("Boolean cycle", "certain"),
    ("non-key join", "count"),
    ("self-join", "sat"),
    ("union", "possible"),
    ("groups", "possible"),
    ("exists", "certain"),
]


def answer(sql: str, **keywords: Any) -> tuple[eitherway.Answers, set[str]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        answers = eitherway.query(sql, keys=KEYS, exact=True, **keywords)
    return answers, {str(w.message) for w in caught if w.category is eitherway.DataWarning}


def compare(place: Place, data: dict[str, Any], sql: str, **mode: Any) -> eitherway.Answers:
    expected, expected_warnings = answer(sql, tables=data, **mode)
    found, found_warnings = answer(sql, **mode, **place.keywords)
    assert (found.columns, rows(found)) == (expected.columns, rows(expected)), (sql, mode)
    assert found.summary.startswith(expected.summary)
    assert found_warnings == expected_warnings
    return expected


@on(*ENGINES)
@pytest.mark.parametrize("mode", MODES)
def test_each_kind_of_query_in_each_mode(place: Place, mode: str) -> None:
    data = tables(seed=list(MODES).index(mode))
    place.load(data)
    for sql in QUERIES.values():
        compare(place, data, sql, **MODES[mode])


@on("spark")
def test_spark(place: Place) -> None:
    data = tables(seed=1)
    place.load(data)
    for query, mode in ON_SPARK:
        compare(place, data, QUERIES[query], **MODES[mode])
    executors = place.connection.sparkContext._jsc.sc().getExecutorIds()
    assert executors.size() == 2

    sql = QUERIES["odd names"]
    frame = eitherway.query_spark(sql, place.connection, KEYS)
    assert rows(frame.collect()) == rows(eitherway.query(sql, data, KEYS))
    with pytest.raises(eitherway.QueryError, match="no first-order rewriting"):
        eitherway.query_spark(QUERIES["two-cycle"], place.connection, KEYS)


@on("postgres", "duckdb", "sqlite")
def test_random_queries_of_all_three_classes(place: Place) -> None:
    rng, seen = random.Random(7), Counter[tuple[str, bool]]()
    for seed in range(10, 14):
        data = tables(seed)
        place.load(data)
        for _ in range(12):
            sql = random_query(rng)
            complexity = eitherway.explain(sql, keys=KEYS, **place.keywords).complexity
            method = "auto" if complexity == "conp-complete" else "polynomial"
            mode = MODES[rng.choice(["possible", "probability", "count", "weighted"])]
            answers = compare(place, data, sql, method=method, **mode)
            seen.update(
                (complexity, certain) for certain in answers.to_arrow()["certain"].to_pylist()
            )
    assert len(seen) == 6, f"each class must have answers that are certain and that are not: {seen}"


@on("postgres", "duckdb", "sqlite", "spark")
def test_rewritings_run_on_their_engines(place: Place) -> None:
    data = tables(seed=2)
    place.load(data)
    for name in ["path", "odd names", "expressions", "trusted", "ordered", "true", "false"]:
        sql = QUERIES[name]
        rewriting = eitherway.rewrite(sql, data, KEYS, dialect=place.dialect)
        assert rows(place.run(rewriting)) == rows(eitherway.query(sql, data, KEYS)), name


@on("postgres", "duckdb", "sqlite")
def test_a_rewriting_takes_its_columns_from_the_engine(place: Place) -> None:
    """The trusted table is declared nowhere, and the other one in another letter case."""
    data, sql = tables(seed=2), QUERIES["trusted"]
    place.load(data)
    keywords = {"keys": {"R": KEYS["r"]}, "dialect": place.dialect, **place.keywords}
    rewriting = eitherway.rewrite(sql, **keywords)
    assert rows(place.run(rewriting)) == rows(eitherway.query(sql, data, KEYS))


@on("postgres", "duckdb", "sqlite", "spark")
def test_check(place: Place) -> None:
    def figures(conflicts: eitherway.Conflicts) -> list[dict[str, Any]]:
        """Which of the equally large conflicts are shown depends on the order of the rows."""
        tables = conflicts.to_dict()["tables"]
        sizes = [[example["size"] for example in table.pop("largest")] for table in tables]
        for table in tables:
            del table["case_or_spaces"]["examples"]
        return [*tables, {"sizes": sizes}]

    data = {ODD: tables(seed=3)[ODD]}
    place.load(data)
    keys = {ODD: KEYS[ODD]}
    found = eitherway.check(keys=keys, **place.keywords)
    assert found
    assert figures(found) == figures(eitherway.check(data, keys))


def check_why(
    place: Place, data: dict[str, Any], sql: str, folder: Path, **weights: Any
) -> set[str]:
    """Asks about one answer of each status, and returns the statuses that there were."""
    possible = eitherway.query(sql, data, KEYS, possible=True, **weights)
    by_status = {row[-1]: row[:-1] for row in possible}
    for certain, values in by_status.items():
        why = eitherway.why(sql, keys=KEYS, answer=values, **weights, **place.keywords)
        assert (why.certain, why.possible) == (certain, True), (sql, values)
        if certain:
            continue
        repair = {path.stem: path for path in why.write_repair(folder)}
        read = {name: {"types": {"label": "text"}} for name in repair}
        assert values not in set(eitherway.query(sql, repair, read=read)), (sql, values)
        for name, path in repair.items():
            with path.open(newline="") as file:
                kept = [(row["g"], row["k"]) for row in csv.DictReader(file)]
            keys = {(row["g"], row["k"]) for row in data[name].to_pylist()}
            if not weights:
                assert len(kept) == (len(keys) if name in KEYS else len(data[name]))
            assert name not in KEYS or len(set(kept)) == len(kept)
    return {"certain" if certain else "uncertain" for certain in by_status}


@on("postgres", "duckdb", "sqlite")
@pytest.mark.parametrize("weights", [{}, {"weights": WEIGHTS}], ids=["plain", "weighted"])
def test_why(place: Place, weights: dict[str, Any], tmp_path: Path) -> None:
    data = tables(seed=4)
    place.load(data)
    for name in ["path", "trusted", "two-cycle", "non-key join", "self-join", "union"]:
        assert len(check_why(place, data, QUERIES[name], tmp_path, **weights)) == 2, name
    assert not eitherway.why(
        QUERIES["path"], keys=KEYS, answer=[99, None], **place.keywords
    ).possible
    assert eitherway.why(QUERIES["true"], keys=KEYS, **place.keywords).certain


@on("spark")
def test_why_on_spark(place: Place, tmp_path: Path) -> None:
    data = tables(seed=4)
    place.load(data)
    assert len(check_why(place, data, "SELECT g, v FROM r WHERE ok", tmp_path / "repair")) == 2


@on("postgres", "sqlite")
def test_report(place: Place) -> None:
    place.load(tables(seed=5))
    page = eitherway.report(QUERIES["path"], keys=KEYS, **place.keywords).html
    assert 'id="answers"' in page and "Ørsta" in page


@on("postgres", "duckdb", "sqlite")
def test_only_what_is_in_doubt_comes_back(place: Place) -> None:
    """Of 3,000 keys two are in conflict, and only one of those under an answer that needs it."""
    keys = [*range(3000), 0, 2999]
    groups = [*(key % 3 for key in range(2999)), 3, 0, 3]
    table = pa.table({"g": groups, "k": keys, "v": [*range(3000), -1, -2]})
    place.load({"r": table, "s": table[:3000]})

    def returned(sql: str, **mode: Any) -> int:
        summary = eitherway.query(sql, keys={"r": "k", "s": "k"}, **mode, **place.keywords).summary
        count = re.search(r"([\d,]+) rows? came back", summary)
        assert count
        # One row for each table says how many of its keys are NULL.
        return int(count[1].replace(",", "")) - 2

    assert returned("SELECT r.g FROM r, s WHERE r.v = s.k") == 3
    assert returned("SELECT r.g FROM r, s WHERE r.v = s.k", possible=True) == 4
    assert returned("SELECT r.g FROM r, s WHERE r.v = s.k", probability=True) == 3 + 1
    assert returned("SELECT r.g FROM r, s WHERE r.v = s.k AND s.v = r.k") == 3 + 1
    assert returned("SELECT r.g FROM r, s WHERE r.v = s.v") == 3 + 1
    assert returned("SELECT r.g, SUM(s.v) AS n FROM r, s WHERE r.v = s.k GROUP BY r.g") == 3 + 2


@on("postgres", "duckdb", "sqlite")
@pytest.mark.parametrize(
    ("weights", "normalize", "message"),
    [
        ([0.5, 0.75], False, "k = 1: the weights of this key sum to 1.25"),
        ([0.5, -0.5], False, "k = 1: the weight -0.5 is negative"),
        ([0.5, None], False, "k = 1: the weight is missing"),
        ([0.0, 0.0], True, "cannot be scaled"),
    ],
)
def test_wrong_weights(place: Place, weights: list[float], normalize: bool, message: str) -> None:
    place.load({"r": pa.table({"k": [1, 1, 2], "v": [1, 2, 3], "p": [*weights, 1.0]})})
    keywords = {"keys": {"r": "k"}, "weights": {"r": "p"}, "normalize": normalize}
    with pytest.raises(eitherway.DataError, match=message):
        eitherway.query("SELECT v FROM r WHERE k = 2", **keywords, **place.keywords)


@on("postgres", "duckdb", "sqlite")
def test_weights_that_are_scaled_or_rounded(place: Place) -> None:
    tenths = pa.table({"g": [1] * 10, "k": [1] * 10, "v": range(10), "p": [0.1] * 10})
    votes = pa.table({"g": [1] * 3, "k": [1, 1, 2], "v": [1, 2, 3], "p": [3.0, 1.0, 0.5]})
    data = {**tables(seed=6), "r": tenths, "s": votes}
    place.load(data)
    assert rows(compare(place, data, "SELECT k FROM r WHERE v >= 0", weights={"r": "p"})) == [(1,)]
    scaled = {"weights": {"s": "p"}, "normalize": True, "probability": True}
    answers = compare(place, data, "SELECT v FROM s", **scaled)
    assert [row[:3] for row in rows(answers)] == [(1, 0, 0.75), (2, 0, 0.25), (3, 1, 1)]
