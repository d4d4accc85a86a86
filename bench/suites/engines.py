"""A first-order and a coNP-complete query inside PostgreSQL and Spark."""

import re
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from statistics import median

import pyarrow.parquet as pq

from bench import engines, markdown, process, targets
from bench.query import Instance
from bench.results import OURS, PLAIN, BenchmarkError, Record, Results, Timing
from bench.settings import ROOT, Settings
from bench.suite import Suite
from bench.suites import cyclic, first_order
from bench.workload import Workload

ROWS = 1_000_000
RUNS = 3
ENGINES = {"postgres": engines.postgres, "spark": engines.spark}
WARM_UP_RUNS = {"postgres": 0, "spark": 1}
"""Loading leaves PostgreSQL's tables in the cache, but Spark's JVMs have yet to compile."""
FIRST_ORDER = [f"{engine}-path" for engine in ENGINES]
ALL = [f"{engine}-{query}" for engine in ENGINES for query in ("path", "non-key-join")]


@dataclass(frozen=True)
class OnEngine:
    name: str
    start: Callable[[Instance], AbstractContextManager[engines.Engine]]
    warm_up_runs: int
    workload: Workload

    def prepare(self, settings: Settings) -> None:
        self.workload.prepare(settings)

    def command(self, settings: Settings) -> list[str]:
        """The server lives only as long as the measurement, so there is no shorter way."""
        return [str(ROOT / "bench" / "run"), "--scale", f"{settings.scale:g}", "--only", self.name]

    def measure(self, settings: Settings) -> Record:
        instance, sql = self.workload.instance(settings), self.workload.query.sql()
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
        self.workload.check(settings)
        (returned,) = re.findall(r"([\d,]+) rows? came back", answers.summary)
        figures = {
            "version": engine.version,
            "answers": len(answers),
            "possible": possible,
            "returned": int(returned.replace(",", "")),
        }
        times = {name: Timing(median(runs[-RUNS:])) for name, runs in seconds.items()}
        return Record(times, figures)


def cases(settings: Settings) -> list[OnEngine]:
    rows = settings.rows(ROWS)
    workloads = [first_order.path("path", rows), cyclic.workload("non-key-join", rows)]
    return [
        OnEngine(f"{engine}-{workload.name}", start, WARM_UP_RUNS[engine], workload)
        for engine, start in ENGINES.items()
        for workload in workloads
    ]


def section(results: Results) -> str:
    columns: dict[str, markdown.Column] = {
        "Engine's version": lambda record: f"{record.figures['version']:g}",
        **markdown.ANSWERS,
        "Rows that came back": markdown.count_of("returned"),
        **markdown.AGAINST_PLAIN,
    }
    return markdown.case_table(results, ALL, columns)


def judge(results: Results) -> list[targets.Target]:
    claim = "First-order, on PostgreSQL and Spark: at most 4× the plain query there"
    return [targets.at_most(claim, targets.figures(results, FIRST_ORDER), 4)]


SUITE = Suite("engines", "Inside PostgreSQL and Spark", cases, section, judge)
