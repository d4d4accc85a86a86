"""Exact ranges of TPC-H's sums and counts."""

from bench import markdown, reference, targets
from bench.data.conflicts import ONE_KEY_IN_TWENTY
from bench.data.tpch import tpch
from bench.results import Results
from bench.settings import Settings
from bench.suite import Suite
from bench.suites import tpch_queries
from bench.workload import Workload

QUERIES = {
    "range-q1": tpch_queries.Q1_SUMS,
    "range-q3": tpch_queries.Q3_SUMS,
    "range-q6": tpch_queries.Q6_SUMS,
    "range-q10": tpch_queries.Q10_SUMS,
}


def cases(settings: Settings) -> list[Workload]:
    data = tpch(settings.scale, ONE_KEY_IN_TWENTY)
    return [
        Workload(name, data, query, expected=reference.ranges, flags=["--possible"])
        for name, query in QUERIES.items()
    ]


def section(results: Results) -> str:
    columns = {"Groups": markdown.count_of("answers"), **markdown.AGAINST_PLAIN}
    return markdown.case_table(results, QUERIES, columns)


def judge(results: Results) -> list[targets.Target]:
    ratios = targets.figures(results, QUERIES)
    return [targets.at_most("Exact ranges on TPC-H: at most 3× the plain query", ratios, 3)]


SUITE = Suite("ranges", "Ranges of aggregates", cases, section, judge, list(QUERIES))
