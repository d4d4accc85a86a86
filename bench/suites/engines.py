"""Queries inside PostgreSQL and Spark, and files larger than the memory limit inside DuckDB."""

import re
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median

import pyarrow.parquet as pq

from bench import duck, engines, markdown, process, targets
from bench.data import links
from bench.data.conflicts import Conflicts
from bench.data.files import Dataset, Rng
from bench.query import Instance, Query
from bench.results import OURS, PLAIN, BenchmarkError, Record, Results, Timing
from bench.settings import ROOT, Settings
from bench.suite import Case, Suite
from bench.suites import cyclic, first_order
from bench.workload import Workload

ROWS = 1_000_000
RUNS = 3
ENGINES = {"postgres": engines.postgres, "spark": engines.spark}
WARM_UP_RUNS = {"postgres": 0, "spark": 1}
"""Loading leaves PostgreSQL's tables in the cache, but Spark's JVMs have yet to compile."""

ONE_KEY_IN_A_HUNDRED = Conflicts(share=2 / 101)
GENERAL_QUERIES = {
    "left-join": "SELECT r_key, s_out FROM r LEFT JOIN s ON r_s = s_key",
    "not-exists": "SELECT s_key FROM s WHERE NOT EXISTS (SELECT 1 FROM r WHERE r_s = s_key)",
    "having": """SELECT s_key, SUM(r_out) AS total FROM r JOIN s ON r_s = s_key
        GROUP BY s_key HAVING COUNT(*) > 1""",
    "deduplication": """SELECT r_key, s_out FROM (SELECT r_key, r_s,
        ROW_NUMBER() OVER (PARTITION BY r_s ORDER BY r_out DESC) AS n FROM r) AS latest
        JOIN s ON r_s = s_key WHERE n = 1""",
}
FIRST_ORDER = [f"{engine}-path" for engine in ENGINES]
GENERAL = [f"{engine}-{query}" for engine in ENGINES for query in GENERAL_QUERIES]
ALL = [f"{e}-{query}" for e in ENGINES for query in ("path", "non-key-join", *GENERAL_QUERIES)]

LARGE = "duckdb-4gb"
LARGE_ROWS = 32_000_000
"""Of 128 bytes each."""
LARGE_QUERY = Query(
    keys={"events": ["id"]},
    joins=[],
    outputs=["id", "account"],
    filters={"events": "amount > 990 AND note > 'f'"},
)


@dataclass(frozen=True)
class OnEngine:
    name: str
    start: Callable[[Instance], AbstractContextManager[engines.Engine]]
    warm_up_runs: int
    workload: Workload
    general: str | None = None
    """SQL to run in place of the workload's own. It is checked against eitherway on the files."""

    def prepare(self, settings: Settings) -> None:
        self.workload.prepare(settings)

    def command(self, settings: Settings) -> list[str]:
        """The server lives only as long as the measurement, so there is no shorter way."""
        return [str(ROOT / "bench" / "run"), "--scale", f"{settings.scale:g}", "--only", self.name]

    def measure(self, settings: Settings) -> Record:
        instance, sql = self.workload.instance(settings), self.general or self.workload.query.sql()
        process.expect_explained(settings.binary, instance.arguments(), **self.workload.explained)
        eitherway = engines.package(settings.binary, settings.data / "python")
        keywords = {"keys": instance.query.keys, "timeout": process.GIVE_UP_SECONDS}
        seconds: dict[str, list[float]] = {PLAIN: [], OURS: []}
        with self.start(instance) as engine:
            # They take turns, so that neither has the warmer engine.
            for _ in range(self.warm_up_runs + RUNS):
                start = time.perf_counter()
                possible = engine.fetch(sql)
                between = time.perf_counter()
                try:
                    answers = eitherway.query(sql, **keywords, **engine.keywords)
                except eitherway.Error as error:
                    raise BenchmarkError(str(error)) from error
                seconds[PLAIN].append(between - start)
                seconds[OURS].append(time.perf_counter() - between)

        pq.write_table(answers.to_arrow(), settings.output(OURS))
        if self.general:
            files, expected = (
                {t: instance.path(t) for t in instance.query.keys},
                settings.output("files"),
            )
            eitherway.query(sql, files, output=expected, **keywords)
            if wrong := duck.difference(settings.output(OURS), expected):
                raise BenchmarkError(f"the engine and the files differ: {wrong}")
        else:
            self.workload.check(settings)
        (returned,) = re.findall(r"([\d,]+) rows? came back", answers.summary)
        figures = {
            "version": engine.version,
            "answers": len(answers),
            "possible": possible,
            "returned": int(returned.replace(",", "")),
            "in_conflict": _rows_in_conflict(instance),
        }
        times = {name: Timing(median(runs[-RUNS:])) for name, runs in seconds.items()}
        return Record(times, figures)


