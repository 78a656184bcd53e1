"""Which cascades are learned from, and which are held out."""

import hashlib
import re
from dataclasses import dataclass

import numpy as np

from imin_core.errors import InputError, option
from imin_core.graphs.cascades import Cascades


@dataclass(frozen=True)
class Split:
    learned: Cascades  # In order, as those held out are.
    held_out: Cascades | None
    by_time: bool  # Otherwise by a hash of each cascade's name.


def share_held_out(typed: object) -> float:
    found = re.fullmatch(r"(\d*[.,]?\d+(?:e-\d+)?)\s*(%?)", str(typed).strip())
    share = float(found[1].replace(",", ".")) / (100 if found[2] else 1) if found else 1
    if share >= 1:
        raise InputError(
            f"{option('hold_out')} must be a share below 100%, such as 25% or 0.25, not {typed!r}."
        )
    return share


def split(log: Cascades, share: float) -> Split:
    began = np.minimum.reduceat(log.times, log.offsets[:-1])
    # Logs that count from each cascade's own start have them all begin at 0.
    by_time = len(log) == 1 or 2 * np.unique(began, return_counts=True)[1].max() <= len(log)
    hashes = np.array([hashlib.sha256(name.encode()).digest() for name in log.names])[log.name_of]
    order = np.lexsort((hashes, began) if by_time else (hashes,))
    held = max(round(share * len(log)), 1) if share else 0
    if held >= len(log):
        raise InputError(
            f"Of the log's {len(log):,} cascades none would be left to learn from. Lower "
            f"{option('hold_out')}, to 0 if need be."
        )
    learned, rest = np.split(order, [len(log) - held])
    return Split(log.part(learned), log.part(rest) if held else None, bool(by_time))
