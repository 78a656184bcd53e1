"""A generated social network, so that imin can be tried without a download."""

from collections.abc import Iterator

import numpy as np

from imin_core.graphs.building import Pairs, build_graph, number_labels
from imin_core.graphs.graph import Graph

_ACCOUNTS = 3_000
_COMMUNITIES = 12


def _random_numbers(state: int) -> Iterator[int]:
    """SplitMix64, written out so that no library's release can change the graph."""
    mask = 2**64 - 1
    while True:
        state = (state + 0x9E3779B97F4A7C15) & mask
        mixed = ((state ^ state >> 30) * 0xBF58476D1CE4E5B9) & mask
        mixed = ((mixed ^ mixed >> 27) * 0x94D049BB133111EB) & mask
        yield mixed ^ mixed >> 31


def demo_graph() -> Graph:
    """3,000 accounts, labelled from 1, in twelve communities; always the same graph.

    Accounts join one by one and follow a few others, mostly in their own community and the
    popular ones by preference. News runs to the follower, and one tie in three is mutual.
    """
    numbers = _random_numbers(2024)

    def below(limit: int) -> int:
        return next(numbers) % limit

    # An account is in its community's urn three times, and once more for each follower.
    urns = [[founder] for founder in range(_COMMUNITIES)]
    arcs = []
    for account in range(_COMMUNITIES, _ACCOUNTS):
        home = urns[below(_COMMUNITIES)]
        for _ in range(1 + below(3) + 40 // (1 + below(40))):
            urn = home if below(5) else urns[below(_COMMUNITIES)]
            followed = urn[below(len(urn))]
            urn.append(followed)
            arcs.append((followed, account))
            if not below(3):
                arcs.append((account, followed))
        home += [account] * 3
    tails, heads = np.array(arcs, np.int32).T
    return build_graph(number_labels(np.arange(1, _ACCOUNTS + 1)), Pairs(tails, heads))[0]
