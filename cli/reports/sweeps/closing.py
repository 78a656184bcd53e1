"""How the certificates' bounds close, round by round, across a sweep."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure as Canvas
from numpy.typing import NDArray

from cli.reports.canvas import PAGE_WIDTH, is_narrow, legible, plain_numbers, set_size
from cli.reports.model import Block, Figure
from cli.reports.sweeps.methods import Methods
from db.comparing.points import Point, grouped
from db.queries.run_data import rounds_of
from imin_core.records import Round
from imin_core.running.plan import CERTIFY

_MOST_PANELS = 9
_HIGHEST = 2.0  # Early upper bounds can be many times the last.

Curves = Mapping[str, NDArray[np.float64]]  # By method: a row of lower and upper for each round.


def closing_bounds(points: Sequence[Point], methods: Methods) -> Iterator[Block]:
    done = {point: [c.run_id or 0 for c in point.cells if c.figures] for point in points}
    rounds = rounds_of([run for runs in done.values() for run in runs], CERTIFY.name)
    panels: dict[str, dict[str, NDArray[np.float64]]] = {}
    for group in grouped(points, ["dataset", "method"]):
        proofs = [rounds[run] for point in group for run in done[point] if run in rounds]
        if proofs := [proof for proof in proofs if proof[-1].upper]:
            grid = group[0].grid
            panels.setdefault(grid["dataset"], {})[grid["method"]] = _mean_shares(proofs)
    if panels:
        caption = (
            "The certificate's bounds by round, as shares of each run's last upper bound. Filled "
            "marks are the least that the answer saves, and hollow ones the most that any answer "
            "within the run's limits saves. They are means over a method's cells; a proof that has "
            "ended keeps its last bounds. The ratio is proved on its own, and can be higher than "
            "the lower bound over the upper."
        )
        if len(panels) > _MOST_PANELS:
            caption += f" These are the first {_MOST_PANELS} of {len(panels):,} data sets."
        shown = dict(list(panels.items())[:_MOST_PANELS])
        yield Figure("bounds-by-round", caption, partial(_draw, shown, methods))


def _mean_shares(proofs: Sequence[Sequence[Round]]) -> NDArray[np.float64]:
    longest = max(map(len, proofs))
    padded = ([*proof, *[proof[-1]] * (longest - len(proof))] for proof in proofs)
    bounds = np.array([[(one.lower, one.upper) for one in proof] for proof in padded])
    return np.asarray((bounds / bounds[:, -1:, 1:]).mean(axis=0))


def _draw(panels: Mapping[str, Curves], methods: Methods, canvas: Canvas) -> None:
    across = 1 if is_narrow(canvas) else min(len(panels), 3)
    down, keys = math.ceil(len(panels) / across), {}
    for place, (dataset, curves) in enumerate(panels.items()):
        axes = canvas.add_subplot(down, across, place + 1)
        for name, shares in curves.items():
            numbers, look = np.arange(1, len(shares) + 1), methods[name].look
            axes.plot(numbers, shares[:, 1], **look(markerfacecolor="white", markeredgewidth=0.8))
            (keys[name],) = axes.plot(numbers, shares[:, 0], **look())
        top = min(max(shares.max() for shares in curves.values()), _HIGHEST)
        last = max(map(len, curves.values()))
        axes.set(
            title=legible(dataset), xlabel="Round", xlim=(0.6, last + 0.4), ylim=(0, 1.05 * top)
        )
        axes.set_xticks(range(1, last + 1, 1 + last // 9))
        plain_numbers(axes.yaxis)
        if place % across == 0:
            axes.set_ylabel("Share of the last upper bound")
    columns, names = 2 if across == 1 else 3, [legible(methods[name].name, 22) for name in keys]
    set_size(
        canvas, 4.4 if across == 1 else PAGE_WIDTH, 2.3 * down + 0.2 * -(-len(keys) // columns)
    )
    canvas.legend(keys.values(), names, loc="outside upper center", ncols=columns)
