"""Simulates the answer on fresh worlds, each with and without the blockers."""

import math
from typing import Any

import numpy as np

from imin_core.kernels.cascades import Savings
from imin_core.records import Outcome
from imin_core.sampling.context import Context, Inputs
from imin_core.sampling.streams import ceiling_note
from imin_core.sampling.worlds import SavingSampler

PRECISION = 0.02
_Z_95 = 1.959964
# Fewer would miss rare large cascades, and the interval with them.
_FEWEST_WORLDS = 10_000
_MOST_WORLDS = 4_000_000
_BYTES_FOR_A_WORLD = 8
_SPARE = 1.03
_MOST_GROWTH = 4  # Between two looks at the interval, whose width is itself an estimate.


class _Totals:
    def __init__(self, blockers: int, nodes: int) -> None:
        self.worlds = 0
        self.before: list[Any] = []
        self.after: list[Any] = []
        self.gains = np.zeros(blockers, np.int64)
        self.square_gains = np.zeros(blockers)
        self.times_saved = np.zeros(nodes + 1, np.int64)

    def add(self, savings: Savings) -> None:
        self.worlds += len(savings.before)
        self.before.append(savings.before)
        self.after.append(savings.after)
        self.gains += savings.gains
        self.square_gains += savings.square_gains
        self.times_saved += savings.times_saved

    def by_prefix(self) -> tuple[Any, Any]:
        """The mean saving of each prefix, the empty one first, and its 95% margin."""
        means = np.cumsum(np.append(0, self.gains)) / self.worlds
        mean_squares = np.cumsum(np.append(0, self.square_gains)) / self.worlds
        variances = np.maximum(mean_squares - means**2, 0) / max(self.worlds - 1, 1)
        return means, _Z_95 * np.sqrt(variances)

    def is_precise(self) -> bool:
        means, margins = self.by_prefix()
        return bool(means[-1] > 0 and margins[-1] <= PRECISION * means[-1])

    def next_look(self) -> int:
        """The worlds that the precision is likely to take, within limits."""
        means, margins = self.by_prefix()
        growth = (margins[-1] / (PRECISION * means[-1])) ** 2 if means[-1] else _MOST_GROWTH
        return math.ceil(self.worlds * min(growth * _SPARE, _MOST_GROWTH))


def run(context: Context, inputs: Inputs, *, simulations: int | None) -> Outcome:
    problem = context.problem
    (answer,) = inputs.values()
    blockers = answer.blockers or ()
    can_save = bool(problem.reachable[list(blockers)].any())
    wanted = simulations or (_MOST_WORLDS if can_save else _FEWEST_WORLDS)
    room = context.ceilings.nbytes // _BYTES_FOR_A_WORLD
    worlds = context.stream("score", SavingSampler(problem, blockers))
    totals = _Totals(len(blockers), problem.graph.nodes)
    look = simulations or _FEWEST_WORLDS
    while totals.worlds < min(wanted, room) and worlds.ceiling is None:
        for piece in worlds.read(min(look, wanted, room)):
            totals.add(Savings(**piece.chunk.arrays))
        if simulations is None and totals.worlds >= _FEWEST_WORLDS and totals.is_precise():
            return _outcome(totals, len(problem.sources), ())
        look = totals.next_look()
    notes: tuple[str, ...] = ()
    if totals.worlds < wanted:
        weaker = f"its interval rests on {totals.worlds:,} cascades"
        notes = (ceiling_note("score", worlds.ceiling or "--max-memory", weaker),)
    elif simulations is None and can_save:
        weaker = f"{totals.worlds:,} cascades do not give the saving to ±{PRECISION:.0%}"
        notes = (ceiling_note("score", "--simulations", weaker),)
    return _outcome(totals, len(problem.sources), notes)


def _outcome(totals: _Totals, sources: int, notes: tuple[str, ...]) -> Outcome:
    before, after = np.concatenate(totals.before) + sources, np.concatenate(totals.after) + sources
    means, margins = totals.by_prefix()
    saved, margin = float(means[-1]), float(margins[-1])
    saved_nodes = np.flatnonzero(totals.times_saved)
    return Outcome(
        figures={
            "spread_before": float(before.mean()),
            "spread_after": float(after.mean()),
            "saved": saved,
            "saved_low": max(saved - margin, 0.0),
            "saved_high": saved + margin,
            "simulations": totals.worlds,
        },
        arrays={
            "before": before,
            "after": after,
            "saved_by_prefix": means[1:],
            "saved_by_prefix_margin": margins[1:],
            "saved_nodes": saved_nodes.astype(np.int32),
            "saved_counts": totals.times_saved[saved_nodes],
        },
        notes=notes,
    )
