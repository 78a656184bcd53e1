"""Users' names for nodes, packed into two flat arrays."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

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
        return self._encoded(node).decode()

    def __iter__(self) -> Iterator[str]:
        return (self.text[start:end].decode() for start, end in pairwise(self.offsets.tolist()))

    def find(self, label: str) -> int | None:
        """Return the node with this label, or None."""
        wanted = label.encode(errors="surrogatepass")
        node = bisect_left(
            range(len(self)), label_order(wanted), key=lambda i: label_order(self._encoded(i))
        )
        return node if node < len(self) and self._encoded(node) == wanted else None

    def _encoded(self, node: int) -> bytes:
        return self.text[self.offsets[node] : self.offsets[node + 1]]
