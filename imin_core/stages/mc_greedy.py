"""Plain Monte-Carlo greedy: each pick simulates the rumour afresh for every candidate."""

from functools import partial

from imin_core.errors import InputError
from imin_core.model.budget import Budget
from imin_core.records import Outcome
from imin_core.sampling.context import Context, Inputs
from imin_core.sampling.streams import stream_key
from imin_core.sampling.worlds import CascadeSampler


def run(
    context: Context, inputs: Inputs, *, k: int, protect: tuple[int, ...], worlds: int
) -> Outcome:
    budget = Budget(context.problem, k, protect)
    if plain := budget.shortcut(by_neighbours=False):
        return plain
    sampler = CascadeSampler(context.problem)
    steps = k * len(budget.nodes) * worlds * sampler.cost.steps
    if steps > context.ceilings.steps:
        raise InputError(
            f"mc-greedy would take about {steps:.1e} steps here, and --max-work allows "
            f"{context.ceilings.steps:.1e}. Use --method ag, which makes the same picks far "
            "faster, or refined; or lower -k or --worlds."
        )
    picks: dict[int, float] = {}
    for pick in range(k):
        # All candidates of a pick face the same worlds.
        spread = partial(_spread, sampler, stream_key(context.seed, f"pick-{pick + 1}"), worlds)
        candidates = [node for node in budget.nodes.tolist() if node not in picks]
        spreads = []
        for left in context.workers.map(spread, ([*picks, node] for node in candidates)):
            spreads.append(left)
            context.report(f"pick {pick + 1} of {k}", len(spreads), len(candidates))
        gain = (spread(list(picks)) - min(spreads)) / worlds
        picks[candidates[spreads.index(min(spreads))]] = gain
    return Outcome(blockers=tuple(picks), gains=tuple(picks.values()))


def _spread(sampler: CascadeSampler, key: int, worlds: int, blockers: list[int]) -> int:
    return sum(sampler.reached(key, blockers, part) for part in sampler.parts(worlds))