def _rows_in_conflict(instance: Instance) -> int:
    return sum(
        duck.count(
            f"(FROM {duck.literal(instance.path(table))} "
            f"QUALIFY count(*) OVER (PARTITION BY {', '.join(key)}) > 1)"
        )
        for table, key in instance.query.keys.items()
    )


def _events(rows: int) -> Dataset:
    """Every hundredth key has a second row, far from its first. All four columns are used."""

    def write(folder: Path, _: Rng) -> None:
        keys = rows * 100 // 101
        select = f"""SELECT CASE WHEN i < {keys} THEN i ELSE (i - {keys}) * 100 END AS id,
            (hash(i) % 1000000)::BIGINT AS account, (hash(i, 1) % 1000)::BIGINT AS amount,
            repeat(left(md5(i::TEXT), 25), 4) AS note FROM range({rows}) AS t (i)"""
        with duck.connect() as connection:
            connection.execute(duck.copy(select, folder / "events.parquet"))

    return Dataset(f"events-{rows}", write)


def cases(settings: Settings) -> list[Case]:
    rows = settings.rows(ROWS)
    workloads = [first_order.path("path", rows), cyclic.workload("non-key-join", rows)]
    data = links.linked(rows, conflicts=ONE_KEY_IN_A_HUNDRED)
    path = Workload("path", data, links.query("rs", "r_key s_out"))
    found: list[Case] = []
    for engine, start in ENGINES.items():
        base = OnEngine(engine, start, WARM_UP_RUNS[engine], path)
        found += [replace(base, name=f"{engine}-{w.name}", workload=w) for w in workloads]
        found += [
            replace(base, name=f"{engine}-{n}", general=q) for n, q in GENERAL_QUERIES.items()
        ]
    flags = ["--db", "duckdb", "--memory-limit", "1GB"]
    return [
        *found,
        Workload(
            LARGE, _events(settings.rows(LARGE_ROWS)), LARGE_QUERY, flags=flags, plain_limit=None
        ),
    ]


def section(results: Results) -> str:
    columns: dict[str, markdown.Column] = {
        "Engine's version": lambda record: f"{record.figures['version']:g}",
        **markdown.ANSWERS,
        "Rows that came back": markdown.count_of("returned"),
        **markdown.AGAINST_PLAIN,
    }
    large = {
        "Answers": markdown.count_of("answers"),
        "eitherway (s)": markdown.time_of(OURS),
        "Peak (MB)": markdown.count_of("peak_bytes", 1e6),
    }
    tables = [
        markdown.case_table(results, ALL, columns),
        markdown.case_table(results, [LARGE], large),
    ]
    return "\n\n".join(tables)


def _surplus(record: Record) -> float:
    figures = record.figures
    return (figures["returned"] - figures["answers"]) / figures["in_conflict"]


def judge(results: Results) -> list[targets.Target]:
    peak = targets.figures(results, [LARGE], lambda record: record.figures["peak_bytes"] / 1e6)
    return [
        targets.at_most(
            "First-order, on PostgreSQL and Spark: at most 4× the plain query there",
            targets.figures(results, FIRST_ORDER),
            4,
        ),
        targets.at_most(
            "General SQL, on PostgreSQL and Spark: at most 4× the plain query there",
            targets.figures(results, GENERAL),
            4,
        ),
        targets.at_most(
            "General SQL returns its result, and at most 10× the rows in conflict",
            targets.figures(results, GENERAL, _surplus),
            10,
        ),
        targets.at_most("4 GB of Parquet columns run through DuckDB in 1 GB", peak, 1000, " MB"),
    ]


SUITE = Suite("engines", "Inside PostgreSQL, Spark and DuckDB", cases, section, judge)
