"""A method of the user's own: puts the problem to it in labels, and checks its answer."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from imin_core.errors import InputError, option
from imin_core.findings import Selection
from imin_core.model.account_table import Name
from imin_core.model.budget import Budget
from imin_core.model.elements import MISSING, Arcs
from imin_core.model.network import Network
from imin_core.model.probabilities import arc_chances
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
    instance = _instance(context, given)
    subject = f"{given.settings.method} returned"
    k, budget = instance.k, instance.budget
    names = given.users_function(instance)
    blockers = _find(context.network, names, subject)
    _refuse_repeated(blockers, names, subject)
    _refuse_forbidden(context.network, given.settings.protect, blockers, names, subject)
    if budget is None and len(blockers) > k:
        raise InputError(
            f"{subject} {len(blockers):,} blockers, but k is {k:,}. Return at most `k`, best first."
        )
    if budget is not None and not _fits(given.budget, blockers, budget):
        raise InputError(
            f"{subject} blockers that cost {given.budget.cost_of(blockers):.13g}, but the budget "
            f"is {budget:.13g}. Keep the sum of their `costs` within `budget`."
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
        rng=np.random.default_rng(stream_key(context.seed, "own-rng")),
        _ask=_Answers(context, budget, settings.worlds),
    )


class _Answers:
    """What an `Instance` asks of the run."""

    def __init__(self, context: Context, budget: Budget, worlds: int) -> None:
        self._context, self._network = context, context.network
        self._budget, self._worlds = budget, worlds

    def __call__(self, question: Question, *details: Any) -> Any:
        return getattr(self, question)(*details)

    def candidates(self) -> list[Name]:
        elements, nodes = self._network.elements, self._budget.nodes
        labels = list(self._network.graph.labels)
        if isinstance(elements, Arcs):
            return [(labels[tail], labels[head]) for tail, head in elements.ends(nodes).tolist()]
        return [labels[node] for node in nodes.tolist()]

    def chances(self) -> Any:
        graph, problem = self._network.graph, self._network.problem
        return arc_chances(graph, problem.probability, problem.arc_seed, problem.scale)[0]

    def spread(self, names: Sequence[Name]) -> float:
        context, network = self._context, self._network
        blockers = _find(network, names, "spread was given")
        if sources := sorted(set(blockers).intersection(network.problem.source_nodes)):
            raise InputError(
                f"spread was given the source {network.graph.labels[sources[0]]!r}, which cannot "
                "be blocked. Choose among `candidates`."
            )
        simulate = partial(self._sampler.reached, stream_key(context.seed, "own-spread"), blockers)
        reached = 0
        for units in context.workers.map(simulate, self._sampler.parts(self._worlds)):
            reached += units
            context.report("simulating-own")
        return network.value_of_sources + reached * network.unit / self._worlds

    @cached_property
    def _sampler(self) -> CascadeSampler:
        return self._network.shared(CascadeSampler)


def _find(network: Network, names: Sequence[Any], subject: str) -> tuple[int, ...]:
    elements, labels = network.elements, network.graph.labels
    found = elements.find(names).tolist()
    if MISSING not in found:
        return tuple(found)
    name = names[found.index(MISSING)]
    ends = name if isinstance(elements, Arcs) else [name]
    unknown = [label for label in ends if labels.find(label) is None]
    hint = labels.hint(unknown[0]) if unknown else " Choose among `candidates`."
    if not unknown and elements.find([name[::-1]])[0] != MISSING:
        hint = f" It has the opposite arc: swap the two, or use {option('block', 'ties')}."
    raise InputError(f"{subject} {name!r:.200}, but the graph has no such {elements.noun}.{hint}")


def _refuse_repeated(blockers: Sequence[int], names: Sequence[Name], subject: str) -> None:
    times = Counter(blockers)
    for node, name in zip(blockers, names, strict=True):
        if times[node] > 1:
            raise InputError(f"{subject} {name!r} more than once. Return each blocker once.")


def _refuse_forbidden(
    network: Network,
    protect: Sequence[Name],
    blockers: Sequence[int],
    names: Sequence[Name],
    subject: str,
) -> None:
    roles = {
        "a source": network.mask(network.sources),
        "protected": network.mask(network.elements.find(protect)),
        "already blocked": network.already_blocked,
    }
    for node, name in zip(blockers, names, strict=True):
        for role, has_role in roles.items():
            if has_role[node]:
                raise InputError(
                    f"{subject} {name!r}, which is {role} and cannot be blocked. Choose among "
                    "`candidates`."
                )


def _fits(budget: Budget, blockers: Sequence[int], limit: float) -> bool:
    """Without costs a `Budget` holds only as many as the rumour can reach."""
    return len(blockers) <= limit if budget.costs is None else budget.fits(blockers)
