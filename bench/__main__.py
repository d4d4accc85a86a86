"""Measures eitherway beside its peers, checks every answer, and writes docs/performance.md."""

import argparse
import os
import re
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

import duckdb

from bench import markdown, page, provenance, results, targets
from bench.results import BenchmarkError, Record
from bench.settings import ROOT, Settings
from bench.suite import Case
from bench.suites import SUITES

PAGE = ROOT / "docs" / "performance.md"


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    add = parser.add_argument
    binary, data = ROOT / "target" / "release" / "eitherway", ROOT / "target" / "bench"
    add("--binary", type=Path, default=binary, metavar="PATH", help="the eitherway to measure")
    add("--data", type=Path, default=data, metavar="DIR", help="for generated tables and results")
    add("--scale", type=float, default=1.0, metavar="F", help="multiplies all table sizes")
    add(
        "--only",
        default=".*",
        metavar="PATTERN",
        help="a regular expression that matches the whole name of a workload or of a suite "
        f"({', '.join(suite.name for suite in SUITES)})",
    )
    add("--no-peers", action="store_true", help="time only eitherway and the plain query")
    add("--lincqa", type=Path, metavar="CHECKOUT", help="also run LinCQA's published SQL")
    step = parser.add_mutually_exclusive_group().add_argument
    step("--list", action="store_true", help="print each workload's eitherway command")
    step("--generate-only", action="store_true", help="write the tables and the right answers")
    step("--page-only", action="store_true", help="write the page from the saved results")
    options = parser.parse_args()
    if options.scale <= 0:
        parser.error("--scale must be above 0")
    if options.page_only and options.scale != 1:
        parser.error("the page is written from full-scale results only: leave out --scale")
    if options.lincqa and not (options.lincqa / "benchmarks").is_dir():
        parser.error(f"{options.lincqa} is not a checkout of LinCQA: it has no folder `benchmarks`")
    if not (options.list or options.generate_only or options.page_only or options.binary.exists()):
        parser.error(f"{options.binary} does not exist: use bench/run, or give --binary")
    try:
        re.compile(options.only)
    except re.error as error:
        parser.error(f"--only is not a regular expression: {error}")
    return options


def prepare(cases: Sequence[Case], settings: Settings) -> None:
    print(f"Preparing the data of {len(cases)} workloads in {settings.data}", flush=True)
    settings.output(results.OURS).parent.mkdir(parents=True, exist_ok=True)
    for case in cases:
        case.prepare(settings)
    # Otherwise the new files would be written to disk during the first measurements.
    os.sync()


def measure(cases: Sequence[Case], settings: Settings, file: Path) -> list[str]:
    """Saves each case's record as soon as it is there. Returns the names of those that failed."""
    saved, failed = results.load(file), []
    commit, machine = provenance.commit(), provenance.machine()
    for case in cases:
        try:
            record = case.measure(settings)
        except (BenchmarkError, duckdb.Error) as error:
            print(f"{case.name}: FAILED: {error}", file=sys.stderr, flush=True)
            failed.append(case.name)
            saved.pop(case.name, None)
        else:
            print(summary(case.name, record), flush=True)
            record.with_peers, record.commit, record.machine = settings.peers, commit, machine
            # A quick run for tuning must not take the peers' figures off the page.
            if settings.peers or not saved.get(case.name, record).with_peers:
                saved[case.name] = record
        results.save(file, saved)
    return failed


def summary(name: str, record: Record) -> str:
    parts = [f"{program} {markdown.time_of(program)(record)} s" for program in record.times]
    if ratio := record.ratio():
        parts.insert(0, f"{markdown.number(ratio)}× plain")
    parts += [
        f"{figure.removesuffix('_bytes')} {value / 1e6:.0f} MB"
        if figure.endswith("_bytes")
        else f"{figure} {value:.0f}"
        for figure, value in record.figures.items()
    ]
    return f"{name:<28}{', '.join(parts)}"


def main() -> None:
    options = parse_options()
    binary, data = options.binary.resolve(), options.data.resolve()
    settings = Settings(binary, data, options.scale, not options.no_peers, options.lincqa)
    cases = [
        case
        for suite in SUITES
        for case in suite.cases(settings)
        if re.fullmatch(options.only, suite.name) or re.fullmatch(options.only, case.name)
    ]
    if not cases:
        sys.exit(f"no workload or suite is named `{options.only}`: see --list")
    if options.list:
        for case in cases:
            print(f"{case.name}\t{shlex.join(case.command(settings))}")
        return

    if not options.page_only:
        prepare(cases, settings)
    if options.generate_only:
        return

    file = data / f"results-scale{options.scale:g}.json"
    if not options.page_only and (failed := measure(cases, settings, file)):
        sys.exit(f"FAILED, so the page was not written: {', '.join(failed)}")
    saved = results.load(file)
    if not saved:
        sys.exit(f"{file} holds no results: run the benchmark first")
    print(f"\n{targets.table(target for suite in SUITES for target in suite.targets(saved))}")
    if options.scale == 1 and settings.peers:
        page.write(PAGE, SUITES, saved)
        print(f"\nWrote {PAGE}")


if __name__ == "__main__":
    main()
