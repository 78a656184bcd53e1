"""Refuses what a user's method may not return or ask. No check changes an answer."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from math import fsum
from typing import Any

from imin_core.errors import InputError, option
from imin_core.graphs.unknown import spelling_hint
from imin_core.model.account_table import Name, NoPair
from imin_core.model.elements import MISSING, Elements
from imin_core.own.instance import Instance
from imin_core.own.loading import blockers_in

_SPREAD = "spread was given"


def answer_of(function: Callable[[Instance], object], name: str, instance: Instance) -> list[Name]:
    """Call the function, and make plain lists of what it asks about and what it returns."""

    def ask(question: Any, *lists: object) -> Any:
        return instance._answer(question, *(_names_in(one, instance, _SPREAD) for one in lists))

    return _names_in(function(replace(instance, _ask=ask)), instance, f"{name} returned")


def checked_answer(
    call: Callable[[Instance], list[Name]], name: str, instance: Instance, elements: Elements
) -> list[Name]:
    """`call(instance)`, held against the graph and the request."""

    def ask(question: Any, *lists: Sequence[Name]) -> Any:
        for names in lists:
            _refuse_role(_known(names, instance, elements, _SPREAD), instance.sources, _SPREAD)
        return instance._answer(question, *lists)

    subject = f"{name} returned"
    # The function may change the instance's own lists.
    sources, costs = list(instance.sources), dict(instance.costs)
    barred = {"protected": list(instance.protect), "already blocked": [*instance.already_blocked]}
    copy = replace(instance, sources=list(sources), _ask=ask)
    names = _known(call(copy), instance, elements, subject)
    for repeated, times in Counter(names).most_common(1):
        if times > 1:
            raise InputError(f"{subject} {repeated!r} more than once. Return each blocker once.")
    for role, holders in {"a source": sources, **barred}.items():
        _refuse_role(names, holders, subject, role)
    if instance.budget is None and len(names) > instance.k:
        raise InputError(
            f"{subject} {len(names):,} blockers, but k is {instance.k:,}. Return at most `k`, "
            "best first."
        )
    cost = fsum(costs.get(one, 1) for one in names)
    if instance.budget is not None and cost > instance.budget * (1 + 1e-12):
        raise InputError(
            f"{subject} blockers that cost {cost:.13g}, but the budget is {instance.budget:.13g}. "
            "Keep the sum of their `costs` within `budget`."
        )
    return names


def _names_in(given: object, instance: Instance, subject: str) -> list[Name]:
    as_pairs = instance.block != "nodes"
    wanted = "a list of pairs of labels" if as_pairs else "a list of labels"
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise InputError(f"{subject} {given!r:.80}, where {wanted} is needed.")
    try:
        return blockers_in(given, as_pairs, instance.graph.nodes + instance.graph.arcs)
    except NoPair as error:
        raise InputError(
            f"{subject} the blocker {error.args[0]!r:.80}, but arcs and ties are pairs of labels."
        ) from None


def _known(
    names: Sequence[Any], instance: Instance, elements: Elements, subject: str
) -> list[Name]:
    """With each tie's ends in the one order that the request has."""
    found, labels = elements.find(names).tolist(), instance.graph.labels
    if MISSING not in found:
        return elements.names(found)
    name = names[found.index(MISSING)]
    unknown = [
        end for end in ([name] if isinstance(name, str) else name) if labels.find(end) is None
    ]
    hint = spelling_hint(unknown[0], labels) if unknown else " Choose among `candidates`."
    if not unknown and elements.find([name[::-1]])[0] != MISSING:
        hint = f" It has the opposite arc: swap the two, or use {option('block', 'ties')}."
    raise InputError(f"{subject} {name!r:.200}, but the graph has no such {elements.noun}.{hint}")


def _refuse_role(
    names: Sequence[Name], holders: Iterable[Name], subject: str, role: str = "a source"
) -> None:
    barred = set(holders)
    for name in names:
        if name in barred:
            raise InputError(
                f"{subject} {name!r}, which is {role} and cannot be blocked. Choose among "
                "`candidates`."
            )
