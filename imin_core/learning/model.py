"""Learns a graph from a log: its arcs, their probabilities, and who starts cascades."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from imin_core.errors import InputError, option
from imin_core.graphs.building import Pairs, build_graph
from imin_core.graphs.cascades import Cascades
from imin_core.graphs.graph import Graph
from imin_core.graphs.labels import Labels
from imin_core.kernels.jit import Counts
from imin_core.learning.splitting import Split
from imin_core.logs.estimating import Evidence, Groups, Trials, learn_chances
from imin_core.logs.neighbours import tails_of
from imin_core.logs.starting import learn_starts


@dataclass(frozen=True)
class Model:
    graph: Graph
    evidence: Evidence  # Of the cascades that it was learned from.
    strength: float  # Of the shrinking.
    discount: float  # From each account's count of starts.


def learn_model(parts: Split, given: Graph | None, tick: Callable[[], None]) -> Model:
    log = parts.learned
    if given is None and log.causes is None:
        raise InputError(
            "The log names no parents, so it has no arcs to learn from. Give the graph on which it "
            f"spread with {option('graph')}, or name the column of parents with "
            f"{option('parent_column')}. As it is, it can only be replayed."
        )
    graph, since = _arcs_of_parents(log) if given is None else (_with_starters(given, log), None)
    trials = Trials(log, graph, since)
    if not graph.arcs or (given is not None and not len(trials.evidence().arcs)):
        raise InputError(
            "No share follows an arc, so there is nothing to learn. Check that accounts are spelt "
            "alike everywhere, and that arcs run from who tells to who hears."
        )
    chances, strength = learn_chances(trials, _groups(graph, since), tick)
    weights, discount = learn_starts(log)
    starters, starts = np.flatnonzero(weights), np.zeros(graph.nodes)
    starts[graph.labels.find_all(log.labels[account] for account in starters.tolist())] = weights[
        starters
    ]
    if not starts.any():
        raise InputError(
            "No cascade to learn from has a starter. Leave each starter's parent empty."
        )
    learned = replace(graph, probabilities=chances, starts=starts, held_out=parts.held_out)
    return Model(learned, trials.evidence(), strength, discount)


def _arcs_of_parents(log: Cascades) -> tuple[Graph, Counts]:
    """An arc is known only because it once succeeded, so its trials count from the next cascade."""
    assert log.causes is not None
    tails, heads = log.accounts[log.causes], log.accounts[log.effects]
    graph, _ = build_graph(log.labels, Pairs(tails, heads))
    _, first_links = np.unique(tails.astype(np.int64) << 32 | heads, return_index=True)
    return graph, log.cascade_of[log.effects[first_links]].astype(np.int64) + 1


def _groups(graph: Graph, since: Counts | None) -> list[Groups]:
    """Arcs by the order of size of their sender's audience, by their sender, and by their receiver.

    The audience of a parent is that of the one cascade in which the arc was found. A large one is
    mostly luck, and its members seldom come back.
    """
    tails = tails_of(graph)
    audiences = tails if since is None else tails.astype(np.int64) << 32 | since
    _, members, sizes = np.unique(audiences, return_inverse=True, return_counts=True)
    return [np.log2(sizes).astype(np.int64)[members], tails, graph.heads]


def _with_starters(given: Graph, log: Cascades) -> Graph:
    """Its arcs alone, with a node for each starter that it lacks."""
    starters = [log.labels[account] for account in np.unique(log.accounts[log.is_start])]
    if (given.labels.find_all(starters) >= 0).all():
        return Graph(given.labels, given.offsets, given.heads, given.looped)
    labels = Labels.of([*given.labels, *starters])
    moved = labels.find_all(given.labels)
    ends = (np.concatenate([end, given.looped]) for end in (tails_of(given), given.heads))
    return build_graph(labels, Pairs(*(moved[end] for end in ends)))[0]
