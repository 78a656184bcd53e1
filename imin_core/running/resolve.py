"""Holds a request against its graph, once, before any work starts."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from imin_core.errors import InputError, option
from imin_core.graphs.graph import Graph
from imin_core.graphs.labels import Labels, label_order
from imin_core.graphs.unknown import unknown_accounts
from imin_core.model.account_table import AccountTable, Name
from imin_core.model.elements import ELEMENTS, MISSING, Accounts, Elements
from imin_core.model.log import HELD_OUT
from imin_core.model.probabilities import arc_chances, probabilities_of
from imin_core.model.problem import PROBLEM_OPTIONS
from imin_core.records import Note
from imin_core.running.parameters import NAMING_ACCOUNTS, OF_ELEMENTS, TABLES, Parameters
from imin_core.running.timing import Times, check_method, with_times
from imin_core.running.unread import Unread

# What an entry of each list is called in an error. {} is what is blocked.
_ROLES = {
    "sources": "source",
    "suspects": "suspect",
    "one_of": "possible start",
    "values": "account",
    "protect": "protected {}",
    "already_blocked": "blocked {}",
    "blockers": "blocker",
    "costs": "{}",
}
# All that `resolve` reads or changes in a request that picks its own blockers.
_RESOLVED = (*NAMING_ACCOUNTS, *PROBLEM_OPTIONS, "skip_unknown", "draw_sources", "delta", "log")
_MAY_SKIP = (*TABLES, "blockers")
_EXCLUSIVE_ROLES = (
    ("a source", "a suspect"),
    ("a source", "a possible start"),
    ("a source", "already blocked"),
    ("protected", "already blocked"),
)
_ROUNDING = 5e-7  # Of a weight that was saved with six decimals.
_WHAT_TO_READ = {
    "probabilities": ("probability_column",),
    "weights": ("weight_column", "count_repeats"),
}


@dataclass(frozen=True)
class LazyGraph:
    """A graph whose arcs load only if they are needed, which a cached run spares."""

    digest: str
    labels: Labels = field(repr=False)
    has: Collection[str]  # The names of its optional parts, such as weights.
    load: Callable[[], Graph] = field(repr=False)
    times: Times | None = None

    def elements(self, block: str) -> Elements:
        return Accounts(self.labels) if block == "nodes" else ELEMENTS[block](self.load())

    @classmethod
    def of(cls, graph: Graph) -> "LazyGraph":
        has = [
            name
            for name in (*_WHAT_TO_READ, "starts", "held_out")
            if getattr(graph, name) is not None
        ]
        times = Times(graph.time_kind, *graph.time_span or (0, 0)) if graph.time_kind else None
        return cls(graph.digest, graph.labels, has, lambda: graph, times)


@dataclass(frozen=True)
class Request:
    """Its parameters have their defaults filled in, and name accounts as the graph does.

    Sets are sorted, so that equal requests look equal. Sources that are to be drawn stay None.
    """

    graph: LazyGraph
    parameters: Parameters
    remarks: tuple[Note, ...] = ()  # They become notes of the answer.


def resolve(graph: Graph | LazyGraph, asked: Parameters) -> Request:
    graph = LazyGraph.of(graph) if isinstance(graph, Graph) else graph
    if not len(graph.labels):
        raise InputError("The graph has no nodes. Give it at least one arc.")
    probability = _probability_of(graph, asked)
    lists, remarks = _lists_of(graph, asked)
    if asked.draw_sources != Parameters.default("draw_sources") and asked.has_start:
        remarks.append(Note("needless-draw"))
    delta = asked.delta or min(1 / len(graph.labels), 0.01)
    parameters = asked.model_copy(update=lists | {"probability": probability, "delta": delta})
    parameters = with_times(parameters, graph.times)
    parameters.check_start()  # A file may have held nobody.
    parameters = parameters.model_copy(
        update={n: None for n in (*TABLES, "sources") if not lists[n]}
    )
    parameters = _as_logged(graph, parameters)
    check_roles(parameters, parameters.sources or ())
    if parameters.model == "threshold":
        _check_thresholds(graph.load(), parameters)
    if parameters.blockers is not None:
        parameters = _with_room_for_blockers(parameters)
    return Request(graph, parameters, tuple(remarks))


class Resolver:
    """`resolve` for many requests on one graph. It reads each list and table once."""

    def __init__(self, graph: LazyGraph) -> None:
        self._graph = graph
        self._known: dict[str, Request] = {}

    def __call__(self, asked: Parameters) -> Request:
        draws_weights = asked.model == "threshold" and (
            asked.probability and probabilities_of(asked.probability).is_drawn
        )
        key = repr(
            [[getattr(asked, name) for name in _RESOLVED], draws_weights and asked.random_seed]
        )
        if key not in self._known:
            self._known[key] = resolve(self._graph, asked)
        like = self._known[key]
        check_method(like.parameters.model_copy(update={"method": asked.method}))
        resolved = {name: getattr(like.parameters, name) for name in _RESOLVED}
        return replace(like, parameters=asked.model_copy(update=resolved))


def check_roles(parameters: Parameters, sources: Collection[str]) -> None:
    """Refuse an account, arc or tie in two roles that exclude each other."""
    roles: dict[str, Collection[Any]] = {
        "a source": sources,
        "a suspect": parameters.suspects or (),
        "a possible start": parameters.one_of or (),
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


def _probability_of(graph: LazyGraph, asked: Parameters) -> str | float:
    if asked.probability is None:
        if "probabilities" in graph.has:
            return "column"
        return "weight-share" if "weights" in graph.has else "in-degree"
    way = probabilities_of(asked.probability)
    if way.needs and way.needs not in graph.has:
        raise InputError(
            f"This graph has no {way.needs}, which {way.name} needs. Read it again with "
            f"{' or '.join(map(option, _WHAT_TO_READ[way.needs]))}, or choose in-degree, "
            "trivalency or a number."
        )
    return asked.probability


def _as_logged(graph: LazyGraph, asked: Parameters) -> Parameters:
    """On a learned graph the rumour starts as logged, and the answer is replayed, by default."""
    asked = asked.model_copy(update={"logged_starts": False})
    logged_starts = "starts" in graph.has and not asked.has_start
    if logged_starts and "draw_sources" in asked.model_fields_set:
        raise InputError(
            "On a learned graph the rumour starts as the logged ones did, and no sources are "
            f"drawn. Leave out {option('draw_sources')}, or name the {option('sources')}."
        )
    log = asked.log
    if log in (None, HELD_OUT):
        log = HELD_OUT if "held_out" in graph.has and not asked.sources else None
    return asked.model_copy(update={"logged_starts": logged_starts, "log": log})


def _lists_of(graph: LazyGraph, asked: Parameters) -> tuple[dict[str, Any], list[Note]]:
    accounts, blockable = graph.elements("nodes"), graph.elements(asked.block)
    lists, remarks = {}, []
    for name in NAMING_ACCOUNTS:
        given, skipped = getattr(asked, name), 0
        skip = asked.skip_unknown if name in _MAY_SKIP else None
        elements = blockable if name in OF_ELEMENTS else accounts
        role = _ROLES[name].format(elements.noun)
        if isinstance(given, Unread):
            as_pairs = asked.takes_pairs(name)
            with given.pointing_to(f"{name}_file"):
                read, skipped = given.read(graph.labels, TABLES.get(name), role, as_pairs, skip)
            given = asked.converted(name, read)
        lists[name] = given
        if given:
            spelt = _spelt(list(given), graph.labels, elements, role, skip)
            skipped += len(given) - len(spelt)
            lists[name] = _collected(name, given, spelt)
            if not spelt and name == "blockers":
                raise InputError(
                    "The graph has none of the blockers. Check that it is the right one."
                )
        if skipped:
            remarks.append(Note("skipped-unknown", name=name, count=skipped))
    return lists, remarks


def _spelt(
    names: Sequence[Any], labels: Labels, elements: Elements, role: str, skip: bool | None
) -> dict[Name, Name]:
    """Each known name as results have it: a tie's ends in order, and accents as in the graph."""
    typed = names if labels.text.isascii() else [_with_accents_of(labels, name) for name in names]
    found = elements.find(typed)
    if not skip and MISSING in found:
        _refuse_unknown(
            [typed[i] for i in np.flatnonzero(found == MISSING).tolist()],
            labels,
            elements,
            role,
            skip is not None,
        )
    known = np.flatnonzero(found != MISSING).tolist()
    return dict(zip((names[i] for i in known), elements.names(found[known]), strict=True))


