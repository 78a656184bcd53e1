"""What greedy cover needs whatever is covered: an index by node, and the next pick."""

from typing import NamedTuple

from imin_core.kernels.heap import Heap, drop_least, push
from imin_core.kernels.jit import Counts, Ids, helper, kernel, signed

PICKED, COVERED, CEILING, SHORT = 0, 1, 2, 3
# The ceiling costs about k at each pick. Any subset of the picks gives a valid one.
_MOST_CEILINGS = 1000


class Greedy(NamedTuple):
    gains: Counts  # For each node.
    ranking: Counts  # The nodes that may be picked, by falling `first_gains`.
    first_gains: Counts
    unlisted_gain: int  # No allowed node outside the ranking gains more.
    offsets: Counts  # Node v's entries are entries[offsets[v]:offsets[v + 1]].
    entries: Ids
    heap: Heap
    picks: Counts  # k places.
    pick_gains: Counts
    # PICKED, COVERED, the CEILING on what any k nodes cover, and whether the ranking was too SHORT.
    tally: Counts


@kernel
def count_entries(nodes: Ids, counts: Counts) -> None:
    for node in nodes:
        counts[node] += 1


@kernel
def file_entries(nodes: Ids, next_free: Counts, entries: Ids) -> None:
    """Sort entries by node. `next_free` goes from each node's offset to the next node's."""
    for entry in range(len(nodes)):
        entries[next_free[nodes[entry]]] = entry
        next_free[nodes[entry]] += 1


@helper
def _largest_gains(greedy: Greedy, k: int) -> tuple[int, int]:
    """Return the node with the largest gain (-1 if all are 0), and the sum of the k largest.

    Gains only shrink, so the scan can stop early. If unlisted nodes may be among the k, the sum is
    an upper bound.
    """
    ranking, gains, heap = greedy.ranking, greedy.gains, greedy.heap
    best, best_gain, total, size, least = -1, 0, 0, 0, 0
    for place in range(len(ranking)):
        if greedy.first_gains[place] <= least:
            break
        gain = gains[ranking[place]]
        if gain > least:
            if gain > best_gain:
                best, best_gain = ranking[place], gain
            if size == k:
                size = drop_least(heap, size)
            size = push(heap, size, gain, 0)
            total += gain - least
            least = signed(heap.keys[0]) if size == k else 0
    if least < greedy.unlisted_gain:
        greedy.tally[SHORT] = True
        total = (k - size) * greedy.unlisted_gain
        for place in range(size):
            total += max(signed(heap.keys[place]), greedy.unlisted_gain)
    return best, total


@helper
def next_pick(greedy: Greedy) -> int:
    """Lower the ceiling and pick a node, whose entries the caller must cover.

    Returns -1 once k are picked or nothing is left to gain.
    """
    k, tally = len(greedy.picks), greedy.tally
    bounding = tally[PICKED] % (1 + (k - 1) // _MOST_CEILINGS) == 0
    best, more = _largest_gains(greedy, k if bounding else 1)
    if bounding or best < 0:
        tally[CEILING] = min(tally[CEILING], tally[COVERED] + more)
    if best < 0 or tally[PICKED] == k:
        return -1
    greedy.picks[tally[PICKED]], greedy.pick_gains[tally[PICKED]] = best, greedy.gains[best]
    tally[PICKED] += 1
    tally[COVERED] += greedy.gains[best]
    return best
