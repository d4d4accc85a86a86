"""Every kind of table gives the same answers, and results convert without loss."""

import datetime as dt
import itertools
import random
import subprocess
import sys
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import eitherway

ROWS = {"id": [1, 2, 2, 3], "city": ["Rome", "Oslo", "Bergen", None]}
KEYS = {"t": "id"}


def cities(table, **keywords):
    return list(eitherway.query("SELECT city FROM t ORDER BY city", {"t": table}, KEYS, **keywords))


def repairs(table):
    answers = eitherway.query("SELECT 1 AS one FROM t", {"t": table}, KEYS, count=True)
    return int(next(iter(answers))[-1])


@pytest.mark.parametrize(
    "make",
    [
        pd.DataFrame,
        pl.DataFrame,
        pl.LazyFrame,
        pa.table,
        pa.record_batch,
        lambda rows: pa.table(rows).to_reader(max_chunksize=1),
        lambda rows: pa.concat_tables([pa.table(rows)] * 2).slice(3),
        lambda rows: duckdb.from_arrow(pa.table(rows)),
        lambda rows: pd.DataFrame(rows).convert_dtypes(),
        lambda rows: pd.DataFrame(rows).convert_dtypes(dtype_backend="pyarrow"),
        lambda rows: pd.DataFrame(rows).astype("category"),
        lambda rows: pd.DataFrame(rows).set_index("id"),
        lambda rows: pd.DataFrame(rows).set_index("id", drop=False),
        lambda rows: pd.DataFrame(rows).set_index(["id", "city"]),
        lambda rows: pl.DataFrame(rows).with_columns(pl.col("city").cast(pl.Categorical)),
        lambda rows: pl.DataFrame(rows).with_columns(empty=None),
    ],
)
def test_tables_in_memory(make):
    assert cities(make(ROWS)) == [("Rome",), (None,)]


def test_paths_and_reading_settings(tmp_path):
    (tmp_path / "a.csv").write_text("1;Rome\n2;Oslo\n")
    (tmp_path / "b.csv").write_text("2;Bergen\n3;n/a\n")
    read = {"t": {"header": False, "columns": ["id", "city"], "null": ["n/a"], "separator": ";"}}
    for table in [tmp_path, f"{tmp_path}/*.csv", [tmp_path / "a.csv", f"{tmp_path}/b.csv"]]:
        assert cities(table, read=read) == [("Rome",), (None,)]


def test_an_unnamed_index_invents_no_conflict():
    frame = pd.DataFrame({"id": [1, 1], "city": ["Rome", "Rome"]}, index=[7, 3])
    assert repairs(frame) == 1
    assert repairs(frame.rename_axis("row")) == 2


def test_what_pandas_calls_missing_is_null():
    frame = pd.DataFrame(
        {
            "id": [1, 2],
            "number": [1.5, np.nan],
            "text": pd.Series(["a", np.nan], dtype=object),
            "moment": pd.to_datetime(["2024-01-01", None]),
        }
    )
    sql = "SELECT id FROM t WHERE number IS NULL AND text IS NULL AND moment IS NULL"
    assert list(eitherway.query(sql, {"t": frame}, KEYS)) == [(2,)]


def test_categories_join_by_value_and_not_by_code():
    left = pd.DataFrame({"id": [1], "c": pd.Categorical(["a"], categories=["a", "b"])})
    right = pd.DataFrame({"c": pd.Categorical(["b", "a"], categories=["b", "a"]), "v": [1, 2]})
    sql = "SELECT v FROM t JOIN u USING (c)"
    assert list(eitherway.query(sql, {"t": left, "u": right}, KEYS)) == [(2,)]


def test_empty_frames_and_numbered_columns():
    assert cities(pd.DataFrame({"id": [], "city": []})) == []
    numbered = pd.DataFrame([[1, "a"], [2, "b"], [2, "c"]])
    assert list(eitherway.query('SELECT "1" FROM t', {"t": numbered}, {"t": 0})) == [("a",)]


