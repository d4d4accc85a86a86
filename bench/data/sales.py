"""CSV files without conflicts, with a column of each common type."""

from pathlib import Path

import numpy as np

from bench.data.files import Dataset, Rng, write_table

SELECT = """
    id,
    'customer ' || customer AS customer,
    ['north', 'south', 'east', 'west'][region] AS region,
    CAST(cents * 0.01 AS DECIMAL(9, 2)) AS amount,
    DATE '2020-01-01' + days::INTEGER AS sold_on"""
FILLERS = [
    "hash(id, {n}) % 100000000",
    "'note ' || hash(id, {n}) % 10000000",
    "CAST(hash(id, {n}) % 10000000 * 0.01 AS DECIMAL(9, 2))",
    "DATE '2020-01-01' + (hash(id, {n}) % 2000)::INTEGER",
    "['open', 'shipped', 'returned'][(1 + hash(id, {n}) % 3)::INTEGER]",
]


def wide_sales(rows: int) -> Dataset:
    """Thirty columns: those of `sales`, and five more of each kind."""
    more = (f", {filler.format(n=n)} AS extra{n}" for n, filler in enumerate(FILLERS * 5))
    return sales(rows, "wide-sales", SELECT + "".join(more))


def sales(rows: int, name: str = "sales", select: str = SELECT) -> Dataset:
    def write(folder: Path, rng: Rng) -> None:
        columns = {
            "id": np.arange(rows),
            "customer": rng.integers(rows, size=rows),
            "region": rng.integers(1, 5, rows),
            "cents": rng.integers(1_000_000, size=rows),
            "days": rng.integers(2000, size=rows),
        }
        write_table(folder / "sales.csv", columns, rng, select)

    return Dataset(f"{name}-{rows}", write, "csv")