def _with_accents_of(labels: Labels, name: Name) -> Any:
    """An accent may be one character or two, and nobody can see which the graph has."""
    return labels.as_spelled(name) if isinstance(name, str) else tuple(map(labels.as_spelled, name))


def _refuse_unknown(
    unknown: Sequence[Any], labels: Labels, elements: Elements, role: str, can_skip: bool
) -> None:
    ends = [end for name in unknown for end in ([name] if isinstance(name, str) else name)]
    if strangers := [end for end in ends if labels.find(end) is None]:
        role = role if isinstance(unknown[0], str) else "account"
        raise unknown_accounts(strangers, labels, role, can_skip=can_skip)
    tail, head = unknown[0]
    others = f", and lacks {len(unknown) - 1:,} more" * (len(unknown) > 1)
    fix = "Remove it from the list."
    if elements.find([(head, tail)])[0] != MISSING:
        fix = f"It has the opposite arc: swap the two, or use {option('block', 'ties')}."
    raise InputError(
        f"Unknown {role}: the graph has no {elements.noun} from {tail!r} to {head!r}{others}. {fix}"
    )


def _collected(name: str, given: Any, spelt: dict[Name, Name]) -> Any:
    """A table, blockers in their order, or any other list in the graph's order."""
    if name == "blockers":
        return tuple(dict.fromkeys(spelt.values()))
    if name not in TABLES:
        names = set(spelt.values())
        return tuple(
            sorted(names, key=lambda n: label_order(n.encode()) if isinstance(n, str) else n)
        )
    numbers: dict[Name, float] = {}
    for typed, known in spelt.items():
        if numbers.setdefault(known, given[typed]) != given[typed]:
            raise InputError(
                f"{option(name)} has both {numbers[known]:g} and {given[typed]:g} for {known!r}, "
                "written in two ways. Keep one."
            )
    return AccountTable(numbers)


