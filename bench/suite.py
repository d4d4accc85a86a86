"""What a suite gives the harness: cases to measure, a section of the page, and targets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from bench.results import Record, Results
from bench.settings import Settings
from bench.targets import Target


class Case(Protocol):
    @property
    def name(self) -> str:
        """Unique among all suites; `--only` matches it."""

    def prepare(self, settings: Settings) -> None:
        """Generates whatever input is not there yet."""

    def command(self, settings: Settings) -> list[str]:
        """The eitherway command that is timed."""

    def measure(self, settings: Settings) -> Record:
        """Times the programs, and raises `BenchmarkError` on a wrong answer."""


@dataclass(frozen=True)
class Suite:
    name: str
    title: str
    cases: Callable[[Settings], Sequence[Case]]
    section: Callable[[Results], str]
    """Markdown. Any of the cases may be missing from the results."""
    targets: Callable[[Results], list[Target]]
    charted: Sequence[str] = ()
    """The cases whose time against the plain query goes into the chart."""
