"""The values of a data frame keep their identity and their order, or the frame is refused."""

import datetime as dt
import uuid
from decimal import Decimal
from typing import Any

import pandas as pd
import polars as pl
import pytest

import eitherway

UUIDS = [uuid.UUID(int=n << 120) for n in (9, 9, 10, 200)]
DAYS = [dt.date(2024, 2, 9), dt.date(2024, 2, 9), dt.date(2024, 2, 10), dt.date(2024, 10, 1)]
MOMENTS = [dt.datetime.combine(day, dt.time(9, 30)) for day in DAYS]
MIXED = [DAYS[0], dt.datetime(2024, 2, 9), MOMENTS[0], MOMENTS[3]]
MONTHS = [pd.Period(month, "M") for month in ["2024-02", "2024-02", "2024-09", "2024-10"]]
PLAIN: list[list[Any]] = [
    [9, 9, 10, 100],
    [9.5, 9.5, 10.25, 100.0],
    [Decimal("9.5"), Decimal("9.50"), Decimal("10.25"), Decimal(100)],
    ["10", "10", "9", "é"],
    [b"a", b"a", b"b", b"c"],
    DAYS,
    MOMENTS,
    [moment.replace(tzinfo=dt.timezone.utc) for moment in MOMENTS],
    [dt.time(hour) for hour in (9, 9, 10, 23)],
    [dt.timedelta(days) for days in (9, 9, 10, 100)],
]
AS_TEXT = list(map(str, UUIDS))
# Each column has two equal values and then two greater ones, and the values that they stand for.
COLUMNS: list[tuple[Any, list[Any]]] = [
    *((pd.Series(values), values) for values in PLAIN),
    *((pl.Series(values), values) for values in PLAIN),
    (pd.Series(PLAIN[0], dtype="Int16"), PLAIN[0]),
    (pd.Series(PLAIN[3], dtype="category"), PLAIN[3]),
    (pl.Series(PLAIN[3], dtype=pl.Categorical), PLAIN[3]),
    (pd.Series(UUIDS), AS_TEXT),
    (pd.Series(UUIDS, dtype="category"), AS_TEXT),
    (pl.Series(UUIDS, dtype=pl.Object), AS_TEXT),
    (pd.Series(MIXED), [MIXED[1], *MIXED[1:]]),
    (pd.Series(MONTHS), list(map(str, MONTHS))),
]


def frame(column: Any) -> Any:
    library = pd if isinstance(column, pd.Series) else pl
    return library.DataFrame({"id": range(4), "k": [0, 0, 1, 1], "v": column})


@pytest.mark.parametrize(("column", "values"), COLUMNS)
def test_each_use_of_a_type(column: Any, values: list[Any]) -> None:
    def ask(sql: str, key: str) -> set[tuple[Any, ...]]:
        return set(eitherway.query(sql, {"t": frame(column), "u": frame(column)}, {"t": key}))

    assert ask("SELECT id FROM t", "v") == {(2,), (3,)}
    assert ask("SELECT v FROM t", "k") == {(values[0],)}
    assert ask("SELECT u.id FROM t JOIN u ON t.v = u.v", "k") == {(0,), (1,)}
    assert ask("SELECT t.k FROM t, u WHERE u.id = 0 AND t.v > u.v", "k") == {(1,)}
    assert ask("SELECT max(v) AS most FROM t", "k") == {(values[2], values[3], True)}


@pytest.mark.parametrize(
    "column",
    [
        pl.Series([object()] * 4, dtype=pl.Object),
        pd.Series([*UUIDS[:3], "none"]),
        pd.Series([*MOMENTS[:3], MOMENTS[3].replace(tzinfo=dt.timezone.utc)], dtype=object),
        pd.Series([*MOMENTS[:3], 7]),
    ],
)
def test_a_column_without_one_type_is_refused(column: Any) -> None:
    with pytest.raises(eitherway.DataError, match="column `v` of table `t`"):
        eitherway.query("SELECT v FROM t", {"t": frame(column)}, {"t": "k"})
