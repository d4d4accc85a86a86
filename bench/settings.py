"""What one run of the benchmark was asked to do."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def cores() -> int:
    """The cores that this process may use, which are those that eitherway takes by default."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass(frozen=True)
class Settings:
    binary: Path
    data: Path
    scale: float
    peers: bool
    lincqa: Path | None

    def rows(self, at_full_scale: int) -> int:
        """A table size at this run's scale, never too small to hold every kind of conflict."""
        return max(200, round(at_full_scale * self.scale))

    def at_a_tenth(self) -> "Settings":
        return replace(self, scale=self.scale / 10)

    def output(self, name: str) -> Path:
        """Where a program writes its result."""
        return self.data / "output" / f"{name}.parquet"
