"""Judges figures against bounds. A target with a case missing is never reported as met."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from statistics import geometric_mean

from bench import markdown
from bench.markdown import number
from bench.results import OURS, Record, Results

Figures = Mapping[str, float | None]


@dataclass(frozen=True)
class Target:
    claim: str
    figure: str
    met: bool | None
    """None while some of its cases are not measured and none of the others misses."""


def table(targets: Iterable[Target]) -> str:
    verdicts = {True: "yes", False: "NO", None: "not fully measured"}
    rows = ([target.claim, target.figure, verdicts[target.met]] for target in targets)
    return markdown.table(["Target", "Measured", "Met"], rows)


def figures(
    results: Results, names: Iterable[str], figure: Callable[[Record], float | None] = Record.ratio
) -> Figures:
    """A figure for each case, by default eitherway's time over the plain query's."""
    return {name: figure(results[name]) if name in results else None for name in names}


def seconds(record: Record) -> float:
    return record.times[OURS].seconds


def quotient(results: Results, above: str, below: str) -> float | None:
    """eitherway's time in one case over its time in another."""
    if above not in results or below not in results:
        return None
    return seconds(results[above]) / seconds(results[below])


def at_most(claim: str, values: Figures, bound: float, unit: str = "×") -> Target:
    return _judge(claim, values, lambda value: value - bound, unit)


def at_least(claim: str, values: Figures, bound: float, unit: str = "×") -> Target:
    return _judge(claim, values, lambda value: bound - value, unit)


def mean_at_most(claim: str, values: Figures, bound: float) -> Target:
    known = _known(values)
    if not known:
        return Target(claim, "–", None)
    mean = geometric_mean(known.values())
    met = mean <= bound if len(known) == len(values) else None
    return Target(claim, f"{number(mean)}× over {len(known)} queries", met)


def _known(values: Figures) -> dict[str, float]:
    return {name: value for name, value in values.items() if value is not None}


def _judge(claim: str, values: Figures, excess: Callable[[float], float], unit: str) -> Target:
    known = _known(values)
    if not known:
        return Target(claim, "–", None)
    worst = max(known, key=lambda name: excess(known[name]))
    misses = sum(excess(value) > 0 for value in known.values())
    figure = number(known[worst]) + unit
    if len(values) > 1:
        figure += f" at worst (`{worst}`); {len(known) - misses} of {len(values)} meet it"
    if misses:
        return Target(claim, figure, False)
    return Target(claim, figure, True if len(known) == len(values) else None)
