"""A graph with its probabilities and sources: all that a sample depends on."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from imin_core.kernels.arcs import mark_reachable
from imin_core.kernels.jit import Counts, Ids, Mask, Reals
from imin_core.kernels.table import Table
from imin_core.model.arc_tables import arcs_of, backward_table, forward_table
from imin_core.model.chances import arc_chances, chances_by_head
from imin_core.model.problem_digest import problem_digest
from imin_core.workers import Workers

if TYPE_CHECKING:
    from imin_core.graphs.graph import Graph

Made = TypeVar("Made")


class Problem:
    """Everything is worked out on first use. Arrays by node have a last entry for the root."""

    def __init__(
        self,
        graph: "Graph",
        sources: NDArray[np.int32],
        probability: str | float,
        random_seed: int,
        workers: Workers | None = None,
    ) -> None:
        self.graph = graph
        self.sources = sources
        self.root = graph.nodes
        self._workers = workers or Workers(1)
        self._probability = probability
        self._random_seed = random_seed
        self._shared: dict[Callable[[Problem], Any], Any] = {}

    @cached_property
    def digest(self) -> str:
        return problem_digest(self.graph.digest, self._probability, self._random_seed, self.sources)

    @cached_property
    def chances(self) -> Reals:
        return arc_chances(self.graph, self._probability, self._random_seed, self._chances_by_head)

    @cached_property
    def reachable(self) -> Mask:
        """V′: the nodes that the rumour can reach, without the sources."""
        graph, reached = self.graph, self.mask(self.sources)
        queue = np.empty(len(reached), np.uint32)
        mark_reachable(graph.offsets, graph.heads, self.chances, reached, queue)
        reached[self.sources] = False
        return reached

    @cached_property
    def targets(self) -> Ids:
        """V′ as a list."""
        return np.flatnonzero(self.reachable).astype(np.uint32)

    @cached_property
    def direct_chance(self) -> Reals:
        """Pr[s→v]: the chance that a source itself tells the node. Above 0 exactly on ON."""
        arcs = arcs_of(self.graph, self.sources)
        with np.errstate(divide="ignore"):
            log_misses = np.log1p(-self.chances[arcs])
        chance = np.abs(np.expm1(np.bincount(self.graph.heads[arcs], log_misses, self.root + 1)))
        chance[self.sources] = 0
        return chance

    @cached_property
    def neighbours(self) -> Counts:
        """ON: the out-neighbours of the sources."""
        return np.flatnonzero(self.direct_chance)

    @cached_property
    def out_degree(self) -> Counts:
        return np.append(np.diff(self.graph.offsets), 0)

    @cached_property
    def forward(self) -> Table:
        return forward_table(self.graph, self.chances, self.sources, self._workers)

    @cached_property
    def backward(self) -> Table:
        """Without the nodes that the rumour never reaches; with all, if there are no sources."""
        kept = (self.reachable | self.mask(self.sources) | (len(self.sources) == 0))[:-1]
        by_head = self._chances_by_head
        return backward_table(self.graph, self.chances, by_head, self.sources, kept, self._workers)

    @cached_property
    def _chances_by_head(self) -> Reals | None:
        return chances_by_head(self.graph, self._probability)

    def mask(self, nodes: Any) -> Mask:
        mask = np.zeros(self.root + 1, np.bool_)
        mask[np.asarray(nodes, np.int64)] = True
        return mask

    def shared(self, make: Callable[["Problem"], Made]) -> Made:
        """`make(self)`, made once for all the stages of a run."""
        if make not in self._shared:
            self._shared[make] = make(self)
        made: Made = self._shared[make]
        return made

    def release(self) -> None:
        """Shared things point back here, and the cycle would keep the tables in memory."""
        self._shared.clear()
