"""How long the README's example keeps a new user waiting."""

import csv
import io
from dataclasses import dataclass

from bench import markdown, process, targets
from bench.results import OURS, BenchmarkError, Record, Results
from bench.settings import ROOT, Settings
from bench.suite import Suite

NAME = "readme-example"
RUNS = 21
CONFIG = ROOT / "examples" / "eitherway.toml"
QUERY = ROOT / "examples" / "buyers.sql"
ANSWERS = [["Elm Books"], ["Fjord Foods"]]


@dataclass(frozen=True)
class Example:
    name: str = NAME

    def prepare(self, settings: Settings) -> None:
        """The tables are in the repository."""

    def command(self, settings: Settings) -> list[str]:
        return [str(settings.binary), "query", "--config", str(CONFIG), "-f", str(QUERY)]

    def measure(self, settings: Settings) -> Record:
        _, *rows = csv.reader(io.StringIO(process.output_of(self.command(settings))))
        if sorted(rows) != ANSWERS:
            raise BenchmarkError(f"eitherway answers {rows}, expected {ANSWERS}")
        return process.time_ours(self.command(settings), RUNS)


def section(results: Results) -> str:
    return markdown.case_table(results, [NAME], {"eitherway (s)": markdown.time_of(OURS)})


def judge(results: Results) -> list[targets.Target]:
    latency = targets.figures(results, [NAME], lambda record: 1000 * targets.seconds(record))
    return [targets.at_most("The README's example answers within 50 ms", latency, 50, " ms")]


SUITE = Suite("example", "The README's example", lambda _: [Example()], section, judge)
