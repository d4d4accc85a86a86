"""Tables that point at each other's keys, for first-order paths and stars."""

from collections.abc import Mapping
from math import isqrt
from pathlib import Path

import numpy as np

from bench.data.conflicts import CENTRE, Conflicts, positions
from bench.data.files import Dataset, Ints, Rng, write_table
from bench.query import Query

KEY_TYPES: Mapping[str, Mapping[str, str]] = {
    "dense": {"": "{}"},
    "sparse": {"": "(hash({}) >> 1)::BIGINT"},
    "text": {"": "'id-' || lower(hex(hash({})))"},
    "composite": {"_a": "{} // 1000", "_b": "{} % 1000"},
}
"""For each type of key: its columns' suffixes, and how each spells a number."""

LINKS = {"r": "stu", "s": "t", "t": "", "u": ""}
CATEGORIES = 4
DANGLING = 0.02


def linked(
    rows: int, key_type: str = "dense", conflicts: Conflicts = CENTRE, tables: str = "rstu"
) -> Dataset:
    """Some of the tables r, s, t and u. Column `r_s` holds a key of s, and so on as in `LINKS`.

    `r_out` has about as many values as there are rows, and the other tables' `out` has four. A
    rival row differs from its block's first row in every link, and in `out` too: always in s, t
    and u, and half of the time in r, so that a conflict may or may not cost the answer.
    """

    def write(folder: Path, rng: Rng) -> None:
        sizes = {table: conflicts.sizes(rows, rng) for table in tables}
        for table, blocks in sizes.items():
            columns = {f"{table}_key": np.repeat(np.arange(len(blocks)), blocks)}
            for target in filter(tables.__contains__, LINKS[table]):
                reach = round(len(sizes[target]) / (1 - DANGLING))
                columns[f"{table}_{target}"] = _values(blocks, reach, 1.0, rng)
            select = [
                f"{spelling.format(name)} AS {name}{suffix}"
                for name in columns
                for suffix, spelling in KEY_TYPES[key_type].items()
            ]
            domain, changed = (rows, 0.5) if table == "r" else (CATEGORIES, 1.0)
            columns[f"{table}_out"] = _values(blocks, domain, changed, rng)
            select.append(f"{table}_out")
            write_table(folder / f"{table}.parquet", columns, rng, ", ".join(select))

    return Dataset(f"links-{tables}-{rows}-{key_type}-{conflicts}", write)


def fanned(rows: int, partners: int, conflicts: Conflicts) -> Dataset:
    """Tables r and s, in which about so many rows share each value of the column `z`."""

    def write(folder: Path, rng: Rng) -> None:
        for table in "rs":
            sizes = conflicts.sizes(rows, rng)
            columns = {
                f"{table}_key": np.repeat(np.arange(len(sizes)), sizes),
                f"{table}_z": _values(sizes, max(2, rows // partners), 1.0, rng),
            }
            write_table(folder / f"{table}.parquet", columns, rng)

    return Dataset(f"fanned-{rows}-{partners}-{conflicts}", write)


def _values(sizes: Ints, domain: int, changed: float, rng: Rng) -> Ints:
    """A random value per block, which each rival row changes with probability `changed`."""
    values = np.repeat(rng.integers(domain, size=len(sizes)), sizes)
    rivals = np.flatnonzero(positions(sizes))
    rivals = rivals[rng.random(len(rivals)) < changed]
    values[rivals] = (values[rivals] + rng.integers(1, domain, len(rivals))) % domain
    return values


def query(
    links: str, outputs: str, key_type: str = "dense", filters: Mapping[str, str] | None = None
) -> Query:
    """The query that follows links such as "rs st", and returns columns such as "r_out t_out"."""
    suffixes = KEY_TYPES[key_type]
    return Query(
        keys={t: [f"{t}_key{suffix}" for suffix in suffixes] for t in links.replace(" ", "")},
        joins=[
            (f"{link[0]}_{link[1]}{suffix}", f"{link[1]}_key{suffix}")
            for link in links.split()
            for suffix in suffixes
        ],
        outputs=outputs.split(),
        filters=filters or {},
    )


def quadratic(rows: int) -> Dataset:
    """A path r, s, t with a thousand rows per key, each joining a thousand rows of the next table.

    Every second key of r has one row that joins nothing, and so is only possible.
    """
    width = min(1000, isqrt(rows))
    keys = rows // width

    def write(folder: Path, rng: Rng) -> None:
        key, position = np.divmod(np.arange(keys * width), width)
        for table, column in [("r", "r_s"), ("s", "s_t"), ("t", "t_out")]:
            link = (rng.integers(keys, size=keys)[key] + position) % keys
            if table == "r":
                link[(key % 2 == 1) & (position == 0)] = keys
            write_table(folder / f"{table}.parquet", {f"{table}_key": key, column: link}, rng)

    return Dataset(f"quadratic-{rows}", write)
