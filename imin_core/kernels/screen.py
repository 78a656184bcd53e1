"""Finds the few backward tries that meet a source, by walking hundreds of them at once.

Most tries die after a few nodes, which leaves a single walk no waits for memory to overlap. Here
they share one stack, which new tries keep filled. The draws are those of `explore`, so a try that
passes can be walked again in full.

Visits are remembered in a small table that forgets on collisions. Forgetting only repeats work,
and a try that takes too long passes unfinished.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from imin_core.kernels.arc_table import ArcTable, draw_for_first_case
from imin_core.kernels.hashing import Key, derive, fraction, uniform_choice
from imin_core.kernels.jit import Counts, Ids, Reals, helper, kernel, prefetch, signed, unsigned
from imin_core.kernels.walk import BLOCK, Walk, draw_arcs, new_walk

_MOST_VISITS = 1024
_MEMORY_BITS = 14
_MOST_ARCS_OF_A_BLOCK = 2**15
_STEPS_TO_START = 1
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)
_NO_VISIT = np.uint64(2**64 - 1)


class Screen(NamedTuple):
    block: Walk
    block_tries: Ids
    stacked_nodes: Ids
    stacked_tries: Ids
    memory: NDArray[np.uint64]


def new_screen() -> Screen:
    # A new try starts only while the stack is short, so at most BLOCK are under way.
    stack = BLOCK * (_MOST_VISITS + 1)
    return Screen(
        block=new_walk(BLOCK, _MOST_ARCS_OF_A_BLOCK, 0),
        block_tries=np.empty(BLOCK, np.uint32),
        stacked_nodes=np.empty(stack, np.uint32),
        stacked_tries=np.empty(stack, np.uint32),
        memory=np.empty(2**_MEMORY_BITS, np.uint64),
    )


@helper
def sink_of(key: Key, sinks: Ids) -> int:
    return signed(sinks[uniform_choice(key, len(sinks))])


@helper
def _is_first_visit(screen: Screen, attempt: int, node: int) -> bool:
    visit = (unsigned(attempt) << unsigned(32)) | unsigned(node)
    place = (visit * _SCRAMBLE) >> unsigned(64 - _MEMORY_BITS)
    remembered, screen.memory[place] = screen.memory[place], visit
    return bool(remembered != visit)


@helper
def _start_tries(
    table: ArcTable, screen: Screen, sinks: Ids, stream: Key, first: int, places: tuple[int, int]
) -> None:
    """Find the sinks of the tries at these places of the stack, as `sink_of` would."""
    nodes, tries = screen.stacked_nodes, screen.stacked_tries
    for place in range(unsigned(places[0]), unsigned(places[1])):
        nodes[place] = uniform_choice(derive(stream, first + tries[place]), len(sinks))
        prefetch(sinks, nodes[place])
    for place in range(unsigned(places[0]), unsigned(places[1])):
        nodes[place] = sinks[nodes[place]]
        prefetch(table.rows, nodes[place])
        _is_first_visit(screen, tries[place], nodes[place])


@helper
def _take_block(screen: Screen, stream: Key, first: int, depth: int, size: int) -> None:
    for place in range(size):
        node = screen.stacked_nodes[unsigned(depth + place)]
        attempt = screen.stacked_tries[unsigned(depth + place)]
        screen.block.nodes[place], screen.block_tries[place] = node, attempt
        screen.block.node_keys[place] = derive(derive(stream, first + attempt), node)


@helper
def _pass_first_cases(
    table: ArcTable, screen: Screen, stream: Key, first: int, size: int, visits: Counts
) -> None:
    for place in range(size if len(table.first_cases) else 0):
        node, attempt = signed(screen.block.nodes[place]), screen.block_tries[place]
        draw = draw_for_first_case(derive(stream, first + attempt))
        if table.first_cases[node] <= draw < table.first_cases[node + 1]:
            visits[attempt] = _MOST_VISITS


@helper
def _stack_new(screen: Screen, arcs: int, root: int, visits: Counts, depth: int) -> int:
    for arc in range(arcs):
        node, attempt = screen.block.ends[arc], screen.block_tries[screen.block.owners[arc]]
        so_far = visits[attempt] + _MOST_VISITS * (node == root)
        is_new = _is_first_visit(screen, attempt, node) & (so_far < _MOST_VISITS)
        visits[attempt] = so_far + is_new
        screen.stacked_nodes[unsigned(depth)] = node
        screen.stacked_tries[unsigned(depth)] = attempt
        depth += is_new
    return depth


@kernel
def screen_tries(
    table: ArcTable,
    screen: Screen,
    sinks: Ids,
    stream: Key,
    first: int,
    passed: Counts,
    leads_to: Ids,
) -> tuple[int, int]:
    """Of as many tries as `passed` is long, list those that may meet a source.

    The others surely do not. Returns how many are listed, and the steps taken. A walk passes over
    nodes to those that they surely lead to, unless `leads_to` is empty.
    """
    count = len(passed)
    visits = passed
    visits[:] = 0
    screen.memory[:] = _NO_VISIT
    started, depth, steps = 0, 0, _STEPS_TO_START * count
    while depth > 0 or started < count:
        fresh = max(0, min(BLOCK - depth, count - started))
        for offset in range(fresh):
            screen.stacked_tries[unsigned(depth + offset)] = started + offset
        _start_tries(table, screen, sinks, stream, first, (depth, depth + fresh))
        started += fresh
        depth += fresh
        size = min(depth, BLOCK)
        depth -= size
        _take_block(screen, stream, first, depth, size)
        _pass_first_cases(table, screen, stream, first, size, visits)
        if len(leads_to):
            arcs = draw_arcs(table, screen.block, 0, size, 0, leads_to)
            for arc in range(unsigned(0), unsigned(max(arcs, 0))):
                screen.block.ends[arc] = leads_to[screen.block.ends[arc]]
                prefetch(table.rows, screen.block.ends[arc])
        else:
            arcs = draw_arcs(table, screen.block, 0, size, 0, table.rows)
        for place in range(size if arcs < 0 else 0):
            visits[screen.block_tries[place]] = _MOST_VISITS
        depth = _stack_new(screen, arcs, table.root, visits, depth)
        steps += size + max(arcs, 0)
    listed = 0
    for attempt in range(count):
        passes = visits[attempt] >= _MOST_VISITS
        passed[listed] = first + attempt
        listed += passes
    return listed, steps


@kernel
def thin_tries(sinks: Ids, keep_chances: Reals, stream: Key, tries: Counts) -> int:
    """Keep each try with its sink's chance. Moves those to the front, and counts them."""
    kept = 0
    for attempt in tries:
        key = derive(stream, attempt)
        tries[kept] = attempt
        kept += fraction(derive(~key, 0)) < keep_chances[sink_of(key, sinks)]
    return kept
