"""The result of a query."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from eitherway import _html, _native

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow

_PREVIEW_ROWS = 30
_ROWS_PER_STEP = 8192


class Answers:
    """The rows that a query gives. Their order is unspecified unless it has ORDER BY.

    Iterating gives tuples of Python values. Anything that reads the Arrow C stream interface, such
    as Polars, PyArrow or DuckDB, takes this object as a table.
    """

    def __init__(self, native: _native.Answers) -> None:
        self._native = native

    @property
    def columns(self) -> list[str]:
        """The names of the columns."""
        return self._native.names()

    @property
    def summary(self) -> str:
        """One line for people, such as "21 certain answers of 61 possible"."""
        return self._native.summary

    def to_arrow(self) -> pyarrow.Table:
        """The rows as a PyArrow table."""
        import pyarrow

        return pyarrow.table(self)

    def to_polars(self) -> polars.DataFrame:
        """The rows as a Polars data frame."""
        import polars

        return polars.DataFrame(self)

    def to_pandas(self) -> pandas.DataFrame:
        """The rows as a pandas data frame. This needs PyArrow.

        Integers with a NULL among them get a nullable dtype, since floats would round large ids.
        """
        import pandas
        import pyarrow

        table = self.to_arrow()
        frame = table.to_pandas()
        for position, column in enumerate(table.columns):
            if column.null_count and pyarrow.types.is_integer(column.type):
                signed = pyarrow.types.is_signed_integer(column.type)
                dtype = pandas.Int64Dtype() if signed else pandas.UInt64Dtype()
                frame.isetitem(position, dtype.__from_arrow__(column))
        return frame

    def __arrow_c_stream__(self, requested_schema: object | None = None) -> object:
        # The protocol lets a producer ignore the request: the consumer casts.
        return self._native.stream()

    def __len__(self) -> int:
        return len(self._native)

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        if not self.columns:
            yield from [()] * len(self)
        for start in range(0, len(self), _ROWS_PER_STEP):
            yield from zip(*self._native.values(start, _ROWS_PER_STEP), strict=True)

    def __repr__(self) -> str:
        return f"{self._native.draw(_PREVIEW_ROWS)}\n{self._caption()}"

    def _repr_html_(self) -> str:
        return _html.table(*self._native.cells(_PREVIEW_ROWS), self._caption())

    def _caption(self) -> str:
        cut = len(self) > _PREVIEW_ROWS
        return self.summary + (f" (the first {_PREVIEW_ROWS} rows are shown)" if cut else "")
