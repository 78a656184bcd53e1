"""Write a seeded, heavy-tailed directed graph of an exact size as a gzipped edge list.

python -m benchmarks.generate pokec-like.txt.gz [--share 0.1] [--seed 0]
"""

import argparse
import gzip
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv

from imin_core.graphs.building import distinct

POKEC_NODES, POKEC_ARCS = 1_632_803, 30_622_564
_LARGEST_DEGREE = 10_000
_BATCH = 2_000_000


def heavy_tailed_arcs(nodes: int, arcs: int, seed: int) -> NDArray[np.int64]:
    """Return `arcs` distinct keys tail * nodes + head, ascending, that use every node.

    Ends are drawn in proportion to Pareto weights (Chung and Lu's model). There are no
    self-loops, and half of the arcs have their reverse, about as in soc-Pokec.
    """
    mutual = arcs // 4
    wanted = arcs - mutual  # Unordered pairs.
    if not nodes <= wanted <= nodes * (nodes - 1) // 8:
        raise ValueError(f"{arcs:,} arcs are too few or too many for {nodes:,} nodes")
    rng = np.random.default_rng(seed)
    # Quantiles in place of draws, so that the largest degrees do not depend on luck.
    weights = ((np.arange(nodes) + 0.5) / nodes) ** (-1 / 2.2) - 0.9
    degrees = np.minimum(weights * arcs / weights.sum(), min(_LARGEST_DEGREE, nodes / 4))
    urn = np.repeat(rng.permutation(nodes).astype(np.int32), np.ceil(degrees).astype(np.int64))

    def draw(count: int) -> NDArray[np.int64]:
        return urn[rng.integers(len(urn), size=count)].astype(np.int64)

    def pairs_of(one: NDArray[np.int64], other: NDArray[np.int64]) -> NDArray[np.int64]:
        other = np.where(one == other, (other + 1) % nodes, other)
        keys: NDArray[np.int64] = np.minimum(one, other) * nodes + np.maximum(one, other)
        return keys

    pairs = distinct(pairs_of(np.arange(nodes), draw(nodes)))
    while lacking := wanted - len(pairs):
        sizes = [min(_BATCH, lacking - start) for start in range(0, lacking, _BATCH)]
        pairs = distinct(np.concatenate([pairs, *(pairs_of(draw(n), draw(n)) for n in sizes)]))

    rng.shuffle(pairs)
    back = pairs % nodes * nodes + pairs // nodes
    half = mutual + (wanted - mutual) // 2
    return distinct(np.concatenate([pairs[:half], back[:mutual], back[half:]]))


def write_heavy_tailed(path: Path | str, nodes: int, arcs: int, seed: int = 0) -> None:
    """Write the graph as SNAP writes soc-Pokec: tabs, no header, ids from 1, by source."""
    keys = heavy_tailed_arcs(nodes, arcs, seed)
    style = csv.WriteOptions(include_header=False, delimiter="\t")
    with gzip.GzipFile(path, "wb", compresslevel=3, mtime=0) as file:
        for start in range(0, arcs, _BATCH):
            tails, heads = np.divmod(keys[start : start + _BATCH], nodes)
            text = pa.BufferOutputStream()
            csv.write_csv(pa.table({"tail": tails + 1, "head": heads + 1}), text, style)
            file.write(text.getvalue())


def main() -> None:
    parser = argparse.ArgumentParser(description="Write a graph of soc-Pokec's size and shape.")
    parser.add_argument("path", type=Path)
    parser.add_argument("--share", type=float, default=1.0, help="of soc-Pokec's size")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    nodes, arcs = round(POKEC_NODES * given.share), round(POKEC_ARCS * given.share)
    write_heavy_tailed(given.path, nodes, arcs, given.seed)


if __name__ == "__main__":
    main()
