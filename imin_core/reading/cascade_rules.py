"""From a log's rows, in any order, to its cascades. Each rule that had to be applied is counted."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from imin_core.errors import InputError
from imin_core.graphs.cascades import Cascades, labels_at
from imin_core.graphs.labels import Labels
from imin_core.reading.measures import Place

NO_PARENT, UNKNOWN = -1, -2
Numbers = NDArray[Any]


@dataclass(frozen=True)
class Shares:
    """One entry for each row."""

    labels: Labels
    names: Labels
    cascades: Numbers
    accounts: Numbers
    times: Numbers
    parents: Numbers | None  # Accounts, NO_PARENT or UNKNOWN.
    place: Place


def arrange(rows: Shares) -> tuple[Cascades, dict[str, int]]:
    named = np.full(len(rows.times), NO_PARENT) if rows.parents is None else rows.parents
    keys = rows.cascades.astype(np.int64) << 32 | rows.accounts
    order = np.lexsort((named, named == rows.accounts, rows.times, keys))
    keys, firsts = np.unique(keys[order], return_index=True)
    kept = order[firsts]
    cascades, times, named = rows.cascades[kept], rows.times[kept], named[kept]
    counts = {"repeated": len(order) - len(kept)}
    parents = np.full(len(kept), NO_PARENT)
    if rows.parents is None:
        began = np.minimum.reduceat(times, np.flatnonzero(np.diff(cascades, prepend=-1)))
        is_start = times == began[cascades]
    else:
        is_start, wanted = named == NO_PARENT, cascades.astype(np.int64) << 32 | named
        found = keys.searchsorted(wanted).clip(max=len(keys) - 1)
        is_there, is_later = keys[found] == wanted, times[found] > times
        parents = np.where(is_there & ~is_later, found, NO_PARENT)
        counts["absent_parents"] = int((~is_start & ~is_there).sum())
        counts["later_parents"] = int((is_there & is_later).sum())
    depths = _depths(parents, lambda share: rows.place(int(kept[share])))
    order = np.lexsort((depths, times, ~is_start, cascades))
    starters = np.bincount(cascades[is_start], minlength=len(rows.names)).astype(np.int32)
    counts |= {"no_starter": int((starters == 0).sum()), "several": int((starters > 1).sum())}
    # A parent that never shared is no account of the log.
    sharing, accounts = np.unique(rows.accounts[kept[order]], return_inverse=True)
    log = Cascades(
        labels_at(rows.labels, sharing),
        rows.names,
        np.arange(len(rows.names), dtype=np.int32),
        np.searchsorted(cascades, np.arange(len(rows.names) + 1)),
        starters,
        accounts.astype(np.int32),
        times[order],
        *(() if rows.parents is None else _as_causes(parents[order], order)),
    )
    return log, counts


def _depths(parents: Numbers, place: Place) -> Numbers:
    """By doubling: after each round, `above` is twice as far up."""
    above = parents.copy()
    depths: Numbers = (parents != NO_PARENT).astype(np.int64)
    for _ in range(len(parents).bit_length() + 1):
        if not len(climbing := np.flatnonzero(above != NO_PARENT)):
            return depths
        depths[climbing] += depths[above[climbing]]
        above[climbing] = above[above[climbing]]
    raise InputError(
        f"the share on {place(int(above[climbing[0]]))} is, through its parents, its own source. "
        "Correct one of them, and leave the parent of a starter empty."
    )


def _as_causes(parents: Numbers, order: Numbers) -> tuple[Numbers, Numbers]:
    has_one = parents != NO_PARENT
    offsets = np.concatenate([[0], np.cumsum(has_one)]).astype(np.int64)
    return offsets, np.argsort(order)[parents[has_one]].astype(np.int32)
