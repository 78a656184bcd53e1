"""Limits that take no chance: from the arcs alone, and from a census if there is only one world.

They spare the tries that would be needed to tell many equal nodes apart, as in a star.
"""

from collections.abc import Sequence

import numpy as np

from imin_core.certificate.bets import Limits
from imin_core.certificate.tries import Tries
from imin_core.certificate.upper_bound import UpperBound
from imin_core.kernels.cuts import CUT
from imin_core.model.budget import Budget
from imin_core.model.exposure import chance_bounds, shielded_by
from imin_core.sampling.context import Context

_MOST_REPEATS = 32
_PASSES = 12


def from_the_arcs(budget: Budget, blockers: Sequence[int]) -> Limits:
    """Blockers save at least themselves, and at most also all whom they might shield."""
    network, own = budget.network, np.asarray(blockers, np.int64)
    lower = float(network.direct_chance[own] @ network.value_of(own))
    at_stake = network.shared(chance_bounds) * network.value_of(np.arange(network.root + 1))
    is_shielded = shielded_by(network, budget.allowed)
    others = budget.nodes[~is_shielded[budget.nodes]]
    upper = budget.best_sum(others, at_stake[others]) + float(at_stake[is_shielded].sum())
    return Limits(lower, max(upper, lower), lower / max(upper, lower) if lower else 0.0)


def census(
    context: Context, budget: Budget, blockers: Sequence[int], target: float
) -> Limits | None:
    """U on the one cone of each sink, priced at its value. None if the cones pass a ceiling."""
    sinks, bound = budget.sink_list, UpperBound(budget, context.workers)
    tries = Tries(context, "census", sinks, [context.network.mask(blockers)], in_turn=True)
    # Copies of a cone may take different paths, and so split its price between them.
    repeats = min(max(8 * tries.first_round // len(sinks.entries), 1), _MOST_REPEATS)
    if not tries.affords(wanted := repeats * len(sinks.entries)):
        return None
    cut, unit = 0.0, sinks.scale / wanted
    for drawn in tries.read(wanted):
        bound.add(drawn.cones, drawn.first, drawn.importance)
        cut += float(drawn.importance[drawn.verdicts[0] == CUT].sum())
    if tries.stream.samples < wanted:
        return None
    most = bound.most_cut()
    for number in range(2 * _PASSES):
        if cut >= target * most:
            break
        if number == _PASSES:
            bound = bound.with_pairs() or bound
        bound.tighten()
        most = min(most, bound.most_cut())
    return Limits(unit * cut, unit * most, cut / most if most else 1.0)
