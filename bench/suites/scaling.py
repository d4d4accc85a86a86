"""eitherway against itself: more rows, more threads, and memory against the size of the input."""

from collections.abc import Mapping
from dataclasses import dataclass
from statistics import median

from bench import markdown, process, targets
from bench.data import links
from bench.data.conflicts import ONE_KEY_IN_TWENTY
from bench.markdown import count_of, number
from bench.results import OURS, Record, Results, Timing
from bench.settings import Settings
from bench.suite import Case, Suite
from bench.suites import cyclic, first_order
from bench.workload import Workload

NAMES = ["path-dense", "path-text", "star-sparse", "tpch-q10", "c2", "c3", "q0"]
CASES = [f"{name}-scaling" for name in NAMES]
MEMORY = [*first_order.AT_TEN_PERCENT, *cyclic.AT_TEN_PERCENT]
ONE_THREAD, TENTH = "one-thread", "tenth"
ROUNDS = 9
SIZES = {"path-5m": 5_000_000, "path-50m": 50_000_000}


@dataclass(frozen=True)
class InTurns:
    """Variants of a workload that take turns, so that a slow minute of the machine hits all."""

    name: str
    variants: Mapping[str, Workload]

    def prepare(self, settings: Settings) -> None:
        for variant in self.variants.values():
            variant.prepare(settings)

    def command(self, settings: Settings) -> list[str]:
        return self.variants[OURS].command(settings)

    def measure(self, settings: Settings) -> Record:
        for variant in self.variants.values():
            process.run(variant.command(settings))
            variant.check(settings)
        rounds = [
            {label: process.run(one.command(settings)) for label, one in self.variants.items()}
            for _ in range(ROUNDS)
        ]
        runs = {label: [exits[label] for exits in rounds] for label in self.variants}
        return Record(
            {label: Timing(median(run.seconds for run in runs[label])) for label in runs},
            {f"{label}_peak_bytes": max(run.peak_bytes for run in runs[label]) for label in runs},
        )


def cases(settings: Settings) -> list[Case]:
    def chosen(at: Settings) -> list[Workload]:
        return [w for w in first_order.cases(at) + cyclic.cases(at) if w.name in NAMES]

    def variants(full: Workload, tenth: Workload) -> dict[str, Workload]:
        plan = [(OURS, full, "2"), (ONE_THREAD, full, "1"), (TENTH, tenth, "2")]
        return {label: one.alone("", "--threads", threads) for label, one, threads in plan}

    found: list[Case] = [
        InTurns(f"{full.name}-scaling", variants(full, tenth))
        for full, tenth in zip(chosen(settings), chosen(settings.at_a_tenth()), strict=True)
    ]
    for name, rows in SIZES.items():
        data = links.linked(settings.rows(rows), conflicts=ONE_KEY_IN_TWENTY, tables="rs")
        found.append(Workload(name, data, links.query("rs", "r_out s_out"), runs=3))
    return found


def _peak_over_input(record: Record) -> float:
    figures = record.figures
    return (figures["peak_bytes"] - figures["result_bytes"]) / figures["input_bytes"]


def _memory_growth(record: Record) -> float:
    return record.figures[f"{OURS}_peak_bytes"] / record.figures[f"{TENTH}_peak_bytes"]


def _factors(results: Results) -> tuple[targets.Figures, targets.Figures, targets.Figures]:
    """Time and memory for ten times the rows, and the gain from a second thread."""
    return (
        targets.figures(results, CASES, lambda record: record.ratio(OURS, TENTH)),
        targets.figures(results, CASES, _memory_growth),
        targets.figures(results, CASES, lambda record: record.ratio(ONE_THREAD, OURS)),
    )


def section(results: Results) -> str:
    factors = _factors(results)
    growth = markdown.table(
        ["Workload", "Time for 10× the rows", "Memory for 10× the rows", "Speed of two threads"],
        (
            [f"`{name}`", *(number(factor[name]) for factor in factors)]
            for name in CASES
            if name in results
        ),
    )
    memory = {
        "Peak (MB)": count_of("peak_bytes", 1e6),
        "Columns read (MB)": count_of("input_bytes", 1e6),
        "Result (MB)": count_of("result_bytes", 1e6),
        "(Peak − result) ÷ read": lambda record: number(_peak_over_input(record)),
    }
    large = {**markdown.AGAINST_PLAIN, "Peak (MB)": count_of("peak_bytes", 1e6)}
    tables = [(list(SIZES), large), (MEMORY, memory)]
    return "\n\n".join([growth, *(markdown.case_table(results, *table) for table in tables)])


def judge(results: Results) -> list[targets.Target]:
    time, memory, threads = _factors(results)
    small, large = SIZES
    peaks = targets.figures(results, SIZES, lambda record: record.figures["peak_bytes"])
    peak = above / below if (above := peaks[large]) and (below := peaks[small]) else None
    return [
        targets.at_most(
            "50 million rows per table: at most 3× the plain query",
            targets.figures(results, [large]),
            3,
        ),
        targets.at_most(
            "From 5 to 50 million rows: at most 13× the time",
            {large: targets.quotient(results, large, small)},
            13,
        ),
        targets.at_most("From 5 to 50 million rows: at most 10× the memory", {large: peak}, 10),
        targets.at_most("Ten times the rows: at most 15× the time", time, 15),
        targets.at_most("Ten times the rows: at most 12× the memory", memory, 12),
        targets.at_most(
            "Peak memory: at most 4× the Arrow size of the columns read, plus the result",
            targets.figures(results, MEMORY, _peak_over_input),
            4,
        ),
        targets.at_least("Two threads: at least 1.6× as fast as one", threads, 1.6),
    ]


SUITE = Suite("scaling", "Rows, threads and memory", cases, section, judge)
