"""Users' names for nodes, packed into two flat arrays."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray


def label_order(label: bytes) -> tuple[int, bytes]:
    """Nodes are numbered by label: shorter UTF-8 first, so plain whole numbers sort by value."""
    return len(label), label


@dataclass(frozen=True, eq=False, repr=False)
class Labels:
    """Distinct labels in `label_order`. Node i is `text[offsets[i]:offsets[i + 1]]`, in UTF-8."""

    text: bytes
    offsets: NDArray[np.int64]

    @classmethod
    def of(cls, labels: Iterable[str]) -> "Labels":
        encoded = sorted({label.encode() for label in labels}, key=label_order)
        return cls(b"".join(encoded), np.cumsum([0, *map(len, encoded)], dtype=np.int64))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, node: int) -> str:
        return self.text[self.offsets[node] : self.offsets[node + 1]].decode()

    def __iter__(self) -> Iterator[str]:
        return (self.text[start:end].decode() for start, end in pairwise(self.offsets.tolist()))

    def find(self, label: str) -> int | None:
        """Return the node with this label, or None."""
        wanted = label.encode(errors="surrogatepass")
        if len(wanted) not in self._by_length:
            return None
        first, known = self._by_length[len(wanted)]
        at = int(known.searchsorted(wanted))
        return first + at if known[at : at + 1].tobytes() == wanted else None

    def find_all(self, labels: Iterable[str]) -> NDArray[np.int32]:
        """Return the node of each label, or -1 where there is none."""
        encoded = [label.encode(errors="surrogatepass") for label in labels]
        rows_by_length = defaultdict(list)
        for row, label in enumerate(encoded):
            rows_by_length[len(label)].append(row)
        nodes = np.full(len(encoded), -1, np.int32)
        for length in rows_by_length.keys() & self._by_length.keys():
            (first, known), rows = self._by_length[length], rows_by_length[length]
            wanted = np.array([encoded[row] for row in rows], known.dtype)
            at = known.searchsorted(wanted).clip(max=len(known) - 1)
            nodes[rows] = np.where(known[at] == wanted, first + at, -1)
        return nodes

    def as_spelled(self, label: str) -> str:
        """The label, with its accents in the Unicode form that the graph has them in."""
        forms = () if label.isascii() else (label, normalize("NFC", label), normalize("NFD", label))
        return next((form for form in forms if self.find(form) is not None), label)

    @cached_property
    def _by_length(self) -> dict[int, tuple[int, NDArray[np.bytes_]]]:
        """For each length, its first node and a sorted view of the labels of that length."""
        lengths = np.diff(self.offsets)
        starts = np.flatnonzero(np.diff(lengths, prepend=0)).tolist()
        views = {}
        for first, end in pairwise([*starts, len(self)]):
            length, offset = int(lengths[first]), int(self.offsets[first])
            views[length] = first, np.frombuffer(self.text, f"S{length}", end - first, offset)
        return views
