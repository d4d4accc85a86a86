"""Probabilities: a safe plan at scale, and agreement with ProbLog on a small unsafe query."""

from dataclasses import dataclass
from functools import partial

from bench import duck, markdown, process, targets
from bench.data import links
from bench.data.conflicts import Conflicts
from bench.peers import disjunctions
from bench.peers.solver import warm_up
from bench.query import Instance, Query
from bench.results import OURS, BenchmarkError, Record, Results
from bench.settings import Settings
from bench.suite import Case, Suite
from bench.suites import first_order
from bench.workload import Workload

PROBLOG = "problog"
FLAGS = ["--probability", "--exact"]

SAFE = Query({"r": ["r_key"], "s": ["s_key"]}, [("r_key", "s_key")], ["r_out"], {"s": "s_out <> 0"})
SAFE_PROBABILITIES = """
    WITH r_rows AS (
        SELECT r_key, r_out, 1 / count(*) OVER (PARTITION BY r_key) AS p
        FROM (SELECT DISTINCT * FROM r)
    ), r_blocks AS (
        SELECT r_key, r_out, sum(p) AS p FROM r_rows GROUP BY ALL
    ), s_blocks AS (
        SELECT s_key, avg((s_out <> 0)::INTEGER) AS q FROM (SELECT DISTINCT * FROM s) GROUP BY ALL
    )
    SELECT r_out, 1 - product(1 - p * q) AS probability
    FROM r_blocks JOIN s_blocks ON r_key = s_key WHERE q > 0 GROUP BY r_out"""


@dataclass(frozen=True)
class AgainstProbLog:
    """The size is chosen for ProbLog, so it does not follow `--scale`."""

    name: str = "unsafe-path"
    data = links.linked(300, conflicts=Conflicts(share=0.5))

    def _instance(self, settings: Settings) -> Instance:
        return Instance(links.query("rs st", "r_out t_out"), self.data.folder(settings))

    def prepare(self, settings: Settings) -> None:
        self.data.generate(settings)

    def command(self, settings: Settings) -> list[str]:
        options = [*FLAGS, "-o", str(settings.output(OURS))]
        return [str(settings.binary), "query", *options, *self._instance(settings).arguments()]

    def measure(self, settings: Settings) -> Record:
        instance, ours = self._instance(settings), settings.output(OURS)
        process.expect_explained(settings.binary, instance.arguments(), safe=False)
        ours.unlink(missing_ok=True)
        record = process.time_ours(self.command(settings))
        record.figures["answers"] = duck.count(duck.literal(ours))
        # ProbLog is the reference here, so it runs even when peers are left out.
        solve = partial(disjunctions.solve, instance, settings.output(PROBLOG))
        record.times[PROBLOG], _ = process.time_limited(solve, process.GIVE_UP_SECONDS, warm_up)
        if record.times[PROBLOG].stopped:
            raise BenchmarkError("ProbLog did not finish, so there is nothing to compare with")
        if wrong := duck.difference(ours, settings.output(PROBLOG)):
            raise BenchmarkError(f"eitherway and ProbLog disagree: {wrong}")
        return record


def cases(settings: Settings) -> list[Case]:
    data = links.linked(settings.rows(first_order.ROWS))
    safe = Workload("safe", data, SAFE, {"safe": True}, lambda _: SAFE_PROBABILITIES, FLAGS)
    return [safe, AgainstProbLog()]


def section(results: Results) -> str:
    columns = {
        "Answers": markdown.count_of("answers"),
        **markdown.AGAINST_PLAIN,
        "ProbLog (s)": markdown.time_of(PROBLOG),
    }
    return markdown.case_table(results, ["safe", "unsafe-path"], columns)


def judge(results: Results) -> list[targets.Target]:
    # A disagreement fails the case, so a record is proof of agreement.
    record = results.get("unsafe-path")
    agreed = f"all {record.figures['answers']:.0f} answers within 1e-9" if record else "–"
    safe = targets.figures(results, ["safe"])
    return [
        targets.at_most("Probabilities of a safe query: at most 3× the plain query", safe, 3),
        targets.Target("Probabilities agree with ProbLog", agreed, True if record else None),
    ]


SUITE = Suite("probability", "Probabilities", cases, section, judge, ["safe"])
