"""The polynomial algorithms on their own: growth with size, on one giant component too."""

from dataclasses import replace

from bench import markdown, targets
from bench.data import cycles
from bench.results import OURS, Results
from bench.settings import Settings
from bench.suite import Suite
from bench.suites import cyclic
from bench.workload import Workload

SHAPES = ("chains", "open", "ring")
ALL = [f"{name}-{shape}" for name in cyclic.CYCLES for shape in SHAPES]


def cases(settings: Settings) -> list[Workload]:
    workloads = []
    for name, (length, _) in cyclic.CYCLES.items():
        for shape in SHAPES:
            for suffix, rows in [("", cyclic.ROWS), ("-tenth", cyclic.ROWS // 10)]:
                workload = cyclic.workload(name, settings.rows(rows))
                if shape != "chains":
                    giant = cycles.giant_chain(length, settings.rows(rows), shape == "ring")
                    workload = replace(workload, data=giant)
                workloads.append(workload.alone(f"-{shape}{suffix}", "--method", "polynomial"))
    return workloads


def _growth(results: Results) -> targets.Figures:
    return {name: targets.quotient(results, name, f"{name}-tenth") for name in ALL}


def section(results: Results) -> str:
    seconds, answers = markdown.time_of(OURS), markdown.count_of("answers")
    return markdown.table(
        ["Workload", "Certain", "100,000 rows (s)", "1,000,000 rows (s)", "Growth"],
        (
            [
                f"`{name}`",
                answers(results[name]),
                seconds(results[f"{name}-tenth"]),
                seconds(results[name]),
                markdown.number(growth),
            ]
            for name, growth in _growth(results).items()
            if growth is not None
        ),
    )


def judge(results: Results) -> list[targets.Target]:
    claim = "`--method polynomial`: at most 15× the time for ten times the rows"
    return [targets.at_most(claim, _growth(results), 15)]


SUITE = Suite("giant", "`--method polynomial`, and giant components", cases, section, judge)
