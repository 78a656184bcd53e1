"""A method of the user's own: puts the problem to it in labels."""

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from imin_core.findings import Selection
from imin_core.model.account_table import Name
from imin_core.model.budget import Budget
from imin_core.model.durations import length_of
from imin_core.model.network import Network
from imin_core.own.instance import Instance, Question
from imin_core.sampling.context import Context
from imin_core.sampling.streams import stream_key
from imin_core.sampling.worlds import CascadeSampler
from imin_core.stages.contract import Given, stage
from imin_core.stages.given import idle_notes


@stage
def run(context: Context, given: Given) -> Selection:
    assert given.users_function is not None
    if given.settings.until_saved is not None and given.budget.k == 0:
        return Selection(blockers=())  # The search tries this, and `[-k:]` would be everything.
    elements = context.network.elements
    blockers = tuple(
        elements.find(given.users_function(_instance(context, given), elements)).tolist()
    )
    return Selection(blockers=blockers, notes=idle_notes(context.network, blockers))


def _instance(context: Context, given: Given) -> Instance:
    network, settings, budget = context.network, given.settings, given.budget
    problem, limit = network.problem, given.limit
    assert limit is not None
    has_budget = settings.budget is not None or bool(settings.costs)
    return Instance(
        graph=network.graph,
        sources=[network.graph.labels[node] for node in problem.source_nodes],
        k=budget.k if has_budget else math.floor(limit),
        budget=float(limit) if has_budget else None,
        costs=dict(settings.costs or {}),
        until_saved=settings.until_saved,
        protect=list(settings.protect),
        already_blocked=list(problem.already_blocked),
        suspects=dict(problem.suspects or {}),
        values=dict(problem.values or {}),
        default_value=problem.default_value,
        probability=problem.probability,
        scale=problem.scale,
        model=problem.model,
        block=problem.block,
        max_hops=problem.max_hops,
        one_of=_logged_starts(network) if problem.logged_starts else dict(problem.one_of or {}),
        anyone_starts=problem.anyone_starts,
        logged_starts=problem.logged_starts,
        ignore_times=problem.ignore_times,
        start_time=problem.start_time,
        deadline=None if problem.deadline is None else length_of(problem.deadline),
        latency=length_of(problem.latency),
        delay=problem.delay,
        rng=np.random.default_rng(stream_key(context.seed, "own-rng")),
        _ask=_Answers(context, budget, settings.worlds),
    )


def _logged_starts(network: Network) -> dict[str, float]:
    weights = network.problem.first_case_weights(network.graph)
    return {
        network.graph.labels[node]: float(weights[node])
        for node in np.flatnonzero(weights).tolist()
    }


class _Answers:
    """What an `Instance` asks of the run."""

    def __init__(self, context: Context, budget: Budget, worlds: int) -> None:
        self._context, self._network = context, context.network
        self._budget, self._worlds = budget, worlds

    def __call__(self, question: Question, *details: Any) -> Any:
        return getattr(self, question)(*details)

    def candidates(self) -> list[Name]:
        return self._network.elements.names(self._budget.nodes)

    def chances(self) -> Any:
        return self._network.problem.chances(self._network.graph)[0]

    def spread(self, names: Sequence[Name]) -> float:
        context, network = self._context, self._network
        key, blockers = (
            stream_key(context.seed, "own-spread"),
            network.elements.find(names).tolist(),
        )
        simulate, reached = partial(self._sampler.value_reached, key, blockers), 0.0
        for value in context.workers.map(simulate, self._sampler.parts(self._worlds)):
            reached += value
            context.report("simulating-own")
        return network.value_of_sources + reached / self._worlds

    @cached_property
    def _sampler(self) -> CascadeSampler:
        return self._network.shared(CascadeSampler)
