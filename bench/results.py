"""Measurements, and the file in which they accumulate from run to run."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

OURS = "eitherway"
PLAIN = "plain"


class BenchmarkError(Exception):
    """A wrong answer, a wrong class or a failed command: the case has no valid time."""


@dataclass(frozen=True)
class Timing:
    seconds: float
    stopped: bool = False
    """It hit a time limit, so `seconds` is a lower bound."""
    differs: bool = False
    """It finished with other answers than the reference."""


@dataclass
class Record:
    """One case's times by program, and its other figures (rows, bytes) by name."""

    times: dict[str, Timing] = field(default_factory=dict)
    figures: dict[str, float] = field(default_factory=dict)
    with_peers: bool = False
    commit: str = ""
    machine: str = ""

    def ratio(self, program: str = OURS, to: str = PLAIN) -> float | None:
        if program not in self.times or to not in self.times:
            return None
        return self.times[program].seconds / self.times[to].seconds


Results = dict[str, Record]


def load(path: Path) -> Results:
    if not path.exists():
        return {}
    results = {}
    for name, fields in json.loads(path.read_text()).items():
        times = {program: Timing(**time) for program, time in fields.pop("times").items()}
        results[name] = Record(times, **fields)
    return results


def save(path: Path, results: Results) -> None:
    draft = path.with_suffix(".draft")
    draft.write_text(json.dumps({name: asdict(r) for name, r in results.items()}, indent=1))
    draft.replace(path)
