"""Polynomial and coNP-complete queries: those whose attack graph has a cycle."""

from dataclasses import replace
from functools import partial

from bench import markdown, reference, targets
from bench.data import cycles, formulas
from bench.data.conflicts import CENTRE, SHARES, VARIATIONS, Conflicts
from bench.markdown import ratio_of, time_of
from bench.peers.asp import CLINGO
from bench.peers.sat import SAT
from bench.results import OURS, Record, Results
from bench.settings import Settings
from bench.suite import Suite
from bench.workload import FLOOR, Workload

ROWS = 1_000_000
CYCLES = {"c2": (2, False), "c3": (3, False), "ac3": (3, True)}
FORMULAS = {
    "q0": (formulas.q0, formulas.Q0),
    "non-key-join": (formulas.non_key_join, formulas.NON_KEY_JOIN),
}
AT_CENTRE = [*CYCLES, *FORMULAS]
VARIED = {"c2": VARIATIONS, "q0": SHARES}
AT_TEN_PERCENT = [*AT_CENTRE, "c2-blocks10", "c2-skewed"]
ALL = [*AT_CENTRE, *(f"{name}-{label}" for name, labels in VARIED.items() for label in labels)]


def workload(name: str, rows: int, conflicts: Conflicts = CENTRE) -> Workload:
    if name in CYCLES:
        length, covered = CYCLES[name]
        data, query = cycles.short_chains(length, rows, conflicts), cycles.query(length, covered)
    else:
        generate, query = FORMULAS[name]
        data = generate(rows, conflicts)
    explained = {"class": "polynomial" if name in CYCLES else "conp-complete"}
    return Workload(name, data, query, explained, reference.planted)


def cases(settings: Settings) -> list[Workload]:
    rows = settings.rows(ROWS)
    return [replace(workload(name, rows), peers=[SAT, CLINGO]) for name in AT_CENTRE] + [
        replace(workload(name, rows, conflicts), name=f"{name}-{label}", peers=[SAT])
        for name, variations in VARIED.items()
        for label, conflicts in variations.items()
    ]


def section(results: Results) -> str:
    peers = {
        "Read only (s)": time_of(FLOOR),
        "SAT (s)": time_of(SAT.name),
        "SAT ÷ eitherway": ratio_of(SAT.name, OURS),
        "clingo (s)": time_of(CLINGO.name),
        "clingo ÷ eitherway": ratio_of(CLINGO.name, OURS),
    }
    columns = {**markdown.ANSWERS, **markdown.AGAINST_PLAIN, **peers}
    mean = f"With 10% of the rows in conflict: {markdown.mean_ratio(results, AT_TEN_PERCENT)}"
    return f"{mean}\n\n{markdown.case_table(results, ALL, columns)}"


def judge(results: Results) -> list[targets.Target]:
    claim = "Polynomial and coNP-complete:"
    plain = targets.figures(results, AT_TEN_PERCENT)
    return [
        targets.mean_at_most(f"{claim} geometric mean at most 0.7× the plain query", plain, 0.7),
        targets.at_most(f"{claim} at most 2× the plain query", plain, 2),
    ] + [
        targets.at_least(
            f"{claim} at least 20× as fast as the {title} baseline",
            targets.figures(results, names, partial(Record.ratio, program=peer.name, to=OURS)),
            20,
        )
        for title, peer, names in [("SAT", SAT, AT_TEN_PERCENT), ("clingo", CLINGO, AT_CENTRE)]
    ]


SUITE = Suite("cyclic", "Polynomial and coNP-complete queries", cases, section, judge, ALL)
