"""Preferences and decisions mean the same on every engine, and in a rewriting, as in memory."""

import csv
import random
import warnings
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa
import pytest
from places import Place, on, rows

import eitherway

pytestmark = pytest.mark.filterwarnings("ignore::eitherway.DataWarning")

KEYS = {"t": ["k", "l"]}
VALUES: dict[str, tuple[pa.DataType, list[Any]]] = {
    "k": (pa.int64(), [None, 1, 2, 3, 4]),
    "l": (pa.string(), ["a", "A"]),
    "the name": (pa.string(), [None, "it's", "Z", "b\\", "é"]),
    "day": (pa.date32(), [None, date(2024, 1, 9), date(2024, 10, 1)]),
    "ok": (pa.bool_(), [None, True, False]),
    "f": (pa.float64(), [0.1, 1e-7, 2.5e20]),
    "d": (pa.decimal128(9, 2), [Decimal("1.50"), Decimal("-10.25")]),
}
PREFERENCES = [None, '"the name" DESC', "day DESC NULLS FIRST, ok", "f > 0.05 DESC, d"]
QUERY = 'SELECT k, l, "the name", f FROM t'


def random_rows(rng: random.Random, count: int) -> list[dict[str, Any]]:
    return [{c: rng.choice(values) for c, (_, values) in VALUES.items()} for _ in range(count)]


def table(records: list[dict[str, Any]]) -> pa.Table:
    return pa.Table.from_pylist(records, pa.schema({c: t for c, (t, _) in VALUES.items()}))


def decide(path: Path, rng: random.Random, **keywords: Any) -> None:
    """Marks one row of every conflict."""
    path.unlink(missing_ok=True)
    eitherway.triage("SELECT * FROM t", keys=KEYS, worksheet=path, **keywords)
    header, *lines = csv.reader(path.read_text("utf-8").splitlines())
    for conflict in sorted({line[1] for line in lines}):
        rng.choice([line for line in lines if line[1] == conflict])[0] = "x"
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *lines])


def outcome(**keywords: Any) -> tuple[Any, ...]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        answers = eitherway.query(QUERY, keys=KEYS, possible=True, **keywords)
    return rows(answers), {str(w.message) for w in caught if "decision" in str(w.message)}


def settled(**keywords: Any) -> tuple[Any, ...]:
    figures = eitherway.check(keys=KEYS, **keywords).to_dict()["tables"][0]
    counts = {name: value for name, value in figures.items() if isinstance(value, int)}
    resolution = eitherway.resolve(keys=KEYS, **keywords)
    found = eitherway.triage('SELECT l, max("the name") FROM t GROUP BY l', keys=KEYS, **keywords)
    triaged = rows((*c["key"].values(), c["answers"]) for c in found.to_dict()["conflicts"])
    counts["harmless"] = found.to_dict()["harmless"]
    return counts, triaged, rows(resolution.tables["t"]), rows(resolution.open.get("t", []))


def compare(place: Place, folder: Path, seed: int, thorough: bool) -> tuple[int, int]:
    """Returns how many decisions held, and how many did not."""
    rng = random.Random(seed)
    preference = PREFERENCES[seed % len(PREFERENCES)]
    prefer = {"t": preference} if preference else None
    before, marks = random_rows(rng, 26), folder / "marks.csv"
    decide(marks, rng, tables={"t": table(before)}, prefer=prefer if seed % 3 else None)
    after = {"t": table(before[1:] + before[-2:] + random_rows(rng, 2))}
    place.load(after)

    rules: dict[str, Any] = {"prefer": prefer, "decisions": marks}
    assert outcome(**rules, **place.keywords) == outcome(tables=after, **rules), seed
    sql = eitherway.rewrite(QUERY, keys=KEYS, dialect=place.dialect, **rules, **place.keywords)  # type: ignore[arg-type]
    assert rows(place.run(sql)) == rows(eitherway.query(QUERY, after, KEYS, **rules)), seed
    if thorough:
        assert settled(**rules, **place.keywords) == settled(tables=after, **rules), seed
    figures = eitherway.check(after, KEYS, **rules).to_dict()["tables"][0]
    return figures["settled_by_decisions"], len(figures["decisions_not_applied"])


@on("postgres", "duckdb", "sqlite")
def test_preferences_and_decisions_after_the_data_has_changed(place: Place, tmp_path: Path) -> None:
    counts = [compare(place, tmp_path, seed, thorough=True) for seed in range(12)]
    assert sum(held for held, _ in counts) > 20
    assert sum(stale for _, stale in counts) > 10


@on("spark")
def test_spark_reads_them_too(place: Place, tmp_path: Path) -> None:
    assert min(compare(place, tmp_path, seed=6, thorough=False)) > 0


@on("postgres", "duckdb", "sqlite")
def test_a_preference_alone_reaches_why_and_its_repair(place: Place, tmp_path: Path) -> None:
    place.load({"u": pa.table({"k": [1, 1, 1, 2, 2], "v": [1, 2, 3, 4, 5], "n": [0, 9, 9, 1, 0]})})
    keywords = {"keys": {"u": "k"}, "prefer": {"u": "n DESC"}, **place.keywords}
    assert rows(eitherway.query("SELECT v FROM u", **keywords)) == [(4,)]
    assert not eitherway.why("SELECT v FROM u", answer=1, **keywords).possible
    (repair,) = eitherway.why("SELECT v FROM u", answer=2, **keywords).write_repair(tmp_path)
    assert sorted(repair.read_text().split()[1:]) == ["1,3,9", "2,4,1"]
    sql = eitherway.rewrite("SELECT v FROM u", dialect=place.dialect, **keywords)  # type: ignore[arg-type]
    assert rows(place.run(sql)) == [(4,)]
