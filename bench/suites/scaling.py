"""eitherway against itself: more rows, more threads, and memory against the size of the input."""

from bench import markdown, targets
from bench.markdown import count_of, number
from bench.results import Record, Results
from bench.settings import Settings
from bench.suite import Suite
from bench.suites import cyclic, first_order
from bench.workload import Workload

NAMES = ["path-dense", "path-text", "star-sparse", "tpch-q10", "c2", "c3", "q0"]
MEMORY = [*first_order.AT_TEN_PERCENT, *cyclic.AT_TEN_PERCENT]


def cases(settings: Settings) -> list[Workload]:
    def chosen(at: Settings) -> list[Workload]:
        return [w for w in first_order.cases(at) + cyclic.cases(at) if w.name in NAMES]

    return [
        variant
        for full, tenth in zip(chosen(settings), chosen(settings.at_a_tenth()), strict=True)
        for variant in [
            full.alone("-1thread", "--threads", "1"),
            full.alone("-2threads", "--threads", "2"),
            tenth.alone("-2threads-tenth", "--threads", "2"),
        ]
    ]


def _peak(record: Record) -> float:
    return record.figures["peak_bytes"]


def _peak_over_input(record: Record) -> float:
    return (_peak(record) - record.figures["result_bytes"]) / record.figures["input_bytes"]


def _factors(results: Results) -> tuple[targets.Figures, targets.Figures, targets.Figures]:
    """Time and memory for ten times the rows, and the gain from a second thread."""
    return (
        {n: targets.quotient(results, f"{n}-2threads", f"{n}-2threads-tenth") for n in NAMES},
        {
            n: targets.quotient(results, f"{n}-2threads", f"{n}-2threads-tenth", _peak)
            for n in NAMES
        },
        {n: targets.quotient(results, f"{n}-1thread", f"{n}-2threads") for n in NAMES},
    )


def section(results: Results) -> str:
    factors = _factors(results)
    growth = markdown.table(
        ["Workload", "Time for 10× the rows", "Memory for 10× the rows", "Speed of two threads"],
        (
            [f"`{name}`", *(number(factor[name]) for factor in factors)]
            for name in NAMES
            if f"{name}-2threads" in results
        ),
    )
    memory = {
        "Peak (MB)": count_of("peak_bytes", 1e6),
        "Columns read (MB)": count_of("input_bytes", 1e6),
        "Result (MB)": count_of("result_bytes", 1e6),
        "(Peak − result) ÷ read": lambda record: number(_peak_over_input(record)),
    }
    return f"{growth}\n\n{markdown.case_table(results, MEMORY, memory)}"


def judge(results: Results) -> list[targets.Target]:
    time, memory, threads = _factors(results)
    return [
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
