"""The bounds by round as SVG. Importing matplotlib would take longer than most runs."""

import math
from collections.abc import Iterator, Mapping, Sequence

from imin_core.records import Round

_WIDTH, _HEIGHT = 270, 250  # Of one panel.
_LEFT, _RIGHT, _TOP, _BOTTOM = 58, 250, 52, 205  # Of the plot in it.
_LOWER, _UPPER = "#0072b2", "#d55e00"


def bounds_chart(rounds_by_stage: Mapping[str, Sequence[Round]]) -> str:
    """One panel for each stage."""
    panels = "".join(
        f'<g transform="translate({index * _WIDTH})">{"".join(_panel(stage, rounds))}</g>'
        for index, (stage, rounds) in enumerate(rounds_by_stage.items())
    )
    width = _WIDTH * len(rounds_by_stage)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{_HEIGHT}" '
        f'viewBox="0 0 {width} {_HEIGHT}" font-family="sans-serif" font-size="12" fill="#222">'
        f'<rect width="100%" height="100%" fill="white"/>{panels}</svg>'
    )


def _ticks(highest: float) -> list[float]:
    """Round numbers from 0 to at least `highest`."""
    highest = highest if highest > 0 else 1
    power = 10.0 ** math.floor(math.log10(highest / 5))
    step = next(power * factor for factor in (1, 2, 5, 10, 20) if 5 * power * factor >= highest)
    return [step * index for index in range(math.ceil(highest / step) + 1)]


def _panel(stage: str, rounds: Sequence[Round]) -> Iterator[str]:
    ticks = _ticks(max(max(r.lower, r.upper) for r in rounds))

    def x(index: int) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * (index + 0.5) / len(rounds), 1)

    def y(value: float) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * max(value, 0) / ticks[-1], 1)

    middle = (_LEFT + _RIGHT) / 2
    yield _text(middle, 20, stage, 'font-weight="bold" font-size="14"')
    yield _text(middle - 40, 39, "● σᴸ lower", f'fill="{_LOWER}"')
    yield _text(middle + 40, 39, "● σᵁ upper", f'fill="{_UPPER}"')
    yield _text(middle, _HEIGHT - 10, "round")
    yield _text(-(_TOP + _BOTTOM) / 2, 14, "accounts saved", 'transform="rotate(-90)"')
    for tick in ticks:
        label = f"{tick / 1000:g}k" if ticks[-1] >= 10_000 and tick else f"{tick:g}"
        yield f'<path d="M{_LEFT} {y(tick)}H{_RIGHT}" stroke="#ddd"/>'
        yield _text(_LEFT - 6, y(tick) + 4, label, anchor="end")
    for index in range(0, len(rounds), math.ceil(len(rounds) / 10)):
        yield _text(x(index), _BOTTOM + 17, str(rounds[index].number))
    bounds = {_LOWER: [r.lower for r in rounds], _UPPER: [r.upper for r in rounds]}
    for colour, values in bounds.items():
        points = [(x(index), y(value)) for index, value in enumerate(values)]
        line = " ".join(f"{left},{top}" for left, top in points)
        yield f'<polyline points="{line}" fill="none" stroke="{colour}" stroke-width="2"/>'
        yield from (f'<circle cx="{cx}" cy="{cy}" r="3" fill="{colour}"/>' for cx, cy in points)


def _text(x: float, y: float, text: str, style: str = "", anchor: str = "middle") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}" {style}>{text}</text>'
