"""Holds a request against its graph before any work starts."""

import math
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np

from imin_core.errors import InputError, option
from imin_core.graphs.graph import Graph
from imin_core.graphs.labels import label_order
from imin_core.model.account_table import NO_TABLE, AccountTable, Name
from imin_core.model.elements import ELEMENTS, MISSING, Accounts, Arcs
from imin_core.model.probabilities import arc_chances, probabilities_of
from imin_core.running.parameters import TABLES, Parameters

_EXCLUSIVE_ROLES = (
    ("a source", "a suspect"),
    ("a source", "already blocked"),
    ("protected", "already blocked"),
)


def resolve(graph: Graph, parameters: Parameters) -> Parameters:
    """Check every label, fill in δ, and sort the sets so that equal requests look equal.

    Resolving twice changes nothing. Drawn sources stay None: the `sources` stage finds them.
    """
    if graph.nodes == 0:
        raise InputError("The graph has no nodes. Give it at least one arc.")
    probabilities_of(parameters.probability).check(graph)
    parameters = _with_accents_of(graph, parameters)
    for name, role in (("sources", "source"), ("suspects", "suspect"), ("values", "account")):
        find_nodes(graph, list(getattr(parameters, name) or ()), role)
    elements, blockers = ELEMENTS[parameters.block](graph), parameters.blockers
    protect = _spelt(elements, parameters.protect, f"protected {elements.noun}")
    blocked = _spelt(elements, parameters.already_blocked, f"blocked {elements.noun}")
    parameters = parameters.model_copy(
        update={
            "sources": _sorted(parameters.sources or ()) or None,
            "protect": _sorted(protect),
            "already_blocked": _sorted(blocked),
            "blockers": blockers and tuple(dict.fromkeys(_spelt(elements, blockers, "blocker"))),
            "costs": parameters.costs and _spelt_costs(elements, parameters.costs),
            "delta": parameters.delta or min(1 / graph.nodes, 0.01),
        }
    )
    check_roles(parameters, parameters.sources or ())
    if parameters.model != "cascade":
        _check_thresholds(graph, parameters)
    return parameters if blockers is None else _with_room_for_blockers(parameters)


def check_roles(parameters: Parameters, sources: Collection[str]) -> None:
    """Refuse an account, arc or tie in two roles that exclude each other."""
    roles: dict[str, Collection[Any]] = {
        "a source": sources,
        "a suspect": parameters.suspects or (),
        "protected": parameters.protect,
        "already blocked": parameters.already_blocked,
    }
    for role in ("a source", "protected", "already blocked"):
        if both := _in_both(parameters.blockers or (), roles[role]):
            raise InputError(
                f"Blocker {both[0]!r} is {role} and cannot be blocked. Remove it from the blockers."
            )
    for one, other in _EXCLUSIVE_ROLES:
        if both := _in_both(roles[one], roles[other]):
            raise InputError(f"{both[0]!r} is both {one} and {other}. Remove it from one list.")


def find_nodes(graph: Graph, labels: Sequence[str], role: str) -> tuple[int, ...]:
    """Return the nodes with these labels; `role` words the error for an unknown one."""
    nodes = graph.labels.find_all(labels).tolist()
    if MISSING in nodes:
        label = labels[nodes.index(MISSING)]
        hint = graph.labels.hint(label)
        raise InputError(f"Unknown {role} {label!r}: the graph has no such node.{hint}")
    return tuple(nodes)


def find_elements(elements: Accounts, names: Sequence[Any], role: str) -> tuple[int, ...]:
    if not isinstance(elements, Arcs):
        return find_nodes(elements.graph, names, role)
    find_nodes(elements.graph, [label for pair in names for label in pair], f"end of a {role}")
    found = elements.find(names).tolist()
    if MISSING in found:
        tail, head = names[found.index(MISSING)]
        fix = "Remove it from the list."
        if elements.find([(head, tail)])[0] != MISSING:
            fix = f"It has the opposite arc: swap the two, or use {option('block', 'ties')}."
        raise InputError(
            f"Unknown {role}: the graph has no {elements.noun} from {tail!r} to {head!r}. {fix}"
        )
    return tuple(found)


