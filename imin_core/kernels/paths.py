"""The certificate's inner loop: choose one or two short paths of each cone, and charge its price.

Charges go to slots. Slot v is single(v), the root's slot holds C, the cones that are counted,
and the square table of pairs follows it, row by row.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from imin_core.kernels.heap import Heap, drop_least, new_heap, push
from imin_core.kernels.jit import Counts, Ids, Mask, Reals, helper, kernel, prefetch, signed
from imin_core.kernels.knapsack import Floats
from imin_core.kernels.packed import Packed, unpack

Cone = tuple[Ids, Ids, Ids]

NO_ROW = -1
FORBIDDEN = -2  # In place of a row: no set holds the node, so it is never charged.
_SLIGHT = 1e-4  # A search takes shorter steps in the order found.
_UNSEEN = 2**32 - 1
_IDS_IN_A_CACHE_LINE = 16
_ON_FIRST, _ON_SECOND, _PAIRED = 1, 2, 4
_PAIRS_FOR_AN_ENTRY = 2  # So a cone's charges take less than twice its own memory.


class Multipliers(NamedTuple):
    """What a charge is likely to add to the bound. Arrays by node end with the root."""

    singles: Floats
    rows: NDArray[np.int32]  # Each node's row in the table of pairs.
    pairs: Floats
    cheaper: Floats  # The smaller of a pair's two entries.


class Search(NamedTuple):
    towards_sink: Ids
    queue: Ids  # Nodes about as near as the one at hand, which need no heap.
    heap: Heap
    first: Ids  # The network's nodes on the two paths, each once.
    second: Ids
    first_rows: Ids
    marks: NDArray[np.uint8]  # By the network's node, which may stand in a cone several times.


class Charges(NamedTuple):
    """Cone i charges its price to the slots from starts[i] to starts[i + 1]."""

    starts: Ids
    slots: Ids


def most_slots(nodes: int, arcs: int) -> int:
    """More than cones with so many nodes and arcs in all can charge."""
    return nodes + _PAIRS_FOR_AN_ENTRY * (nodes + arcs) + 1


def new_search(nodes: int, network_nodes: int) -> Search:
    towards_sink, queue, first, second, first_rows = np.empty((5, nodes), np.uint32)
    marks = np.zeros(network_nodes, np.uint8)
    return Search(towards_sink, queue, new_heap(nodes), first, second, first_rows, marks)


@helper
def _step(node: int, multipliers: Multipliers, search: Search, partners: int) -> float:
    """What the node adds to a path: beside a first path, the cost of its pairs with that."""
    if partners == 0 or multipliers.rows[node] < 0 or search.marks[node]:
        return float(multipliers.singles[node])
    length = 0.0
    for place in range(partners):
        length += multipliers.cheaper[search.first_rows[place], multipliers.rows[node]]
    return length


@helper
def _shortest_path(
    cone: Cone, multipliers: Multipliers, search: Search, partners: int, most: float
) -> int:
    """Return the root's local number, or -1 if every path to it is `most` or longer.

    Dijkstra's method. Multipliers lie on nodes, so the first visit to a node is the shortest.
    """
    nodes, starts, ends = cone
    root = len(multipliers.singles) - 1
    search.towards_sink[: len(nodes)] = _UNSEEN
    search.towards_sink[0] = 0
    node, length = 0, _step(nodes[0], multipliers, search, partners)
    taken, queued, heaped = 0, 0, 0
    while length < most:
        for arc in range(starts[node], starts[node + 1]):
            tail = ends[arc]
            if search.towards_sink[tail] == _UNSEEN:
                search.towards_sink[tail] = node
                if nodes[tail] == root:
                    return signed(tail)
                step = _step(nodes[tail], multipliers, search, partners)
                if step > _SLIGHT and nodes[tail] != nodes[node]:  # A copy of itself adds nothing.
                    heaped = push(search.heap, heaped, length + step, tail)
                else:
                    search.queue[queued] = tail
                    queued += 1
        if taken < queued:
            node = signed(search.queue[taken])
            taken += 1
        else:
            node, length = signed(search.heap.items[0]), search.heap.keys[0]
            heaped = drop_least(search.heap, heaped)
    return -1


@helper
def _trace(
    nodes: Ids, end: int, multipliers: Multipliers, search: Search, mark: int, path: Ids
) -> int:
    """List and mark the allowed nodes of the path just found. Returns their number."""
    count = 0
    while end > 0:
        end = signed(search.towards_sink[end])
        node = nodes[end]
        if multipliers.rows[node] != FORBIDDEN and not search.marks[node] & mark:
            search.marks[node] |= mark
            path[count] = node
            count += 1
    return count


@helper
def _list_rows(first: Ids, multipliers: Multipliers, search: Search) -> int:
    count = 0
    for node in first:
        search.first_rows[count] = multipliers.rows[node]
        count += multipliers.rows[node] >= 0
    return count


@helper
def _choose_pairs(first: Ids, second: Ids, multipliers: Multipliers, search: Search) -> float:
    """Mark the nodes of the first path that cost less in pairs. Returns what that saves."""
    saving = 0.0
    for node in first:
        if search.marks[node] == _ON_FIRST and multipliers.rows[node] >= 0:
            cost = 0.0
            for other in second:
                if search.marks[other] == _ON_SECOND and multipliers.rows[other] >= 0:
                    cost += multipliers.cheaper[multipliers.rows[node], multipliers.rows[other]]
            if cost < multipliers.singles[node]:
                search.marks[node] |= _PAIRED
                saving += multipliers.singles[node] - cost
    for other in second:
        if search.marks[other] == _ON_SECOND and multipliers.rows[other] < 0:
            saving -= multipliers.singles[other]
    return saving


@helper
def _pair_slot(row: int, other: int, multipliers: Multipliers) -> int:
    if multipliers.pairs[other, row] < multipliers.pairs[row, other]:
        row, other = other, row
    return len(multipliers.singles) + row * len(multipliers.pairs) + other


@helper
def _write_slots(
    first: Ids, second: Ids, multipliers: Multipliers, search: Search, slots: Ids
) -> int:
    """Without a second path, every node of the first is charged singly."""
    count = 0
    for node in first:
        if len(second) == 0 or not search.marks[node] & _PAIRED:
            slots[count] = node
            count += 1
            continue
        for other in second:
            if search.marks[other] == _ON_SECOND and multipliers.rows[other] >= 0:
                slots[count] = _pair_slot(
                    signed(multipliers.rows[node]), signed(multipliers.rows[other]), multipliers
                )
                count += 1
    for other in second:
        if search.marks[other] == _ON_SECOND and multipliers.rows[other] < 0:
            slots[count] = other
            count += 1
    return count


@helper
def _fetch(cone: Cone) -> None:
    """In a later pass a cone is far from the cache, and a search would wait for each line of it."""
    for array in cone:
        for place in range(0, len(array), _IDS_IN_A_CACHE_LINE):
            prefetch(array, place)


@helper
def _choose(cone: Cone, multipliers: Multipliers, search: Search, slots: Ids) -> int:
    """Write the cheapest of counting the cone, charging one path and charging two."""
    _fetch(cone)
    nodes, _, ends = cone
    may_pair = len(multipliers.pairs) > 0 and len(ends) >= len(nodes)
    end = _shortest_path(cone, multipliers, search, 0, np.inf if may_pair else 1.0)
    first = search.first[: _trace(nodes, end, multipliers, search, _ON_FIRST, search.first)]
    cost = 0.0 if end >= 0 else 1.0
    for node in first:
        cost += multipliers.singles[node]
    partners, other_end = _list_rows(first, multipliers, search), -1
    if may_pair and partners > 0 and cost > 0:
        other_end = _shortest_path(cone, multipliers, search, partners, min(cost, 1.0))
    second = search.second[
        : _trace(nodes, other_end, multipliers, search, _ON_SECOND, search.second)
    ]
    saving = 0.0
    if len(second) > 0 and partners * len(second) <= _PAIRS_FOR_AN_ENTRY * (len(nodes) + len(ends)):
        saving = max(_choose_pairs(first, second, multipliers, search), 0.0)
    slots[0], count = len(multipliers.singles) - 1, 1
    if cost - saving < 1:
        count = _write_slots(
            first, second if saving > 0 else second[:0], multipliers, search, slots
        )
    for node in first:
        search.marks[node] = 0
    for node in second:
        search.marks[node] = 0
    return count


@kernel
def choose_paths(
    cones: Packed, first: int, multipliers: Multipliers, search: Search, out: Charges
) -> None:
    """Fill `out` for the cones from `first` on."""
    out.starts[0] = count = 0
    for index in range(len(out.starts) - 1):
        count += _choose(unpack(cones, first + index), multipliers, search, out.slots[count:])
        out.starts[index + 1] = count


@kernel
def list_rising(
    slots: Ids, totals: tuple[Counts, Counts], floor: float, costs: Reals, listed: Mask, out: Counts
) -> int:
    """List and mark the nodes among the slots whose two totals pass the floor for their cost."""
    count = 0
    for node in slots:
        is_new = node < len(listed) and not listed[node]
        if is_new and totals[0][node] + totals[1][node] > floor * costs[node]:
            listed[node], out[count] = True, node
            count += 1
    return count


@kernel
def charge(charges: Charges, prices: Counts, totals: Counts) -> None:
    for index in range(len(prices)):
        for place in range(charges.starts[index], charges.starts[index + 1]):
            totals[charges.slots[place]] += prices[index]
