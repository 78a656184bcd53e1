"""A log of cascades that really happened: who shared each story, when, and perhaps from whom."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from imin_core.graphs.labels import Labels


@dataclass(frozen=True, eq=False, repr=False)
class Cascades:
    """An account has one share in a cascade at most. A share stands behind those it came from."""

    labels: Labels  # Of the accounts.
    names: Labels  # Of the cascades.
    name_of: NDArray[np.int32]  # For each cascade, its place in `names`.
    offsets: NDArray[np.int64]  # Cascade c's shares are offsets[c] to offsets[c + 1].
    starters: NDArray[np.int32]  # So many of each cascade's first shares started it.
    accounts: NDArray[np.int32]  # For each share.
    times: NDArray[np.float64]
    # Share s came from one of causes[cause_offsets[s] : cause_offsets[s + 1]]. One that has none
    # and is no starter's hangs on the start. Both are None if nothing tells causes.
    cause_offsets: NDArray[np.int64] | None = None
    causes: NDArray[np.int32] | None = None

    def __len__(self) -> int:
        return len(self.starters)

    def __repr__(self) -> str:
        return f"<Cascades: {len(self):,}, shares: {len(self.accounts):,}>"

    @cached_property
    def cascade_of(self) -> NDArray[np.int32]:
        """For each share."""
        return np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.offsets))

    @cached_property
    def is_start(self) -> NDArray[np.bool_]:
        """For each share."""
        return np.arange(len(self.accounts)) < (self.offsets[:-1] + self.starters)[self.cascade_of]

    @cached_property
    def effects(self) -> NDArray[np.int64]:
        """For each entry of `causes`, the share that came from it."""
        assert self.cause_offsets is not None
        return np.repeat(np.arange(len(self.accounts)), np.diff(self.cause_offsets))

    @cached_property
    def digest(self) -> str:
        return digest_of_arrays(self.to_arrays())

    def part(self, chosen: NDArray[Any]) -> "Cascades":
        """These cascades, in this order, with only their own accounts and names."""
        offsets, shares = _stretches(self.offsets, chosen)
        kept, accounts = np.unique(self.accounts[shares], return_inverse=True)
        named, name_of = np.unique(self.name_of[chosen], return_inverse=True)
        cause_offsets = causes = None
        if self.cause_offsets is not None and self.causes is not None:
            cause_offsets, links = _stretches(self.cause_offsets, shares)
            moved = np.zeros(len(self.accounts), np.int32)
            moved[shares] = np.arange(len(shares))
            causes = moved[self.causes[links]]
        return Cascades(
            labels_at(self.labels, kept),
            labels_at(self.names, named),
            name_of.astype(np.int32),
            offsets,
            self.starters[chosen],
            accounts.astype(np.int32),
            self.times[shares],
            cause_offsets,
            causes,
        )

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """The whole content as named flat arrays; `from_arrays` is the inverse."""
        arrays: dict[str, NDArray[Any]] = {}
        for field in fields(self):
            if isinstance(value := getattr(self, field.name), Labels):
                arrays[f"{field.name}_text"] = np.frombuffer(value.text, np.uint8)
                arrays[f"{field.name}_offsets"] = value.offsets
            elif value is not None:
                arrays[field.name] = value
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        labels, names = (
            Labels(arrays[f"{name}_text"].tobytes(), arrays[f"{name}_offsets"])
            for name in ("labels", "names")
        )
        return cls(
            labels, names, **{f.name: arrays[f.name] for f in fields(cls) if f.name in arrays}
        )


def digest_of_arrays(arrays: Mapping[str, NDArray[Any]]) -> str:
    digest = hashlib.sha256()
    for name, array in arrays.items():
        digest.update(f"{name}:{len(array)}:".encode())
        digest.update(np.ascontiguousarray(array, array.dtype.newbyteorder("<")).data)
    return digest.hexdigest()


def labels_at(labels: Labels, ascending: NDArray[Any]) -> Labels:
    offsets, places = _stretches(labels.offsets, ascending)
    return Labels(np.frombuffer(labels.text, np.uint8)[places].tobytes(), offsets)


def _stretches(
    offsets: NDArray[np.int64], chosen: NDArray[Any]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The chosen stretches end to end: their new offsets, and each entry's old place."""
    lengths = offsets[chosen + 1] - offsets[chosen]
    joined = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)
    return joined, np.arange(joined[-1]) + np.repeat(offsets[chosen] - joined[:-1], lengths)
