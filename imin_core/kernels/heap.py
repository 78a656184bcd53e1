"""A binary min-heap in two arrays. The caller keeps its size."""

from typing import NamedTuple

import numpy as np

from imin_core.kernels.jit import Ids, Reals, helper


class Heap(NamedTuple):
    keys: Reals
    items: Ids


def new_heap(capacity: int) -> Heap:
    return Heap(np.empty(capacity + 1), np.empty(capacity + 1, np.uint32))


@helper
def push(heap: Heap, size: int, key: float, item: int) -> int:
    """Add an item, and return the new size."""
    hole = size
    while hole > 0 and heap.keys[(hole - 1) >> 1] > key:
        parent = (hole - 1) >> 1
        heap.keys[hole], heap.items[hole] = heap.keys[parent], heap.items[parent]
        hole = parent
    heap.keys[hole], heap.items[hole] = key, item
    return size + 1


@helper
def drop_least(heap: Heap, size: int) -> int:
    """Remove the item at index 0, and return the new size."""
    size -= 1
    key, item = heap.keys[size], heap.items[size]
    hole, child = 0, 1
    while child < size:
        child += child + 1 < size and heap.keys[child + 1] < heap.keys[child]
        if heap.keys[child] >= key:
            break
        heap.keys[hole], heap.items[hole] = heap.keys[child], heap.items[child]
        hole, child = child, 2 * child + 1
    heap.keys[hole], heap.items[hole] = key, item
    return size
