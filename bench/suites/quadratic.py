"""A path whose plain join is a million times larger than its input."""

from bench import markdown, targets
from bench.data import links
from bench.markdown import time_of
from bench.peers import lincqa
from bench.peers.rewrite import REWRITE
from bench.results import OURS, PLAIN, Results
from bench.settings import Settings
from bench.suite import Suite
from bench.workload import Workload

SIZES = {"quadratic-1m": 1_000_000, "quadratic-2m": 2_000_000, "quadratic-4m": 4_000_000}
PLAIN_LIMIT_SECONDS = 5


def cases(settings: Settings) -> list[Workload]:
    return [
        Workload(
            name,
            links.quadratic(settings.rows(rows)),
            links.query("rs st", "r_key"),
            peers=[REWRITE, lincqa.worst_case()],
            plain_limit=PLAIN_LIMIT_SECONDS,
        )
        for name, rows in SIZES.items()
    ]


def section(results: Results) -> str:
    columns = {
        "Certain": markdown.count_of("answers"),
        "eitherway (s)": time_of(OURS),
        "Plain (s)": time_of(PLAIN),
        "`rewrite` (s)": time_of(REWRITE.name),
        "LinCQA (s)": time_of(lincqa.LINCQA),
    }
    return markdown.case_table(results, SIZES, columns)


def judge(results: Results) -> list[targets.Target]:
    growth = {"quadratic-4m": targets.quotient(results, "quadratic-4m", "quadratic-1m")}
    claim = "Quadratic path: linear time, taken as at most 6× for four times the rows"
    return [targets.at_most(claim, growth, 6)]


SUITE = Suite("quadratic", "A path with a quadratic join", cases, section, judge)
