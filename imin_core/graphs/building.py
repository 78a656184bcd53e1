"""Turn numbered pairs, in any order and with repeats, into the one `Graph` that they describe."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from imin_core.errors import InputError, option
from imin_core.graphs.graph import TIME_KINDS, Graph, TimeKind
from imin_core.graphs.labels import Labels

_SHIFT = 32  # An arc's key is tail << 32 | head, so that sorted keys are in the graph's order.


@dataclass(frozen=True)
class Pairs:
    """One entry for each line of the input."""

    tails: NDArray[np.int32]
    heads: NDArray[np.int32]
    probabilities: NDArray[np.float64] | None = None
    both_ways: NDArray[np.bool_] | bool = False
    weights: NDArray[np.float64] | None = None
    times: NDArray[np.float64] | None = None  # With them, each pair is a contact and has a weight.
    time_kind: TimeKind = "numbers"


@dataclass(frozen=True)
class Tally:
    """What became of the pairs; `ReadSummary` explains the fields."""

    lines: int
    self_loops: int
    repeats: int
    added_by_direction: int
    distinct_lines: int


def number_labels(numbers: NDArray[Any]) -> Labels:
    """The labels of ascending, distinct whole numbers from 0 up, without a string for each."""
    numbers = numbers.astype(np.uint64, copy=False)
    ends = [*np.searchsorted(numbers, 10 ** np.arange(1, 20, dtype=np.uint64)), len(numbers)]
    offsets = np.zeros(len(numbers) + 1, np.int64)
    text, start = [], 0
    for width, end in enumerate(ends, start=1):
        rest = numbers[start:end]
        digits = np.empty((len(rest), width), np.uint8)
        for place in reversed(range(width)):
            rest, digits[:, place] = np.divmod(rest, 10)
        text.append((digits + ord("0")).tobytes())
        offsets[start + 1 : end + 1] = width
        start = end
    return Labels(b"".join(text), np.cumsum(offsets, out=offsets))


def distinct(values: NDArray[Any]) -> NDArray[Any]:
    """Like `np.unique`, but it sorts `values` in place and copies only if some repeat."""
    values.sort()
    return _without_repeats(values)


def build_graph(
    labels: Labels,
    pairs: Pairs,
    *,
    drop_self_loops: bool = False,
    repeated_arcs: str = "error",
    place: Callable[[int], str] = lambda index: f"edge {index + 1}",
) -> tuple[Graph, Tally]:
    """Build the graph. `place` words the position of a pair for errors.

    Beside the rules that users give, `repeated_arcs` may be "equal": an arc's lines must agree.
    """
    is_loop = pairs.tails == pairs.heads
    looped = distinct(pairs.tails[is_loop])
    loop_lines = int(np.count_nonzero(is_loop))
    keys = _keys(pairs.tails, pairs.heads)
    keys = distinct(keys[~is_loop] if loop_lines else keys)
    written = len(keys)
    distinct_lines = written + len(looped)

    mirrored = ~is_loop & pairs.both_ways
    looped = looped[: 0 if drop_self_loops else None].astype(np.int32)
    probabilities = weights = loop_weights = None
    contacts = {}
    if pairs.probabilities is not None or pairs.weights is not None:
        del keys
        keys, rows = _sorted_lines(pairs, ~is_loop, mirrored)
        if pairs.probabilities is not None:
            given = pairs.probabilities
            probabilities = _merge_repeats(labels, pairs, given, keys, rows, repeated_arcs, place)
        if pairs.weights is not None:
            weights = _sums(keys, pairs.weights[rows])
            loops = np.flatnonzero(is_loop & (not drop_self_loops))
            loops = loops[np.argsort(pairs.tails[loops])]
            loop_weights = _sums(pairs.tails[loops], pairs.weights[loops])
        if pairs.times is not None:
            contacts = _contacts(pairs, keys, rows)
        del rows
        keys = _without_repeats(keys)
    elif mirrored.any():
        keys = np.concatenate([keys, _keys(pairs.heads[mirrored], pairs.tails[mirrored])])
        keys = distinct(keys)

    offsets = np.searchsorted(keys, np.arange(len(labels) + 1, dtype=np.int64) << _SHIFT)
    graph = Graph(
        labels,
        offsets.astype(np.int64, copy=False),
        keys.astype(np.int32),  # The low half of a key is its head.
        looped,
        probabilities,
        weights,
        loop_weights,
        **contacts,
    )
    lines = len(is_loop)
    repeats = lines - loop_lines - written
    return graph, Tally(lines, loop_lines, repeats, graph.arcs - written, distinct_lines)


def has_mutual_pair(graph: Graph) -> bool:
    """Whether some arc's way back is an arc too. The first nodes mostly have one, if any has."""
    for nodes in sorted({min(graph.nodes, 16**power) for power in range(3, 8)}):
        tails = np.repeat(np.arange(nodes, dtype=np.int32), np.diff(graph.offsets[: nodes + 1]))
        heads = graph.heads[: len(tails)]
        tails, heads = tails[heads < nodes], heads[heads < nodes]
        if len(distinct(_keys(np.minimum(tails, heads), np.maximum(tails, heads)))) < len(tails):
            return True
    return False


