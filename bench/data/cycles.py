"""Data for the cycle queries C(k) and AC(k), with the certain answers known by construction.

A witness is a cycle through one key of each table. A *hub* is a block whose rows each lie on a
different cycle, and a *chain* is a row of hubs, each sharing one cycle with the next:

    cycle - hub in r - cycle - hub in s - cycle - ... - hub - cycle

To lose a chain's answer, each hub must choose a cycle that it alone does not complete. In an open
chain there is one such cycle too few, so the answer is certain. If the chain is closed into a ring,
or its last cycle is cut, every hub can choose the next cycle, and the answer is only possible.
"""

from pathlib import Path

import numpy as np

from bench.data.conflicts import CENTRE, Conflicts, positions
from bench.data.files import Dataset, Ints, Rng, write_table
from bench.query import Query

TABLES = "rst"
HUBS = 6
"""A multiple of 2 and 3, so that a ring closes, and long enough to make no new short cycle."""
CLEAN_WITNESSES_PER_ANSWER = 4
OPEN, RING, CUT = range(3)


def query(length: int, covered: bool = False) -> Query:
    """C(length), or AC(length) if `covered`: a further all-key table lists the cycles."""
    tables = TABLES[:length]
    keys = {table: [f"{table}_key"] for table in tables}
    joins = [(f"{table}_next", f"{tables[(i + 1) % length]}_key") for i, table in enumerate(tables)]
    if covered:
        keys["c"] = [f"c_{table}" for table in tables]
        joins += [(f"c_{table}", f"{table}_key") for table in tables]
    return Query(keys, joins, ["r_out"])


def short_chains(length: int, rows: int, conflicts: Conflicts = CENTRE) -> Dataset:
    """An answer per chain, half of them open. Cycles free of conflicts fill the tables."""

    def write(folder: Path, rng: Rng) -> None:
        sizes = conflicts.draw(rows // HUBS * HUBS, rng).reshape(-1, HUBS)
        sizes = sizes[np.cumsum(sizes.sum(axis=1)) <= rows * conflicts.share * length]
        kinds = rng.choice([OPEN, OPEN, RING, CUT], len(sizes))
        _write_chains(folder, length, rows, sizes, kinds, rng)

    return Dataset(f"cycles{length}-{rows}-{conflicts}", write)


def giant_chain(length: int, rows: int, closed: bool) -> Dataset:
    """One answer, whose chain runs through all rows."""

    def write(folder: Path, rng: Rng) -> None:
        sizes = np.full((1, rows // HUBS * HUBS), 2)
        _write_chains(folder, length, 0, sizes, np.array([RING if closed else OPEN]), rng)

    return Dataset(f"cycles{length}-{rows}-{'ring' if closed else 'open'}", write)


def _write_chains(folder: Path, length: int, rows: int, sizes: Ints, kinds: Ints, rng: Rng) -> None:
    """`sizes[c, h]` is the size of hub h in chain c. That hub lies in table h % length."""
    steps = sizes - 1
    cycles = steps.sum(axis=1) + 1
    last = np.cumsum(cycles) - 1
    first = last - cycles + 1
    hub_start = first[:, None] + np.cumsum(steps, axis=1) - steps
    clean = max(0, rows - int(cycles.sum() - (kinds == RING).sum()))
    clean_answers = len(sizes) + np.arange(clean) // CLEAN_WITNESSES_PER_ANSWER
    answers = np.concatenate([np.repeat(np.arange(len(sizes)), cycles), clean_answers])
    total = len(answers)

    # keys[i][w] is the key of cycle w in table i: its own number, or that of its hub's first cycle.
    keys = [np.arange(total) for _ in range(length)]
    for i, key in enumerate(keys):
        size = sizes[:, i::length].ravel()
        start = np.repeat(hub_start[:, i::length].ravel(), size)
        key[start + positions(size)] = start
    keys[-1][first[kinds == RING]] = hub_start[kinds == RING, -1]
    kept = np.ones(total, bool)
    kept[last[kinds == RING]] = False
    keys = [rng.permutation(total)[key] for key in keys]

    names = rng.permutation(int(answers[-1]) + 1)
    for i, table in enumerate(TABLES[:length]):
        columns = {f"{table}_key": keys[i], f"{table}_next": keys[(i + 1) % length].copy()}
        if i == 0:
            columns["r_next"][last[kinds == CUT]] = total
            columns["r_out"] = names[answers]
        write_table(folder / f"{table}.parquet", {c: v[kept] for c, v in columns.items()}, rng)
    cover = {f"c_{table}": key[kept] for table, key in zip(TABLES, keys, strict=False)}
    write_table(folder / "c.parquet", cover, rng)
    certain = np.concatenate([np.flatnonzero(kinds == OPEN), np.unique(clean_answers)])
    write_table(folder / "certain.parquet", {"r_out": names[certain]}, rng)
