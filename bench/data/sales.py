"""A CSV file without conflicts, with a column of each common type."""

from pathlib import Path

import numpy as np

from bench.data.files import Dataset, Rng, write_table

SELECT = """
    id,
    'customer ' || customer AS customer,
    ['north', 'south', 'east', 'west'][region] AS region,
    CAST(cents * 0.01 AS DECIMAL(9, 2)) AS amount,
    DATE '2020-01-01' + days::INTEGER AS sold_on"""


def sales(rows: int) -> Dataset:
    def write(folder: Path, rng: Rng) -> None:
        columns = {
            "id": np.arange(rows),
            "customer": rng.integers(rows, size=rows),
            "region": rng.integers(1, 5, rows),
            "cents": rng.integers(1_000_000, size=rows),
            "days": rng.integers(2000, size=rows),
        }
        write_table(folder / "sales.csv", columns, rng, SELECT)

    return Dataset(f"sales-{rows}", write, "csv")
