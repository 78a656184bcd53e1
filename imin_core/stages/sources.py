"""Resolves the rumour's sources: as given, or drawn from the most influential nodes."""

import math

import numpy as np

from imin_core.kernels.cascades import count_in_reverse_sets
from imin_core.kernels.jit import Counts
from imin_core.kernels.walk import Walk
from imin_core.model.problem import Problem
from imin_core.model.problem_digest import problem_digest
from imin_core.records import Chunk, Outcome
from imin_core.sampling.context import Context, Inputs
from imin_core.sampling.shuffle import shuffled
from imin_core.sampling.streams import Sampler, ceiling_note
from imin_core.sampling.walk_scratch import whole_walk

POOL = 200
_TIMES_FOUND = 400  # The last node of the pool has its influence to about 5%.
_FIRST_SETS = 512
_SPARE = 1.05
_MOST_GROWTH = 8


class ReverseSetSampler(Sampler[Walk]):
    """A node's influence is proportional to how often it is in a reverse-reachable set."""

    def __init__(self, problem: Problem) -> None:
        super().__init__()
        self._table = problem.backward
        self._targets = np.arange(problem.graph.nodes, dtype=np.uint32)

    def new_scratch(self) -> Walk:
        return whole_walk(self._table)

    def draw(self, key: int, first: int, count: int) -> Chunk:
        found = np.zeros(len(self._table.rows), np.uint32)
        steps = count_in_reverse_sets(
            self._table, self.scratch, self._targets, key, first, count, found
        )
        return Chunk(first, count, steps, {"found": found[: len(self._targets)]})


def run(
    context: Context,
    inputs: Inputs,
    *,
    sources: tuple[int, ...] | None,
    draw_sources: int,
    probability: str | float,
) -> Outcome:
    notes: list[str] = []
    if context.graph.probabilities is not None and probability != "column":
        notes.append("The graph's own probabilities were not used; --probability column uses them.")
    if sources is None:
        sources = _draw(context, draw_sources, probability, notes)
    nodes = np.array(sorted(sources), np.int32)
    digest = problem_digest(context.graph.digest, probability, context.seed, sources)
    return Outcome({"problem": digest}, arrays={"sources": nodes}, notes=tuple(notes))


def _draw(
    context: Context, wanted: int, probability: str | float, notes: list[str]
) -> tuple[int, ...]:
    graph = context.graph
    speakers = np.flatnonzero(np.diff(graph.offsets)) if graph.arcs else np.arange(graph.nodes)
    count = min(wanted, len(speakers), max(1, graph.nodes // 2))
    if count < wanted:
        notes.append(f"The graph is too small for {wanted:,} sources, so {count:,} were drawn.")
    size = max(POOL, count)
    if size > POOL:
        notes.append(f"More than {POOL} sources: they are the {count:,} most influential accounts.")
    if len(speakers) > size:
        unposed = Problem(graph, np.empty(0, np.int32), probability, context.seed, context.workers)
        speakers = _most_influential(context, unposed, speakers, size, notes)
    return tuple(shuffled(np.sort(speakers), context.seed, "sources")[:count].tolist())


def _most_influential(
    context: Context, unposed: Problem, nodes: Counts, size: int, notes: list[str]
) -> Counts:
    stream = context.stream("influence", ReverseSetSampler(unposed), listed=False)
    found = np.zeros(unposed.graph.nodes, np.int64)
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
        notes.append(ceiling_note("sources", stream.ceiling, "its ranking by influence is rough"))
    return nodes[np.argsort(-found[nodes], kind="stable")[:size]]
