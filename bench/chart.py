"""Bars for each workload's time over the plain query's, as an SVG picture."""

from collections.abc import Mapping
from html import escape
from math import ceil, floor, log2

from bench.markdown import number

WIDTH, LEFT, RIGHT, TOP, ROW = 760, 230, 700, 64, 18
FASTER, SLOWER, INK, GRID = "#2b7bba", "#d9730d", "#24292f", "#d8dee4"


def svg(groups: Mapping[str, Mapping[str, float]]) -> str:
    """The scale is logarithmic, and bars start at 1, so a win is as long as the opposite loss."""
    exponents = [log2(ratio) for ratios in groups.values() for ratio in ratios.values()]
    low, high = floor(min([-1, *exponents]) - 0.3), ceil(max([1, *exponents]))
    height = TOP + ROW * sum(len(ratios) + 1 for ratios in groups.values()) + 12

    def x(exponent: float) -> float:
        return round(LEFT + (RIGHT - LEFT) * (exponent - low) / (high - low), 1)

    parts = [
        f'<rect width="{WIDTH}" height="{height}" fill="white"/>',
        _text(
            12, 24, "eitherway's time ÷ the plain query's time (left of 1× is faster)", bold=True
        ),
    ]
    for tick in range(low, high + 1):
        stroke = GRID if tick else INK
        parts.append(f'<path d="M{x(tick)} {TOP - 8}V{height - 8}" stroke="{stroke}"/>')
        parts.append(_text(x(tick), TOP - 14, f"{2.0**tick:.3g}×", "middle"))
    y = TOP - 6
    for title, ratios in groups.items():
        y += ROW
        parts.append(_text(12, y, title, bold=True))
        for name, ratio in ratios.items():
            y += ROW
            start, end = sorted([x(0), x(log2(ratio))])
            slower = ratio > 1
            label = (end + 4, "start") if slower else (start - 4, "end")
            parts += [
                _text(24, y, name),
                f'<rect x="{start}" y="{y - 10}" width="{end - start:.1f}" height="12" '
                f'fill="{SLOWER if slower else FASTER}"/>',
                _text(label[0], y, f"{number(ratio)}×", label[1]),
            ]
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" '
        f'viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" font-size="12" fill="{INK}">'
    )
    return "\n".join([opening, *parts, "</svg>\n"])


def _text(x: float, y: float, text: str, anchor: str = "start", bold: bool = False) -> str:
    weight = ' font-weight="bold"' if bold else ""
    return f'<text x="{x:g}" y="{y}" text-anchor="{anchor}"{weight}>{escape(text)}</text>'
