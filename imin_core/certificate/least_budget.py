"""Proves that no smaller budget reaches a target saving."""

import math

from imin_core.certificate.bets import NoneCheaper
from imin_core.certificate.proof import Proof
from imin_core.certificate.tries import Tries
from imin_core.certificate.upper_bound import UpperBound
from imin_core.model.budget import Budget
from imin_core.model.target import Target
from imin_core.model.values import SinkList
from imin_core.sampling.context import Context

# Of the answer's cost. Proving more would take several times as long as the rest of the run.
_SHARE_TO_PROVE, _LEAST_SHARE_TO_PROVE = 0.85, 0.8


def least_budget(
    context: Context, stream: str, budget: Budget, target: Target, sinks: SinkList, evidence: float
) -> float:
    """No set that costs less reaches the target. It is at most `budget`, the answer's own."""
    cost, is_whole = budget.limit, budget.costs is None
    claim = NoneCheaper(cost, is_whole, target.share, target.amount / sinks.scale, evidence)
    goal = refuted = _SHARE_TO_PROVE * cost
    if is_whole:
        goal = max(math.floor(goal), math.ceil(_LEAST_SHARE_TO_PROVE * cost))
        refuted = goal - 1
    if refuted == 0:
        return goal
    bound, tries = UpperBound(budget, context.workers, refuted), Tries(context, stream, sinks)
    rounds, _ = Proof(context, tries, claim, bound, goal / cost).run()
    # A target is above 0, so it takes a blocker.
    cheapest = 1.0 if budget.costs is None else float(budget.costs[budget.nodes].min())
    return max(rounds[-1].lower, cheapest)