def is_symmetric(pairs: Pairs) -> bool:
    """Whether the pairs have numbers, and each is listed both ways with the same ones."""
    numbers = [
        values for values in (pairs.probabilities, pairs.weights, pairs.times) if values is not None
    ]
    if not numbers or pairs.tails.sum() != pairs.heads.sum():
        return False
    forth, back = _keys(pairs.tails, pairs.heads), _keys(pairs.heads, pairs.tails)
    one, other = np.lexsort((*numbers, forth)), np.lexsort((*numbers, back))
    alike = all((values[one] == values[other]).all() for values in numbers)
    return alike and bool((forth[one] == back[other]).all())


def _keys(tails: NDArray[np.int32], heads: NDArray[np.int32]) -> NDArray[np.int64]:
    keys = tails.astype(np.int64)
    keys <<= _SHIFT
    keys |= heads
    return keys


def _starts_run(values: NDArray[Any]) -> NDArray[np.bool_]:
    first = np.ones(len(values), np.bool_)
    np.not_equal(values[1:], values[:-1], out=first[1:])
    return first


def _without_repeats(ascending: NDArray[Any]) -> NDArray[Any]:
    first = _starts_run(ascending)
    return ascending if first.all() else ascending[first]


def _sorted_lines(
    pairs: Pairs, kept: NDArray[np.bool_], mirrored: NDArray[np.bool_]
) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """The key of each arc that a line gives, ascending and with repeats, and that line's row."""
    keys = np.concatenate(
        [_keys(pairs.tails, pairs.heads)[kept], _keys(pairs.heads[mirrored], pairs.tails[mirrored])]
    )
    rows = np.concatenate([np.flatnonzero(mask).astype(np.int32) for mask in (kept, mirrored)])
    rows = rows[np.argsort(keys)]
    keys.sort()
    return keys, rows


def _contacts(pairs: Pairs, keys: NDArray[np.int64], rows: NDArray[np.int32]) -> dict[str, Any]:
    """The graph's arrays of contacts, from the results of `_sorted_lines`."""
    assert pairs.times is not None and pairs.weights is not None
    times, weights = pairs.times[rows], pairs.weights[rows]
    ties = [] if (weights == 1).all() else [weights]
    del weights
    order = np.lexsort((*ties, times, keys))
    return {
        "contact_offsets": np.append(np.flatnonzero(_starts_run(keys)), len(keys)),
        "contact_times": times[order] + 0.0,  # -0.0 would change the digest.
        "contact_weights": ties[0][order] + 0.0 if ties else None,
        "time_code": np.array([TIME_KINDS.index(pairs.time_kind)], np.int32),
    }


def _sums(keys: NDArray[Any], values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Add up the values of each run of equal keys."""
    values += 0.0  # -0.0 would change the digest.
    first = _starts_run(keys)
    if first.all():
        return values
    if values.sum() >= 2**53 or (values % 1).any():  # Rounding must not depend on line order.
        values = values[np.lexsort((values, keys))]
    return np.add.reduceat(values, np.flatnonzero(first))


def _merge_repeats(
    labels: Labels,
    pairs: Pairs,
    given: NDArray[np.float64],
    keys: NDArray[np.int64],
    rows: NDArray[np.int32],
    rule: str,
    place: Callable[[int], str],
) -> NDArray[np.float64]:
    """One probability for each run of equal keys."""
    values = given[rows]
    values += 0.0  # -0.0 would change the digest.
    first = _starts_run(keys)
    if first.all():
        return values

    starts = np.flatnonzero(first)
    low, high = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
    # Equal lines may be one tie listed twice, or several chances. An edge's two ways are one tie.
    as_written = np.add.reduceat(pairs.tails[rows] == keys >> _SHIFT, starts, dtype=np.int32)
    clashes = np.flatnonzero((low != high) | ((as_written > 1) & (rule == "error")))
    if rule in ("error", "equal") and len(clashes):
        key = keys[starts[clashes[np.minimum.reduceat(rows, starts)[clashes].argmin()]]]
        one, *later = np.sort(rows[keys == key])
        other = next((row for row in later if given[row] != given[one]), later[-1])
        tail, head = (labels[int(ends[one])][:60] for ends in (pairs.tails, pairs.heads))
        both_ways = ", taken both ways" if pairs.tails[one] != pairs.tails[other] else ""
        raise InputError(
            f"the arc from {tail!r} to {head!r} has probability {given[one]} on {place(one)} and "
            f"{given[other]} on {place(other)}{both_ways}. "
            f"Correct one, or pick a rule with {option('repeated_arcs')}: first, last, min, max, "
            "mean or combine."
        )
    if rule in ("first", "last"):
        pick = np.minimum if rule == "first" else np.maximum
        return given[pick.reduceat(rows, starts)] + 0.0
    if rule in ("mean", "combine"):
        values = values[np.lexsort((values, keys))]  # Rounding must not depend on line order.
        counts = np.diff(starts, append=len(keys))
        if rule == "mean":
            mean = np.add.reduceat(values, starts) / counts
            return np.where(low == high, low, mean)
        combined = 1 - np.multiply.reduceat(1 - values, starts)
        return np.where(counts == 1, low, combined)
    return high if rule == "max" else low
