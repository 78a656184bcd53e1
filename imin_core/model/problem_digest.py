"""Names a problem without loading its graph or any kernel."""

import hashlib
from collections.abc import Iterable


def problem_digest(
    graph_digest: str, probability: str | float, random_seed: int, sources: Iterable[int]
) -> str:
    seed_of_arcs = random_seed if probability == "trivalency" else 0
    parts = (graph_digest, probability, seed_of_arcs, sorted(map(int, sources)))
    return hashlib.sha256(repr(parts).encode()).hexdigest()
