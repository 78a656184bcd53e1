"""What greedy cover needs whatever is covered: an index by node, and the largest gains."""

from imin_core.kernels.heap import Heap, drop_least, push
from imin_core.kernels.jit import Counts, Ids, kernel, signed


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


@kernel
def largest_gains(
    ranking: Counts, first_gains: Counts, gains: Counts, k: int, heap: Heap
) -> tuple[int, int]:
    """Return the node with the largest gain (-1 if all are 0), and the sum of the k largest.

    `ranking` falls by `first_gains`. Gains only shrink, so the scan can stop early.
    """
    best, best_gain, total, size = -1, 0, 0, 0
    least = 0
    for place in range(len(ranking)):
        if first_gains[place] <= least:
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
    return best, total
