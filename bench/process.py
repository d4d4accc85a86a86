"""Times other processes: eitherway from start to exit, and Python peers under a time limit."""

import json
import multiprocessing
import shlex
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median
from typing import TypeVar

from bench.results import OURS, BenchmarkError, Record, Timing

RUNS = 5
GIVE_UP_SECONDS = 120
T = TypeVar("T")


@dataclass(frozen=True)
class Exit:
    code: int
    seconds: float
    peak_bytes: int


def run(command: Sequence[str], codes: Sequence[int] = (0,)) -> Exit:
    """Runs a command once. Any exit code outside `codes` is an error."""
    launcher = [sys.executable, "-I", "-S", str(Path(__file__).with_name("launcher.py"))]
    done = subprocess.run(
        [*launcher, str(GIVE_UP_SECONDS), *command], capture_output=True, text=True, check=False
    )
    if done.returncode != 0:
        raise BenchmarkError(f"cannot start {shlex.join(command)}\n{done.stderr}")
    code, seconds, peak = done.stdout.split()
    if int(code) not in codes:
        raise BenchmarkError(
            f"exit code {code} after {float(seconds):.1f} s: {shlex.join(command)}\n{done.stderr}"
        )
    return Exit(int(code), float(seconds), int(peak))


def time_ours(command: Sequence[str], runs: int = RUNS, codes: Sequence[int] = (0,)) -> Record:
    """A new record with the median time and the highest peak of memory of several runs."""
    exits = [run(command, codes) for _ in range(runs)]
    return Record(
        {OURS: Timing(median(one.seconds for one in exits))},
        {"peak_bytes": max(one.peak_bytes for one in exits)},
    )


def output_of(command: Sequence[str]) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise BenchmarkError(f"exit code {done.returncode}: {shlex.join(command)}\n{done.stderr}")
    return done.stdout


def expect_explained(binary: Path, arguments: Sequence[str], **expected: object) -> None:
    """Checks fields of `explain`, so that no workload is easier than the page says."""
    report = json.loads(output_of([str(binary), "explain", "--format", "json", *arguments]))
    for name, value in expected.items():
        if report[name] != value:
            raise BenchmarkError(f"explain gives {name} = {report[name]!r}, expected {value!r}")


def time_limited(
    work: Callable[[], T], limit: float, warm_up: Callable[[], None] | None = None
) -> tuple[Timing, T | None]:
    """Runs `work` once in a new interpreter. Starting it, imports and `warm_up` are not timed."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        if warm_up:
            pool.apply(warm_up)
        pool.apply(_receive, (work,))
        try:
            seconds, value = pool.apply_async(partial(_timed, work)).get(limit)
        except multiprocessing.TimeoutError:
            return Timing(limit, stopped=True), None
    return Timing(seconds), value


def _receive(_work: object) -> None:
    """Unpickling the argument imports the modules that it needs."""


def _timed(work: Callable[[], T]) -> tuple[float, T]:
    start = time.perf_counter()
    value = work()
    return time.perf_counter() - start, value