def test_unusable_tables_are_named():
    with pytest.raises(eitherway.DataError, match="column `city` of table `t`"):
        cities(pd.DataFrame({"id": [1, 2], "city": ["Rome", 5]}))
    with pytest.raises(eitherway.UsageError, match="table `t` is of type dict"):
        cities(ROWS)
    with pytest.raises(eitherway.DataError, match="table `t`"):
        cities(pa.chunked_array([[1]]))


def test_a_stream_that_breaks_is_no_short_table():
    batch = pa.record_batch(ROWS)

    def batches():
        yield batch
        raise OSError("the rest is lost")

    with pytest.raises(eitherway.DataError, match="the rest is lost"):
        cities(pa.RecordBatchReader.from_batches(batch.schema, batches()))


def test_values_come_back_as_they_went_in():
    values = {
        "id": 2**62 + 1,
        "flag": True,
        "real": 0.1,
        "exact": Decimal("-12.50"),
        "text": "é\n",
        "blob": b"\x00\xff",
        "day": dt.date(1969, 7, 20),
        "moment": dt.datetime(2024, 2, 29, 1, 2, 3, 456789),
        "instant": dt.datetime(2024, 2, 29, 1, tzinfo=dt.timezone(dt.timedelta(hours=2))),
        "clock": dt.time(23, 59, 1),
        "span": dt.timedelta(days=-1, microseconds=5),
    }
    nulls = dict.fromkeys(values) | {"id": 0}
    table = pa.Table.from_pylist([values, nulls])
    answers = eitherway.query("SELECT * FROM t ORDER BY id DESC", {"t": table}, KEYS)
    assert answers.columns == list(values)
    assert list(answers) == [tuple(values.values()), tuple(nulls.values())]
    assert answers.to_arrow().to_pylist() == [values, nulls]


def test_results_convert_any_number_of_times():
    table = pa.table({"id": [1, 2], "big": [2**62 + 1, None], "city": ["Rome", None]})
    answers = eitherway.query("SELECT big, city FROM t ORDER BY big", {"t": table}, KEYS)
    rows = [(2**62 + 1, "Rome"), (None, None)]
    assert answers.to_polars().rows() == rows
    assert duckdb.sql("SELECT * FROM answers").fetchall() == rows
    frame = answers.to_pandas()
    assert frame["big"][0] == 2**62 + 1
    assert frame.isna().to_numpy().tolist() == [[False, False], [True, True]]
    with pytest.warns(eitherway.DataWarning, match="NULL in the key"):
        again = eitherway.query("SELECT city FROM a WHERE big > 0", {"a": answers}, {"a": "big"})
    assert list(again) == [("Rome",)]


def test_long_results_iterate_completely():
    table = pa.table({"id": range(20_000)})
    answers = eitherway.query("SELECT id FROM t", {"t": table}, KEYS)
    assert sorted(answers) == [(n,) for n in range(20_000)]


def test_polars_needs_no_pyarrow():
    program = """
import sys
sys.modules["pyarrow"] = None
import eitherway, polars
frame = polars.DataFrame({"id": [1, 2, 2], "v": ["a", "b", "c"]})
print(eitherway.query("SELECT v FROM t", {"t": frame}, {"t": "id"}).to_polars().rows())
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout == "[('a',)]\n", done.stderr


@pytest.mark.parametrize("seed", range(20))
def test_frames_against_every_repair(seed):
    rng = random.Random(seed)
    r, s = ({(rng.randrange(3), rng.randrange(3)) for _ in range(5)} for _ in "rs")

    def choices(rows):
        blocks = itertools.groupby(sorted(rows), key=lambda row: row[0])
        return itertools.product(*(list(block) for _, block in blocks))

    worlds = [
        {x for x, y in some_r for _, z in some_s if y == z}
        for some_r in choices(r)
        for some_s in choices(s)
    ]
    answers = eitherway.query(
        "SELECT r.k FROM r JOIN s ON r.v = s.v",
        {
            "r": pd.DataFrame(sorted(r), columns=["k", "v"]),
            "s": pl.DataFrame(sorted(s), schema=["k", "v"], orient="row"),
        },
        {"r": "k", "s": "k"},
        possible=True,
    )
    assert dict(answers) == {x: all(x in w for w in worlds) for x in set().union(*worlds)}