def _with_accents_of(graph: Graph, parameters: Parameters) -> Parameters:
    """An accent may be one character or two, and nobody can see which the graph has."""
    if graph.labels.text.isascii():
        return parameters

    def spelt(name: Name) -> Any:
        return graph.labels.as_spelled(name) if isinstance(name, str) else tuple(map(spelt, name))

    update: dict[str, Any] = {}
    for field in ("sources", "protect", "already_blocked", "blockers"):
        if names := getattr(parameters, field):
            update[field] = tuple(dict.fromkeys(map(spelt, names)))
    for field in TABLES:
        table = getattr(parameters, field) or {}
        numbers = {spelt(name): number for name, number in table.items()}
        if table and len(numbers) == len(table):  # Otherwise the unknown twin is reported.
            update[field] = AccountTable(numbers)
    return parameters.model_copy(update=update)


def _spelt(elements: Accounts, names: Sequence[Name], role: str) -> Sequence[Name]:
    """With each tie's ends in the one order that results have."""
    found = find_elements(elements, names, role)
    if not isinstance(elements, Arcs):
        return names
    labels = elements.graph.labels
    return [(labels[tail], labels[head]) for tail, head in elements.ends(found).tolist()]


def _spelt_costs(elements: Accounts, costs: AccountTable) -> AccountTable:
    spelt: dict[Name, float] = {}
    names = _spelt(elements, list(costs), f"{elements.noun} with a cost")
    for name, cost in zip(names, costs.values(), strict=True):
        if spelt.setdefault(name, cost) != cost:
            raise InputError(
                f"The tie {name!r} costs {spelt[name]:g} one way and {cost:g} the other. Keep one."
            )
    return AccountTable(spelt)


def _check_thresholds(graph: Graph, parameters: Parameters) -> None:
    chances, _ = arc_chances(
        graph, parameters.probability, parameters.random_seed, parameters.scale
    )
    into = np.bincount(graph.heads, chances, graph.nodes)
    if len(heavy := np.flatnonzero(into > 1 + 1e-6)):
        node = int(into.argmax())
        others = f", and at {len(heavy) - 1:,} more accounts they pass 1" * (len(heavy) > 1)
        raise InputError(
            "Under the threshold model the weights into an account may sum to 1 at most. Into "
            f"{graph.labels[node]!r} they sum to {into[node]:.7g}{others}. Use "
            f"{option('probability', 'weight-share')} on a graph with weights, or in-degree, "
            f"or lower {option('scale')}."
        )


def _with_room_for_blockers(parameters: Parameters) -> Parameters:
    """Given blockers must fit the budget, which by default is what they cost."""
    count, cost = len(parameters.blockers or ()), cost_of(parameters.blockers or (), parameters)
    if parameters.k is not None and count > parameters.k:
        raise InputError(f"{count} blockers exceed k = {parameters.k}. Set k to at least {count}.")
    if parameters.budget is not None and cost > parameters.budget:
        raise InputError(
            f"The blockers cost {cost:.13g}, which is over the budget of {parameters.budget:g}. "
            f"Raise {option('budget')}, or leave it out."
        )
    if parameters.k is None and parameters.budget is None:
        return parameters.model_copy(update={"budget": cost} if parameters.costs else {"k": count})
    return parameters


def cost_of(names: Iterable[Name], parameters: Parameters) -> float:
    """Rounded, so that three costs of 0.1 come to 0.3."""
    costs = parameters.costs or NO_TABLE
    return float(f"{math.fsum(costs.get(name, 1) for name in names):.13g}")


def _in_both(names: Iterable[Any], others: Collection[Any]) -> list[Any]:
    others = set(others)
    return [name for name in names if name in others]


def _sorted(names: Iterable[Any]) -> tuple[Any, ...]:
    """Accounts in the graph's order, and each pair once."""
    return tuple(
        sorted(set(names), key=lambda n: label_order(n.encode()) if isinstance(n, str) else n)
    )
