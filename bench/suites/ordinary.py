"""Everyday queries beside the fast path: a lookup, a sum, a union, comparisons and a fan-out."""

from dataclasses import dataclass, replace

from bench import duck, markdown, process, reference, targets
from bench.data import links
from bench.data.conflicts import ONE_KEY_IN_TWENTY
from bench.data.files import Dataset
from bench.data.tpch import KEYS, tpch
from bench.query import Instance, Query
from bench.results import OURS, PLAIN, BenchmarkError, Record, Results
from bench.settings import Settings
from bench.suite import Case, Suite
from bench.suites import tpch_queries
from bench.workload import Workload

ROWS = 5_000_000
FAN_OUTS = {"fan-out-10": (5_000_000, 10), "fan-out-100": (1_000_000, 100)}
"""The rows of each table, and the partners of each row."""
NAMES = ["lookup", "sum", "union", "comparison", "band", *FAN_OUTS]

SUM = Query({"r": ["r_key"]}, [], [], sums={"total": "r_out"})
UNION = Query(
    {"s": ["s_key"], "t": ["t_key"]},
    [],
    [],
    text="SELECT s_key, s_out FROM s UNION SELECT t_key, t_out FROM t",
)
CERTAIN_UNION = " UNION ".join(
    f"SELECT {t}_key, min({t}_out) AS {t}_out FROM {t} GROUP BY 1 "
    f"HAVING min({t}.{t}_out) = max({t}.{t}_out)"
    for t in "st"
)
COMPARISON = replace(links.query("rs", "r_key"), filters={"s": "r_out % 4 < s_out"})
CERTAIN_COMPARISON = """
    SELECT r_key FROM r LEFT JOIN (SELECT s_key, min(s_out) AS least FROM s GROUP BY 1)
    ON r_s = s_key GROUP BY 1 HAVING bool_and(coalesce(r_out % 4 < least, false))"""
BAND = Query(
    {table: KEYS[table] for table in ("supplier", "customer")},
    [],
    ["s_suppkey", "c_custkey"],
    {"customer": "c_acctbal BETWEEN s_acctbal - 1 AND s_acctbal + 1"},
)
CERTAIN_BAND = """
    SELECT s_suppkey, c_custkey
    FROM (SELECT s_suppkey, min(s_acctbal) AS low, max(s_acctbal) AS high
          FROM supplier GROUP BY 1) AS s,
         (SELECT c_custkey, min(c_acctbal) AS low, max(c_acctbal) AS high
          FROM customer GROUP BY 1) AS c
    WHERE c.low >= s.high - 1 AND c.low <= s.low + 1 AND c.high <= s.low + 1"""
FAN_OUT = Query({"r": ["r_key"], "s": ["s_key"]}, [("r_z", "s_z")], [], sums={"n": "1"})
DRAWS = [*(f"hash(key, z, {seed})" for seed in range(3)), "partners", "-partners"]
"""How each sampled repair picks its row of a key: three at random, and two greedily."""


@dataclass(frozen=True)
class FanOut:
    """A count whose exact range is out of reach, and so is compared with sampled repairs."""

    name: str
    data: Dataset

    def prepare(self, settings: Settings) -> None:
        self.data.generate(settings)

    def command(self, settings: Settings) -> list[str]:
        return Workload(self.name, self.data, FAN_OUT).command(settings)

    def measure(self, settings: Settings) -> Record:
        record = process.time_ours(self.command(settings))
        views = Instance(FAN_OUT, self.data.folder(settings)).views()
        record.times[PLAIN] = duck.time_sql(views, duck.copy(FAN_OUT.sql(), settings.output(PLAIN)))
        with duck.connect(views) as connection:
            ((low, high, exact),) = connection.sql(
                f"FROM {duck.literal(settings.output(OURS))}"
            ).fetchall()
            counts = [connection.sql(_count_in_repair(draw)).fetchall()[0][0] for draw in DRAWS]
        if not low <= min(counts) <= max(counts) <= high:
            raise BenchmarkError(f"repairs give {counts}, and eitherway {low} to {high}")
        ends = {"low": low, "high": high, "least": min(counts), "greatest": max(counts)}
        record.figures |= {"answers": 1, "exact": exact, **ends}
        return record


def _count_in_repair(draw: str) -> str:
    def counts(table: str, other: str) -> str:
        return f"""(SELECT z, count(*) AS n FROM (
            SELECT arg_min(z, {draw}) AS z FROM (
                SELECT {table}_key AS key, {table}_z AS z, coalesce(n, 0) AS partners
                FROM {table} LEFT JOIN (SELECT {other}_z, count(*) AS n FROM {other} GROUP BY 1)
                ON {table}_z = {other}_z)
            GROUP BY key) GROUP BY z)"""

    return f"SELECT sum(a.n * b.n) FROM {counts('r', 's')} a JOIN {counts('s', 'r')} b USING (z)"


def cases(settings: Settings) -> list[Case]:
    linked = links.linked(settings.rows(ROWS), conflicts=ONE_KEY_IN_TWENTY)
    orders = tpch(settings.scale, ONE_KEY_IN_TWENTY)
    return [
        Workload("lookup", orders, tpch_queries.lookup(settings.scale)),
        Workload("sum", linked, SUM, expected=reference.ranges),
        Workload("union", linked, UNION, {}, lambda _: CERTAIN_UNION),
        Workload("comparison", linked, COMPARISON, {}, lambda _: CERTAIN_COMPARISON),
        Workload("band", orders, BAND, {}, lambda _: CERTAIN_BAND),
        *(
            FanOut(name, links.fanned(settings.rows(rows), partners, ONE_KEY_IN_TWENTY))
            for name, (rows, partners) in FAN_OUTS.items()
        ),
    ]


def section(results: Results) -> str:
    def gap(end: str, reached: str) -> markdown.Column:
        return lambda record: f"{abs(record.figures[end] / record.figures[reached] - 1):.2%}"

    columns = {
        "Answers": markdown.count_of("answers"),
        **markdown.AGAINST_PLAIN,
        "Memory (MB)": markdown.count_of("peak_bytes", 1e6),
    }
    ranges = {
        "Low": markdown.count_of("low"),
        "High": markdown.count_of("high"),
        "Exact": lambda record: "yes" if record.figures["exact"] else "no",
        "Below the least sampled repair": gap("low", "least"),
        "Above the greatest": gap("high", "greatest"),
    }
    tables = [(NAMES, columns), (list(FAN_OUTS), ranges)]
    return "\n\n".join(markdown.case_table(results, *table) for table in tables)


def judge(results: Results) -> list[targets.Target]:
    ratios = targets.figures(results, NAMES)
    return [targets.at_most("Ordinary queries: none above 3× the plain query", ratios, 3)]


SUITE = Suite("ordinary", "Ordinary queries", cases, section, judge, NAMES)
