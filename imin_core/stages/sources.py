"""Resolves the rumour's sources: as given, or drawn from the most influential nodes."""

import math
from dataclasses import replace

import numpy as np

from imin_core.findings import Sources
from imin_core.kernels.jit import Counts
from imin_core.model.network import Network
from imin_core.model.problem import Problem
from imin_core.model.values import SinkList
from imin_core.records import Note, Refusal
from imin_core.sampling.context import Context
from imin_core.sampling.reverse_sets import ReverseSetSampler
from imin_core.sampling.shuffle import shuffled
from imin_core.stages.contract import Given, stage

POOL = 200
_TIMES_FOUND = 400  # The last node of the pool has its influence to about 5%.
_FIRST_SETS = 512
_SPARE = 1.05
_MOST_GROWTH = 8


@stage
def run(context: Context, given: Given) -> Sources:
    problem, sources = context.network.problem, given.settings.sources
    notes: list[Note] = []
    if sources is None:
        sources = (
            ()
            if problem.suspects or problem.has_first_case
            else _draw(context, given.settings.draw_sources, notes)
        )
    problem = replace(problem, source_nodes=tuple(sorted(sources)))
    nodes = np.array(problem.source_nodes, np.int32)
    return Sources(problem=problem.digest, sources=nodes, notes=tuple(notes))


def _draw(context: Context, wanted: int, notes: list[Note]) -> tuple[int, ...]:
    graph, problem = context.network.graph, context.network.problem
    speakers = np.flatnonzero(np.diff(graph.offsets)) if graph.arcs else np.arange(graph.nodes)
    speakers = speakers[~context.network.already_blocked[speakers]]
    if not len(speakers):
        raise Refusal("nobody-to-draw")
    count = min(wanted, len(speakers), max(1, graph.nodes // 2))
    if count < wanted:
        notes.append(Note("few-sources", wanted=wanted, drawn=count))
    size = max(POOL, count)
    if size > POOL:
        notes.append(Note("many-sources", pool=POOL, drawn=count))
    if len(speakers) > size:
        # By the probabilities alone, so that runs under other assumptions draw the same sources.
        plain = Problem(problem.graph, (), problem.arc_seed, problem.probability)
        network = Network(graph, plain, context.workers)
        speakers = _most_influential(context, network, speakers, size, notes)
    return tuple(shuffled(np.sort(speakers), context.seed, "sources")[:count].tolist())


def _most_influential(
    context: Context, network: Network, nodes: Counts, size: int, notes: list[Note]
) -> Counts:
    """A node's influence is proportional to how often it is in a reverse-reachable set."""
    everybody = SinkList.of(np.arange(network.graph.nodes, dtype=np.uint32), None)
    stream = context.stream("influence", ReverseSetSampler(network, everybody), listed=False)
    found = np.zeros(network.root + 1)
    wanted = _FIRST_SETS
    # Only counts decide when to stop, so the sizes of chunks cannot change who is drawn.
    while stream.ceiling is None:
        for piece in stream.read(wanted):
            found += piece.chunk.arrays["found"]
        last = int(np.partition(found, -size)[-size])
        if last >= _TIMES_FOUND:
            break
        wanted = math.ceil(wanted * min(_SPARE * _TIMES_FOUND / max(last, 1), _MOST_GROWTH))
    if stream.ceiling:
        notes.append(context.at_ceiling("rough-influence", stream.ceiling))
    return nodes[np.argsort(-found[nodes], kind="stable")[:size]]
