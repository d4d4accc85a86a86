"""Tables in memory, as Arrow streams."""

from __future__ import annotations

import datetime as dt
import sys
import uuid
from collections.abc import Iterable
from typing import Any

from eitherway._errors import DataError, UsageError


def as_stream(name: str, table: Any) -> object:
    """An object with `__arrow_c_stream__` that holds the rows of `table`."""
    if is_instance(table, "pandas", "DataFrame"):
        return _from_pandas(name, table)
    if is_instance(table, "polars", "LazyFrame"):
        return _from_polars(name, table.collect())
    if is_instance(table, "polars", "DataFrame"):
        return _from_polars(name, table)
    if hasattr(table, "__arrow_c_stream__"):
        return table
    raise UsageError(
        f"table `{name}` is of type {type(table).__name__}\n"
        "  give a path, a list of paths, or a pandas, Polars or Arrow table"
    )


def is_instance(value: object, module: str, name: str) -> bool:
    """Tests a type without importing its library, which is loaded if the value comes from it."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def _from_polars(name: str, frame: Any) -> object:
    """Polars exports a column of type Null in a form that Arrow rejects.

    Any other type will do for it, since a column without values compares with everything.
    """
    import polars

    def exportable(column: Any) -> Any:
        if column.dtype == polars.Null:
            return column.cast(polars.Boolean)
        if column.dtype != polars.Object:
            return column
        # These would be exported as their addresses in memory.
        values = column.to_list()
        if others := _kinds(values) - {uuid.UUID}:
            raise DataError(
                f"column `{column.name}` of table `{name}` holds Python objects of type "
                f"{min(kind.__name__ for kind in others)}\n  convert it to one of Polars' own types"
            )
        return polars.Series(column.name, [v and str(v) for v in values], polars.String)

    return polars.DataFrame([exportable(column) for column in frame.get_columns()])


def _kinds(values: Iterable[object]) -> set[type]:
    return set(map(type, values)) - {type(None)}


def _from_pandas(name: str, frame: Any) -> object:
    """pandas' own export would make a column of any index but the default one.

    After a `concat` or a filter, those labels would make identical rows differ, and so invent
    conflicts. Only a level that has a name is data. NaN, NaT and NA all become NULL.
    """
    try:
        import pyarrow
    except ImportError as error:
        raise UsageError(
            f"table `{name}` is a pandas data frame, which needs PyArrow\n  pip install pyarrow"
        ) from error

    columns = [
        (label, frame.index.get_level_values(level))
        for level, label in enumerate(frame.index.names)
        if label is not None and label not in frame.columns
    ]
    columns += frame.items()
    arrays = []
    for label, values in columns:
        try:
            arrays.append(_array(values))
        except (pyarrow.ArrowException, OverflowError, TypeError) as error:
            raise DataError(
                f"column `{label}` of table `{name}` has no one type: {error}\n"
                '  convert it first, for example with .astype("string")'
            ) from error
    return pyarrow.table(arrays, names=[str(label) for label, _ in columns])


def _array(values: Any) -> Any:
    """PyArrow takes a column's type from its first object, and keeps only a period's ordinal."""
    import pandas
    import pyarrow

    dtype = values.dtype
    if isinstance(dtype, pandas.CategoricalDtype) and dtype.categories.dtype.kind == "O":
        return _array(pandas.Series(values.to_numpy(object)))
    if not isinstance(dtype, pandas.PeriodDtype) and not pandas.api.types.is_object_dtype(dtype):
        array = pyarrow.array(values, from_pandas=True)
        return _array(values.astype(object)) if array.type == pyarrow.uuid() else array

    present = values.dropna()
    kinds = _kinds(present)

    def converted(convert: Any) -> Any:
        pairs = zip(values, values.isna(), strict=True)
        return pyarrow.array([None if missing else convert(value) for value, missing in pairs])

    def is_among(wanted: type) -> bool:
        return any(issubclass(kind, wanted) for kind in kinds)

    if is_among(uuid.UUID) or is_among(pandas.Period):
        if len(kinds) > 1:
            raise TypeError(" and ".join(sorted(kind.__name__ for kind in kinds)))
        return converted(str)
    if is_among(dt.datetime):
        if not all(issubclass(kind, dt.date) for kind in kinds):
            raise TypeError(" and ".join(sorted(kind.__name__ for kind in kinds)))
        if len({getattr(value, "tzinfo", None) is None for value in present}) > 1:
            raise TypeError("times with a zone and times without one")
        if dt.date in kinds:
            return converted(
                lambda v: dt.datetime.combine(v, dt.time()) if type(v) is dt.date else v
            )
    return pyarrow.array(values, from_pandas=True)
