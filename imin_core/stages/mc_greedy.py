"""Plain Monte-Carlo greedy: each pick simulates the rumour afresh for every candidate."""

from functools import partial

from imin_core.findings import Selection
from imin_core.model.budget import Budget
from imin_core.records import Refusal
from imin_core.sampling.context import Context
from imin_core.sampling.streams import stream_key
from imin_core.sampling.worlds import CascadeSampler
from imin_core.stages.contract import Given, method


@method(by_neighbours=False)
def run(context: Context, given: Given, budget: Budget) -> Selection:
    k, worlds = budget.k, 1 if context.network.is_certain else given.settings.worlds
    sampler = CascadeSampler(context.network)
    steps = k * len(budget.nodes) * worlds * sampler.cost.steps
    if steps > context.ceilings.steps:
        raise Refusal("too-slow", steps=steps, allowed=context.ceilings.steps)
    picks: dict[int, float] = {}
    for pick in range(k):
        # All candidates of a pick face the same worlds.
        spread = partial(_spread, sampler, stream_key(context.seed, f"pick-{pick + 1}"), worlds)
        candidates = [node for node in budget.nodes.tolist() if node not in picks]
        spreads = []
        for left in context.workers.map(spread, ([*picks, node] for node in candidates)):
            spreads.append(left)
            context.report("pick", len(spreads), len(candidates), number=pick + 1, k=k)
        gain = (spread(list(picks)) - min(spreads)) / worlds
        picks[candidates[spreads.index(min(spreads))]] = gain
    return Selection(blockers=tuple(picks), gains=tuple(picks.values()))


def _spread(sampler: CascadeSampler, key: int, worlds: int, blockers: list[int]) -> float:
    return sum(sampler.value_reached(key, blockers, part) for part in sampler.parts(worlds))