def _check_thresholds(graph: Graph, parameters: Parameters) -> None:
    assert parameters.probability is not None
    weights, _ = arc_chances(
        graph, parameters.probability, parameters.random_seed, parameters.scale
    )
    into = np.bincount(graph.heads, weights, graph.nodes)
    slack = np.clip(_ROUNDING * np.bincount(graph.heads, minlength=graph.nodes), 1e-5, 1e-3)
    if len(heavy := np.flatnonzero(into > 1 + slack)):
        node = int(heavy[into[heavy].argmax()])
        others = f", and at {len(heavy) - 1:,} more accounts they pass 1" * (len(heavy) > 1)
        raise InputError(
            "Under the threshold model the weights into an account may sum to 1 at most. Into "
            f"{graph.labels[node]!r} they sum to {into[node]:.7g}{others}. Use "
            f"{option('probability', 'weight-share')} on a graph with weights, or in-degree, "
            f"or lower {option('scale')}."
        )


def _with_room_for_blockers(parameters: Parameters) -> Parameters:
    """Given blockers must fit the budget, which by default is what they cost."""
    count, cost = len(parameters.blockers or ()), parameters.cost_of(parameters.blockers or ())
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


def _in_both(names: Iterable[Any], others: Collection[Any]) -> list[Any]:
    others = set(others)
    return [name for name in names if name in others]
