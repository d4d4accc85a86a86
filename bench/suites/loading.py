"""Loading a CSV file. The query keeps a hundred rows, so that the load is what is timed."""

from bench import markdown, targets
from bench.data.sales import sales
from bench.query import Instance, Query
from bench.results import Results
from bench.settings import Settings
from bench.suite import Suite
from bench.workload import Workload

ROWS = 5_000_000
NAMES = ["csv-load"]
QUERY = Query(
    keys={"sales": ["id"]},
    joins=[],
    outputs=["id", "customer", "region", "amount", "sold_on"],
    filters={"sales": "id < 100"},
)


def _expected(instance: Instance) -> str:
    """Without conflicts the plain query is right. DuckDB reads decimals as floats."""
    return f"SELECT * REPLACE (amount::DECIMAL(9, 2) AS amount) FROM ({instance.query.sql()})"


def cases(settings: Settings) -> list[Workload]:
    return [Workload(NAMES[0], sales(settings.rows(ROWS)), QUERY, expected=_expected)]


def section(results: Results) -> str:
    return markdown.case_table(results, NAMES, markdown.AGAINST_PLAIN)


def judge(results: Results) -> list[targets.Target]:
    ratios = targets.figures(results, NAMES)
    return [targets.at_most("A clean CSV file loads in at most 1.5× DuckDB's time", ratios, 1.5)]


SUITE = Suite("loading", "Loading CSV", cases, section, judge, NAMES)
