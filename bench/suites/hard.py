"""Instances that are hard for any solver, made by `theory reduce` from hard formulas."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from bench import duck, markdown, process
from bench.data import formulas
from bench.data.files import Dataset
from bench.peers import cnf
from bench.results import OURS, BenchmarkError, Record, Results, Timing
from bench.settings import Settings
from bench.suite import Suite

TIMEOUT_SECONDS = 10
LIMIT_REACHED = 3
CADICAL = "cadical"


@dataclass(frozen=True)
class Rule:
    text: str
    tables: str


NON_KEY_JOIN = Rule("q() :- r(x | z), s(y | z)", "rs")
Q1 = Rule("q() :- r(u, 1 | x), s(y | x, z), t(x | y), p(x | z)", "rstp")


@dataclass(frozen=True)
class Hard:
    name: str
    rule: Rule
    formula: Callable[[], formulas.Clauses]
    known_unsatisfiable: bool = False

    def _source(self) -> Dataset:
        return Dataset(self.name, lambda to, rng: formulas.write_as_q0(to, self.formula(), rng))

    def _reduced(self, settings: Settings) -> Path:
        return self._source().folder(settings) / "reduced"

    def _arguments(self, settings: Settings) -> list[str]:
        return [*_tables(self._reduced(settings), *self.rule.tables), self.rule.text]

    def prepare(self, settings: Settings) -> None:
        self._source().generate(settings)

    def command(self, settings: Settings) -> list[str]:
        options = ["--timeout", str(TIMEOUT_SECONDS), "-o", str(settings.output(OURS))]
        return [str(settings.binary), "query", *options, *self._arguments(settings)]

    def measure(self, settings: Settings) -> Record:
        # The reduction is part of what is checked, so its tables are never taken from the cache.
        reduced, output = self._reduced(settings), settings.output(OURS)
        shutil.rmtree(reduced, ignore_errors=True)
        reduce = [str(settings.binary), "theory", "reduce", *_tables(reduced.parent, "r0", "s0")]
        process.output_of([*reduce, "-o", str(reduced), "--format", "parquet", self.rule.text])
        explained = {"class": "conp-complete"}
        process.expect_explained(settings.binary, self._arguments(settings), **explained)

        output.unlink(missing_ok=True)
        done = process.run(self.command(settings), codes=(0, LIMIT_REACHED))
        record = Record({OURS: Timing(done.seconds, stopped=done.code == LIMIT_REACHED)})
        record.figures["rows"] = sum(duck.count(duck.literal(p)) for p in reduced.glob("*.parquet"))
        expected = True if self.known_unsatisfiable else None
        if settings.peers or expected is None:
            decide = partial(cnf.unsatisfiable, self.formula())
            limit = TIMEOUT_SECONDS if expected else process.GIVE_UP_SECONDS
            record.times[CADICAL], verdict = process.time_limited(decide, limit)
            expected = expected or verdict
        if done.code == 0:
            certain = duck.count(f"{duck.literal(output)} WHERE certain") == 1
            if certain != expected:
                raise BenchmarkError(f"eitherway says certain = {certain}, expected {expected}")
            record.figures["certain"] = certain
        return record


def _tables(folder: Path, *tables: str) -> list[str]:
    return [part for table in tables for part in ("-t", f"{table}={folder / table}.parquet")]


def _instances(variables: int, holes: int) -> list[Hard]:
    def three_sat(size: int, seed: int, rule: Rule, label: str = "") -> Hard:
        name = f"hard-3sat-{size}-seed{seed}{label}"
        return Hard(name, rule, partial(formulas.random_3sat, size, seed))

    def pigeons(size: int) -> Hard:
        name = f"hard-pigeonhole-{size}"
        return Hard(name, NON_KEY_JOIN, partial(formulas.pigeonhole, size), True)

    return [
        # At full scale, seed 1 gives a satisfiable formula and seed 3 an unsatisfiable one.
        *(three_sat(variables, seed, NON_KEY_JOIN) for seed in (1, 3)),
        three_sat(variables, 3, Q1, "-q1"),
        pigeons(holes),
        pigeons(holes * 2),
    ]


AT_FULL_SCALE = _instances(200, 8)


def section(results: Results) -> str:
    def outcome(record: Record) -> str:
        if "certain" not in record.figures:
            return "undecided, exit code 3"
        return "certain" if record.figures["certain"] else "not certain"

    columns = {
        "Rows": markdown.count_of("rows"),
        "Outcome": outcome,
        "eitherway (s)": markdown.time_of(OURS),
        "CaDiCaL on the formula (s)": markdown.time_of(CADICAL),
    }
    return markdown.case_table(results, (case.name for case in AT_FULL_SCALE), columns)


SUITE = Suite(
    "hard",
    "Hard instances",
    lambda settings: AT_FULL_SCALE if settings.scale >= 1 else _instances(30, 3),
    section,
    lambda _: [],
)
