"""Proves that no smaller budget reaches a target saving."""

from imin_core.certificate.aim import Aim
from imin_core.certificate.bets import NoneCheaper
from imin_core.certificate.optimum import OptimumBound
from imin_core.certificate.proof import Proof
from imin_core.certificate.tries import Tries
from imin_core.model.budget import Budget
from imin_core.model.target import Target
from imin_core.sampling.context import Context

_SHARE_OF_THE_BUDGET_TO_PROVE = 0.9


def least_budget(
    context: Context, stream: str, budget: Budget, target: Target, aim: Aim, evidence: float
) -> float:
    """No set that costs less reaches the target. It is at most `budget`, the answer's own."""
    is_whole, hope = budget.costs is None, _SHARE_OF_THE_BUDGET_TO_PROVE
    claim = NoneCheaper(budget.limit, is_whole, target.share, target.amount / aim.scale, evidence)
    # Paths are named to refute the budget that the proof hopes to.
    limit = max(hope * budget.limit - is_whole, 1) if is_whole else hope * budget.limit
    bound = OptimumBound(budget, context.workers, limit)
    rounds, _ = Proof(context, Tries(context, stream, aim), claim, bound, hope).run()
    # A target is above 0, so it takes a blocker.
    cheapest = 1.0 if budget.costs is None else float(budget.costs[budget.nodes].min())
    return max(rounds[-1].lower, cheapest)
