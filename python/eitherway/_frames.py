"""Tables in memory, as Arrow streams."""

from __future__ import annotations

import sys
from typing import Any

from eitherway._errors import DataError, UsageError


def as_stream(name: str, table: Any) -> object:
    """An object with `__arrow_c_stream__` that holds the rows of `table`."""
    if is_instance(table, "pandas", "DataFrame"):
        return _from_pandas(name, table)
    if is_instance(table, "polars", "LazyFrame"):
        return _from_polars(table.collect())
    if is_instance(table, "polars", "DataFrame"):
        return _from_polars(table)
    if hasattr(table, "__arrow_c_stream__"):
        return table
    raise UsageError(
        f"table `{name}` is of type {type(table).__name__}\n"
        "  give a path, a list of paths, or a pandas, Polars or Arrow table"
    )


def is_instance(value: object, module: str, name: str) -> bool:
    """Tests a type without importing its library, which is loaded if the value comes from it."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def _from_polars(frame: Any) -> object:
    """Polars exports a column of type Null in a form that Arrow rejects.

    Any other type will do for it, since a column without values compares with everything.
    """
    import polars

    return frame.cast(
        {name: polars.Boolean for name, t in frame.schema.items() if t == polars.Null}
    )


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
            arrays.append(pyarrow.array(values, from_pandas=True))
        except (pyarrow.ArrowException, OverflowError) as error:
            raise DataError(
                f"column `{label}` of table `{name}` has no one type: {error}\n"
                '  convert it first, for example with .astype("string")'
            ) from error
    return pyarrow.table(arrays, names=[str(label) for label, _ in columns])
