"""A method of one's own. Try it with: imin run demo --method mine.py:betweenness"""

import networkx as nx

from imin_core import Instance


def betweenness(problem: Instance) -> list[str]:
    """Block the accounts that lie on most of the shortest paths from the sources."""
    graph = problem.to_networkx()
    paths = nx.betweenness_centrality_subset(graph, problem.sources, list(graph))
    return sorted(problem.candidates, key=paths.get, reverse=True)[: problem.k]
