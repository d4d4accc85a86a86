"""Loading CSV files. The queries keep a hundred rows, so that the load is what is timed."""

from dataclasses import replace

from bench import markdown, targets
from bench.data.sales import sales, wide_sales
from bench.query import Instance, Query
from bench.results import Results
from bench.settings import Settings
from bench.suite import Suite
from bench.workload import Workload

ROWS = 5_000_000
WIDE_ROWS = 11_000_000
"""About 3 GB."""
LOAD, WIDE = NAMES = ["csv-load", "csv-wide"]
QUERY = Query(
    keys={"sales": ["id"]},
    joins=[],
    outputs=["id", "customer", "region", "amount", "sold_on"],
    filters={"sales": "id < 100"},
)
WIDE_QUERY = replace(QUERY, outputs=["id", "customer", "amount"])


def _expected(instance: Instance) -> str:
    """Without conflicts the plain query is right. DuckDB reads decimals as floats."""
    return f"SELECT * REPLACE (amount::DECIMAL(9, 2) AS amount) FROM ({instance.query.sql()})"


def cases(settings: Settings) -> list[Workload]:
    return [
        Workload(LOAD, sales(settings.rows(ROWS)), QUERY, expected=_expected),
        Workload(
            WIDE,
            wide_sales(settings.rows(WIDE_ROWS)),
            WIDE_QUERY,
            expected=_expected,
            flags=["--memory-limit", "1GB"],
            plain_limit=None,
        ),
    ]


def section(results: Results) -> str:
    columns = {**markdown.AGAINST_PLAIN, "Peak (MB)": markdown.count_of("peak_bytes", 1e6)}
    return markdown.case_table(results, NAMES, columns)


def judge(results: Results) -> list[targets.Target]:
    ratios = targets.figures(results, [LOAD])
    peaks = targets.figures(results, [WIDE], lambda record: record.figures["peak_bytes"] / 1e6)
    return [
        targets.at_most("A clean CSV file loads in at most 1.5× DuckDB's time", ratios, 1.5),
        targets.at_most(
            "Three of 30 columns of a 3 GB CSV file need at most 1 GB", peaks, 1000, " MB"
        ),
    ]


SUITE = Suite("loading", "Loading CSV", cases, section, judge, [LOAD])
