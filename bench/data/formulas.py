"""Data for the coNP-complete queries: formulas, whose answer is certain if they are unsatisfiable.

The formulas are monotone: a clause is all positive or all negative. Each clause is a block whose
rows are its variables, and a repair picks the variable that is to satisfy it.

- In q0, `r(x | y), s(y, z | x)`, r gives each variable x a value y, and s holds each clause z under
  the value y that does not satisfy it. A witness is a clause whose pick has that value.
- In the non-key join `r(x | z), s(y | z)`, r holds the positive clauses and s the negative ones. A
  witness is a variable that is picked to be both true and false.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bench.data.conflicts import CENTRE, Conflicts
from bench.data.cycles import CLEAN_WITNESSES_PER_ANSWER
from bench.data.files import Dataset, Ints, Rng, write_table
from bench.query import Query

Q0 = Query(
    keys={"r": ["r_x"], "s": ["s_y", "s_z"]},
    joins=[("r_y", "s_y"), ("r_x", "s_x")],
    outputs=["r_out"],
)
NON_KEY_JOIN = Query(keys={"r": ["r_x"], "s": ["s_y"]}, joins=[("r_z", "s_z")], outputs=["r_out"])

VARIABLES = 4
CLAUSES = 5
"""Of each sign, with two variables each. About half of such formulas are unsatisfiable."""

Clauses = Sequence[Sequence[int]]
"""Literals as in DIMACS: variables count from 1, and a negative number negates."""


def q0(rows: int, conflicts: Conflicts = CENTRE) -> Dataset:
    """An answer per small random formula. The share in conflict is that of both tables together."""

    def write(folder: Path, rng: Rng) -> None:
        count = round(rows * conflicts.share / (VARIABLES + 2 * CLAUSES))
        clauses, unsatisfiable = _small_formulas(count, rng)
        formula, sign, clause, _ = np.indices(clauses.shape).reshape(4, -1)
        owner, variable, value = np.indices((count, VARIABLES, 2)).reshape(3, -1)
        x, y, out = _clean(rows - len(owner), count)
        r = {
            "r_x": np.concatenate([owner * VARIABLES + variable, x]),
            "r_y": np.concatenate([owner * 2 + value, y]),
            "r_out": np.concatenate([owner, out]),
        }
        joined = rows - len(formula)
        s = {
            "s_y": np.concatenate([formula * 2 + sign, y[:joined]]),
            "s_z": np.concatenate([clause, rng.integers(CLAUSES, size=joined)]),
            "s_x": np.concatenate([formula * VARIABLES + clauses.ravel(), x[:joined]]),
        }
        _write(folder, r, s, np.concatenate([unsatisfiable, np.unique(out[:joined])]), rng)

    return Dataset(f"q0-{rows}-{conflicts}", write)


def non_key_join(rows: int, conflicts: Conflicts = CENTRE) -> Dataset:
    """An answer per small random formula."""

    def write(folder: Path, rng: Rng) -> None:
        count = round(rows * conflicts.share / (2 * CLAUSES))
        clauses, unsatisfiable = _small_formulas(count, rng)
        formula, clause, _ = np.indices(clauses[:, 0].shape).reshape(3, -1)
        clean_key, clean_z, out = _clean(rows - len(formula), count)
        key = np.concatenate([formula * CLAUSES + clause, clean_key])
        positive, negative = (
            np.concatenate([formula * VARIABLES + clauses[:, sign].ravel(), clean_z])
            for sign in (0, 1)
        )
        r = {"r_x": key, "r_z": positive, "r_out": np.concatenate([formula, out])}
        s = {"s_y": key, "s_z": negative}
        _write(folder, r, s, np.concatenate([unsatisfiable, np.unique(out)]), rng)

    return Dataset(f"non-key-{rows}-{conflicts}", write)


def _small_formulas(count: int, rng: Rng) -> tuple[Ints, Ints]:
    """Variables by [formula, sign, clause, place], and the unsatisfiable formulas."""
    one = rng.integers(VARIABLES, size=(count, 2, CLAUSES))
    clauses = np.stack([one, (one + rng.integers(1, VARIABLES, one.shape)) % VARIABLES], axis=-1)
    satisfiable = np.zeros(count, bool)
    for assignment in range(2**VARIABLES):
        satisfied = (assignment >> clauses) & 1 != np.arange(2)[:, None, None]
        satisfiable |= satisfied.any(axis=3).all(axis=(1, 2))
    return clauses, np.flatnonzero(~satisfiable)


def _clean(rows: int, formulas: int) -> tuple[Ints, Ints, Ints]:
    """Keys, values and answers for rows free of conflicts, beyond those that the formulas use."""
    row = np.arange(rows)
    fresh = formulas * max(VARIABLES, CLAUSES) + row
    return fresh, fresh, formulas + row // CLEAN_WITNESSES_PER_ANSWER


def _write(folder: Path, r: dict[str, Ints], s: dict[str, Ints], certain: Ints, rng: Rng) -> None:
    """Renames each variable's values at random, so that their order gives nothing away."""
    tables = {"r": r, "s": s, "certain": {"r_out": certain}}
    top: dict[str, int] = {}
    for name, values in (r | s).items():
        top[name[2:]] = max(top.get(name[2:], 0), int(values.max()))
    names = {variable: rng.permutation(highest + 1) for variable, highest in top.items()}
    for table, columns in tables.items():
        renamed = {name: names[name[2:]][values] for name, values in columns.items()}
        write_table(folder / f"{table}.parquet", renamed, rng)


def random_3sat(variables: int, seed: int) -> Clauses:
    """At 4.26 clauses per variable, where random formulas are hardest."""
    rng = np.random.default_rng([seed, variables])
    return [
        ((rng.choice(variables, 3, replace=False) + 1) * rng.choice([-1, 1], 3)).tolist()
        for _ in range(round(4.26 * variables))
    ]


def pigeonhole(holes: int) -> Clauses:
    """One pigeon too many: unsatisfiable, with no short proof by resolution."""
    sits = [[pigeon * holes + hole + 1 for hole in range(holes)] for pigeon in range(holes + 1)]
    apart = [
        [-one[hole], -other[hole]]
        for index, one in enumerate(sits)
        for other in sits[:index]
        for hole in range(holes)
    ]
    return sits + apart


def write_as_q0(folder: Path, clauses: Clauses, rng: Rng) -> None:
    """Tables r0 and s0, on which the Boolean q0 is certain if `clauses` are unsatisfiable."""
    top = max(abs(literal) for clause in clauses for literal in clause)
    if any(min(clause) < 0 < max(clause) for clause in clauses):
        # Variable top + v stands for "not v", and may not be true together with v.
        positive = [[v if v > 0 else top - v for v in clause] for clause in clauses]
        clauses = positive + [[-v, -(top + v)] for v in range(1, top + 1)]
        top *= 2
    variable, value = np.indices((top, 2)).reshape(2, -1)
    write_table(folder / "r0.parquet", {"x": variable + 1, "y": value}, rng)
    rows = [(int(v < 0), z, abs(v)) for z, clause in enumerate(clauses) for v in clause]
    write_table(folder / "s0.parquet", dict(zip("yzx", np.array(rows).T, strict=True)), rng)
