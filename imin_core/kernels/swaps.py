"""Exact gains and losses of single nodes on kept worlds, given the blockers so far."""

import numpy as np
from numpy.typing import NDArray

from imin_core.kernels.dominators import BARRED, TOUCHED, UNRANKED, Dominators, find_dominators
from imin_core.kernels.jit import Counts, Ids, Mask, helper, kernel, signed
from imin_core.kernels.packed import Packed, unpack

AT_THE_FRONT = -1  # The `saves` of a blocker that the rumour runs into.
_OPEN, _BLOCKED, _FRONT, _REACHED = 0, 1, 2, 3


@kernel
def redo_worlds(
    worlds: Packed,
    indices: Counts,
    blocked: Mask,
    tree: Dominators,
    saves: NDArray[np.int32],
    keep: bool,
    changes: Counts,
) -> None:
    """Add to `changes` how each node's gain differs from `saves` under these blockers.

    `saves` has an entry for each node of each world: what blocking it would save there. The
    root's is thus the world's spread. With `keep`, the entries are brought up to date.
    """
    for index in indices:
        nodes, starts, ends = unpack(worlds, index)
        own = saves[worlds.first_node[index] :]
        for node in range(len(nodes)):
            tree.rank[node] = BARRED if blocked[nodes[node]] else UNRANKED
            changes[nodes[node]] -= max(own[node], 0)
        count = find_dominators(tree, starts, ends)
        for rank in range(count):
            changes[nodes[tree.order[rank]]] += tree.size[rank]
        if keep:
            for node in range(len(nodes)):
                own[node] = AT_THE_FRONT if tree.rank[node] == TOUCHED else 0
            for rank in range(count):
                own[tree.order[rank]] = tree.size[rank]


@helper
def _flood(starts: Ids, ends: Ids, start: int, states: Ids, queue: Ids) -> int:
    """Mark and list the open nodes that `start` reaches, itself first. Returns their number."""
    queue[0], done, count = start, 0, 1
    while done < count:
        tail = signed(queue[done])
        done += 1
        for arc in range(starts[tail], starts[tail + 1]):
            head = ends[arc]
            is_open = states[head] == _OPEN
            queue[count] = head
            states[head] = _REACHED if is_open else states[head]
            count += is_open
    return count


@kernel
def add_losses(
    worlds: Packed, indices: Counts, blocked: Mask, states: Ids, queue: Ids, losses: Counts
) -> None:
    """Add up what freeing each blocker alone would cost. The root's entry gets the spread."""
    for index in indices:
        nodes, starts, ends = unpack(worlds, index)
        for node in range(len(nodes)):
            states[node] = _BLOCKED if blocked[nodes[node]] else _OPEN
        states[0] = _REACHED
        reached = _flood(starts, ends, 0, states, queue)
        losses[nodes[0]] += reached
        for place in range(reached):
            tail = signed(queue[place])
            for arc in range(starts[tail], starts[tail + 1]):
                states[ends[arc]] += states[ends[arc]] == _BLOCKED
        for node in range(len(nodes)):
            if states[node] == _FRONT:
                freed = _flood(starts, ends, node, states, queue)
                losses[nodes[node]] += freed
                for place in range(1, freed):
                    states[queue[place]] = _OPEN
