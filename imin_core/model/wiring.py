"""Rewires a graph so that kernels meet one kind of problem: sure starts, and nodes to block.

The accounts keep their numbers and their arcs' order. Further nodes and arcs come after them.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from imin_core.kernels.arc_table import NO_LIMIT
from imin_core.kernels.arcs import ArcRows, mark_reachable, pass_on
from imin_core.kernels.jit import Counts, Mask, Reals
from imin_core.model.elements import MISSING, Arcs

_ANY_CHANCE = 5e-324


class Wiring(NamedTuple):
    offsets: Counts
    heads: NDArray[np.int32]
    chances: Reals  # For walks forwards.
    backward_chances: Reals  # For walks backwards. Both give a path the same chance.
    by_head: Reals | None  # The backward chance that all arcs into a node share, if they do.
    starts: NDArray[np.int32]  # Kernels merge them into the root.
    hops: int | None
    origin: int | None = None  # The start whose arcs are no arcs of the graph.

    @property
    def nodes(self) -> int:
        return len(self.offsets) - 1

    def read_only(self) -> "Wiring":
        """Like a stored graph, so that kernels compile for one type of array."""
        for array in (self.offsets, self.heads, self.chances, self.backward_chances):
            array.flags.writeable = False
        return self

    def reach(self, starts: Mask, closed: Mask, *, surely: bool = False) -> Mask:
        """Where a rumour from `starts` can get, or surely gets. Closed nodes pass nothing on."""
        reached, queue = starts.copy(), np.empty(len(starts), np.uint32)
        least_chance = 1.0 if surely else _ANY_CHANCE
        mark_reachable(self._rows, least_chance, self.hops or NO_LIMIT, closed, reached, queue)
        return reached

    def passed_on(self, held: Reals) -> Reals:
        """For each node, the sum over its in-arcs of the chance times what the tail holds."""
        received = np.zeros(len(held))
        pass_on(self._rows, held, received)
        return received

    @property
    def _rows(self) -> ArcRows:
        return ArcRows(self.offsets, self.heads, self.chances)


def arcs_of(offsets: Counts, tails: NDArray[Any]) -> Counts:
    """The indices of the arcs that leave these nodes."""
    first, counts = offsets[tails], offsets[tails + 1] - offsets[tails]
    arcs: Counts = np.repeat(first - (np.cumsum(counts) - counts), counts)
    return arcs + np.arange(len(arcs))


def subdivided(wiring: Wiring, elements: Arcs) -> Wiring:
    """Put each arc's element between its ends.

    A walk tosses the coin on the half that it meets first, so it still pays for live arcs alone. A
    tie's node leads to both ends; going back to the end that it came from changes nothing.
    """
    arcs_out = np.column_stack([elements.own_arcs, elements.back_arcs])
    degrees = 1 + (elements.back_arcs != MISSING)
    arcs_out = arcs_out[arcs_out != MISSING]
    sure, by_head = np.ones(len(arcs_out)), wiring.by_head
    return Wiring(
        offsets=np.append(wiring.offsets, wiring.offsets[-1] + np.cumsum(degrees)),
        heads=np.append(elements.of_arc, wiring.heads[arcs_out]),
        chances=np.append(wiring.chances, sure),
        backward_chances=np.append(sure, wiring.chances[arcs_out]),
        by_head=None if by_head is None else np.append(by_head, np.ones(elements.count)),
        starts=wiring.starts,
        hops=wiring.hops and 2 * wiring.hops,
    )


def with_suspects(wiring: Wiring, suspects: Sequence[int] | Counts, chances: Reals) -> Wiring:
    """Add a start that tells each suspect with its chance.

    That arc is no hop, so under a limit the other starts are put one arc from it too.
    """
    origin, starts = wiring.nodes, wiring.starts
    if wiring.hops is not None:
        suspects, chances = np.append(suspects, starts), np.append(chances, np.ones(len(starts)))
        starts = starts[:0]
    return Wiring(
        offsets=np.append(wiring.offsets, wiring.offsets[-1] + len(chances)),
        heads=np.append(wiring.heads, np.asarray(suspects, np.int32)),
        chances=np.append(wiring.chances, chances),
        backward_chances=np.append(wiring.backward_chances, chances),
        by_head=None if wiring.by_head is None or len(chances) else np.append(wiring.by_head, 0),
        starts=np.append(starts, np.int32(origin)),
        hops=wiring.hops and wiring.hops + 1,
        origin=origin,
    )


def with_first_cases(wiring: Wiring, chances: Reals) -> Wiring:
    """Add an arc from the origin to each possible first case.

    They exclude each other, so this serves what rests on single arcs alone, and not the tables.
    """
    cases = np.flatnonzero(chances)
    return wiring._replace(
        offsets=np.append(wiring.offsets[:-1], wiring.offsets[-1] + len(cases)),
        heads=np.append(wiring.heads, cases.astype(np.int32)),
        chances=np.append(wiring.chances, chances[cases]),
    )
