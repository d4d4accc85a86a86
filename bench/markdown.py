"""Tables and numbers as the page spells them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from statistics import geometric_mean

from bench.results import OURS, PLAIN, Record, Results

Column = Callable[[Record], str]


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    body = list(rows)
    if not body:
        return "Not measured."
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *body])


def case_table(results: Results, names: Iterable[str], columns: Mapping[str, Column]) -> str:
    """A row for each of these cases that has been measured."""
    return table(
        ["Workload", *columns],
        (
            [f"`{name}`", *(column(results[name]) for column in columns.values())]
            for name in names
            if name in results
        ),
    )


def mean_ratio(results: Results, names: Iterable[str]) -> str:
    """A sentence on the ratios of those of the cases that have been measured."""
    ratios = [ratio for name in names if name in results and (ratio := results[name].ratio())]
    if not ratios:
        return ""
    return (
        f"The ratios of {len(ratios)} queries have a geometric mean of "
        f"{number(geometric_mean(ratios))}, and the highest is {number(max(ratios))}."
    )


def number(value: float | None) -> str:
    if value is None:
        return "–"
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}" if value >= 10 else f"{value:.2f}"


def time_of(program: str) -> Column:
    """Seconds; `>` marks a time limit and `†` answers that differ from the reference."""

    def cell(record: Record) -> str:
        time = record.times.get(program)
        if time is None:
            return "–"
        digits = f"{time.seconds:.3f}" if time.seconds < 1 else number(time.seconds)
        return "> " * time.stopped + digits + " †" * time.differs

    return cell


def ratio_of(program: str, to: str) -> Column:
    def cell(record: Record) -> str:
        ratio = record.ratio(program, to)
        if ratio is None:
            return "–"
        bound = "> " if record.times[program].stopped else "< " * record.times[to].stopped
        return bound + number(ratio)

    return cell


def count_of(figure: str, per: float = 1) -> Column:
    return lambda r: f"{r.figures[figure] / per:,.0f}" if figure in r.figures else "–"


ANSWERS: Mapping[str, Column] = {"Certain": count_of("answers"), "Possible": count_of("possible")}
AGAINST_PLAIN: Mapping[str, Column] = {
    "eitherway (s)": time_of(OURS),
    "Plain (s)": time_of(PLAIN),
    "Ratio": ratio_of(OURS, PLAIN),
}
