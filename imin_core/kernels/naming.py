"""The certificate's inner loop: name one or two light paths of each cone, and charge its price.

Charges go to slots. Slot v is single(v), the root's slot holds the cones that are counted outright,
and the square table of pairs follows it, row by row.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from imin_core.kernels.heap import Heap, drop_least, new_heap, push
from imin_core.kernels.jit import Counts, Ids, helper, kernel, prefetch, signed
from imin_core.kernels.knapsack import Weights
from imin_core.kernels.packed import Packed, unpack

Cone = tuple[Ids, Ids, Ids]

NO_ROW = -1
FORBIDDEN = -2  # In place of a row: no set holds the node, so it is never charged.
_UNSEEN = 2**32 - 1
_IDS_IN_A_CACHE_LINE = 16
_ON_FIRST, _ON_SECOND, _PAIRED = 1, 2, 4
_PAIRS_FOR_AN_ENTRY = 2  # So a cone's charges take less than twice its own memory.


class Tariff(NamedTuple):
    """What a charge is likely to add to the bound. Arrays by node end with the root."""

    singles: Weights
    rows: NDArray[np.int32]  # Each node's row in the table of pairs.
    pairs: Weights
    cheaper: Weights  # The smaller of a pair's two entries.
    slight: float  # A search takes lighter steps in the order found.
    good: float  # A cone's charges stay if they cost no more.


class Search(NamedTuple):
    towards_target: Ids
    queue: Ids  # Nodes about as light as the one at hand, which need no heap.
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
    towards_target, queue, first, second, first_rows = np.empty((5, nodes), np.uint32)
    marks = np.zeros(network_nodes, np.uint8)
    return Search(towards_target, queue, new_heap(nodes), first, second, first_rows, marks)


@helper
def _step(node: int, tariff: Tariff, search: Search, partners: int) -> float:
    """What the node adds to a path: beside a first path, the cost of its pairs with that."""
    if partners == 0 or tariff.rows[node] < 0 or search.marks[node]:
        return float(tariff.singles[node])
    weight = 0.0
    for place in range(partners):
        weight += tariff.cheaper[search.first_rows[place], tariff.rows[node]]
    return weight


@helper
def _lightest_path(cone: Cone, tariff: Tariff, search: Search, partners: int, most: float) -> int:
    """Return the root's local number, or -1 if every path to it weighs `most` or more.

    Dijkstra's method. Weights lie on nodes, so the first visit to a node is the lightest.
    """
    nodes, starts, ends = cone
    root = len(tariff.singles) - 1
    search.towards_target[: len(nodes)] = _UNSEEN
    search.towards_target[0] = 0
    node, weight = 0, _step(nodes[0], tariff, search, partners)
    taken, queued, heaped = 0, 0, 0
    while weight < most:
        for arc in range(starts[node], starts[node + 1]):
            tail = ends[arc]
            if search.towards_target[tail] == _UNSEEN:
                search.towards_target[tail] = node
                if nodes[tail] == root:
                    return signed(tail)
                step = _step(nodes[tail], tariff, search, partners)
                if step > tariff.slight:
                    heaped = push(search.heap, heaped, weight + step, tail)
                else:
                    search.queue[queued] = tail
                    queued += 1
        if taken < queued:
            node = signed(search.queue[taken])
            taken += 1
        else:
            node, weight = signed(search.heap.items[0]), search.heap.keys[0]
            heaped = drop_least(search.heap, heaped)
    return -1


@helper
def _trace(nodes: Ids, end: int, tariff: Tariff, search: Search, mark: int, path: Ids) -> int:
    """List and mark the allowed nodes of the path just found. Returns their number."""
    length = 0
    while end > 0:
        end = signed(search.towards_target[end])
        node = nodes[end]
        if tariff.rows[node] != FORBIDDEN and not search.marks[node] & mark:
            search.marks[node] |= mark
            path[length] = node
            length += 1
    return length


@helper
def _list_rows(first: Ids, tariff: Tariff, search: Search) -> int:
    count = 0
    for node in first:
        search.first_rows[count] = tariff.rows[node]
        count += tariff.rows[node] >= 0
    return count


@helper
def _choose_pairs(first: Ids, second: Ids, tariff: Tariff, search: Search) -> float:
    """Mark the nodes of the first path that cost less in pairs. Returns what that saves."""
    saving = 0.0
    for node in first:
        if search.marks[node] == _ON_FIRST and tariff.rows[node] >= 0:
            cost = 0.0
            for other in second:
                if search.marks[other] == _ON_SECOND and tariff.rows[other] >= 0:
                    cost += tariff.cheaper[tariff.rows[node], tariff.rows[other]]
            if cost < tariff.singles[node]:
                search.marks[node] |= _PAIRED
                saving += tariff.singles[node] - cost
    for other in second:
        if search.marks[other] == _ON_SECOND and tariff.rows[other] < 0:
            saving -= tariff.singles[other]
    return saving


@helper
def _pair_slot(row: int, other: int, tariff: Tariff) -> int:
    if tariff.pairs[other, row] < tariff.pairs[row, other]:
        row, other = other, row
    return len(tariff.singles) + row * len(tariff.pairs) + other


@helper
def _write_slots(first: Ids, second: Ids, tariff: Tariff, search: Search, slots: Ids) -> int:
    """Without a second path, every node of the first is charged singly."""
    count = 0
    for node in first:
        if len(second) == 0 or not search.marks[node] & _PAIRED:
            slots[count] = node
            count += 1
            continue
        for other in second:
            if search.marks[other] == _ON_SECOND and tariff.rows[other] >= 0:
                slots[count] = _pair_slot(
                    signed(tariff.rows[node]), signed(tariff.rows[other]), tariff
                )
                count += 1
    for other in second:
        if search.marks[other] == _ON_SECOND and tariff.rows[other] < 0:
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
def _name(cone: Cone, tariff: Tariff, search: Search, slots: Ids) -> int:
    """Write the cheapest of counting the cone, naming one path and naming two."""
    _fetch(cone)
    nodes, _, ends = cone
    may_pair = len(tariff.pairs) > 0 and len(ends) >= len(nodes)
    end = _lightest_path(cone, tariff, search, 0, np.inf if may_pair else 1.0)
    first = search.first[: _trace(nodes, end, tariff, search, _ON_FIRST, search.first)]
    cost = 0.0 if end >= 0 else 1.0
    for node in first:
        cost += tariff.singles[node]
    partners, other_end = _list_rows(first, tariff, search), -1
    if may_pair and partners > 0 and cost > tariff.good:
        other_end = _lightest_path(cone, tariff, search, partners, min(cost, 1.0))
    second = search.second[: _trace(nodes, other_end, tariff, search, _ON_SECOND, search.second)]
    saving = 0.0
    if len(second) > 0 and partners * len(second) <= _PAIRS_FOR_AN_ENTRY * (len(nodes) + len(ends)):
        saving = max(_choose_pairs(first, second, tariff, search), 0.0)
    slots[0], count = len(tariff.singles) - 1, 1
    if cost - saving < 1:
        count = _write_slots(first, second if saving > 0 else second[:0], tariff, search, slots)
    for node in first:
        search.marks[node] = 0
    for node in second:
        search.marks[node] = 0
    return count


@helper
def _cost(slots: Ids, tariff: Tariff) -> float:
    cost = 0.0
    for slot in slots:
        pair = signed(slot) - len(tariff.singles)
        cost += tariff.singles[slot] if pair < 0 else tariff.pairs[divmod(pair, len(tariff.pairs))]
    return cost


@kernel
def name_paths(
    cones: Packed, first: int, tariff: Tariff, search: Search, old: Charges, new: Charges
) -> None:
    """Fill `new` for the cones from `first` on. `old` is empty, or their charges so far."""
    new.starts[0] = count = 0
    for index in range(len(new.starts) - 1):
        kept = (
            old.slots[old.starts[index] : old.starts[index + 1]] if len(old.starts) else old.slots
        )
        if len(old.starts) and _cost(kept, tariff) <= tariff.good:
            for slot in kept:
                new.slots[count] = slot
                count += 1
        else:
            count += _name(unpack(cones, first + index), tariff, search, new.slots[count:])
        new.starts[index + 1] = count


@kernel
def charge(charges: Charges, prices: Counts, totals: Counts) -> None:
    for index in range(len(prices)):
        for place in range(charges.starts[index], charges.starts[index + 1]):
            totals[charges.slots[place]] += prices[index]
