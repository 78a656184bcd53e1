"""Stored samples as flat rows under the user's labels, for export."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from imin_core.records import Chunk

if TYPE_CHECKING:
    from imin_core.graphs.labels import Labels

_LONG = 2**8 - 1  # A span that does not fit its byte is the next of the long ones.


def sample_rows(kind: str, chunk: Chunk, labels: "Labels | list[Any]") -> Iterator[dict[str, Any]]:
    """Rows of a chunk of "trees" or "cones". None stands for the sources, taken as one.

    A tree has a row for each node reached: `sample`, `node` and its immediate `dominator`. A cone
    has a row for each live arc: `sample`, `target`, `from` and `to`. Empty samples have no rows.
    """
    arrays = {name: array.tolist() for name, array in chunk.arrays.items()}
    names = [labels[node] if node < len(labels) else None for node in arrays["nodes"]]
    return (_tree_rows if kind == "trees" else _cone_rows)(chunk.first, arrays, names)


def _tree_rows(
    first: int, arrays: dict[str, list[int]], names: list[str | None]
) -> Iterator[dict[str, Any]]:
    sample, long_spans = first - 1, iter(arrays["long_spans"])
    path: list[tuple[str | None, int]] = []  # Each dominator, and where its subtree ends.
    for entry, span in enumerate(arrays["spans"]):
        while path and path[-1][1] <= entry:
            path.pop()
        if path:
            yield {"sample": sample, "node": names[entry], "dominator": path[-1][0]}
        else:
            sample += 1
        path.append((names[entry], entry + (next(long_spans) if span == _LONG else span)))


def _cone_rows(
    first: int, arrays: dict[str, list[int]], names: list[str | None]
) -> Iterator[dict[str, Any]]:
    first_node, first_arc = arrays["first_node"], arrays["first_arc"]
    for index, attempt in enumerate(arrays["tries"]):
        nodes = names[first_node[index] : first_node[index + 1]]
        starts = arrays["starts"][first_node[index] + index : first_node[index + 1] + index + 1]
        ends = arrays["ends"][first_arc[index] : first_arc[index + 1]]
        for head, name in enumerate(nodes):
            for tail in dict.fromkeys(ends[starts[head] : starts[head + 1]]):
                yield {
                    "sample": first + attempt,
                    "target": nodes[0],
                    "from": nodes[tail],
                    "to": name,
                }
