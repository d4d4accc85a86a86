"""Rewrites the generated part of the performance page, and its chart."""

from collections.abc import Sequence
from pathlib import Path

from bench import chart
from bench.results import Results
from bench.suite import Suite

BEGIN = "<!-- Written by bench/run: begin -->"
END = "<!-- Written by bench/run: end -->"


def write(page: Path, suites: Sequence[Suite], results: Results) -> None:
    picture = page.with_suffix(".svg")
    ratios = {suite.title: _ratios(suite, results) for suite in suites}
    picture.write_text(chart.svg({title: group for title, group in ratios.items() if group}))

    commits = ", ".join(dict.fromkeys(record.commit for record in results.values()))
    machines = " and on ".join(dict.fromkeys(record.machine for record in results.values()))
    parts = [
        f"Measured at commit {commits}, on {machines}.",
        f"![Each workload's time relative to the plain query]({picture.name})",
    ]
    for suite in suites:
        parts += [f"### {suite.title}", suite.section(results)]
    before, rest = page.read_text().split(BEGIN)
    _, after = rest.split(END)
    page.write_text("\n\n".join([before + BEGIN, *parts, END + after]))


def _ratios(suite: Suite, results: Results) -> dict[str, float]:
    measured = (name for name in suite.charted if name in results)
    return {name: ratio for name in measured if (ratio := results[name].ratio())}
