"""The definitions, slow and obvious, over every world of a tiny graph. No code of imin is used.

A graph is a dict from (tail, head) to the arc's chance.
"""

import itertools
import math
import random
from collections import Counter


def reach(arcs, starts, blocked=()):
    reached, grew = set(starts), True
    while grew:
        more = {head for tail, head in arcs if tail in reached and head not in blocked} - reached
        reached |= more
        grew = bool(more)
    return reached


class Exact:
    def __init__(self, chances, sources):
        self.sources = set(sources)
        self.reachable = reach([a for a, p in chances.items() if p > 0], sources) - self.sources
        sure = [arc for arc, p in chances.items() if p == 1]
        coins = [arc for arc, p in chances.items() if 0 < p < 1]
        # Worlds that differ only where the rumour never gets are merged.
        self.worlds = Counter()
        for faces in itertools.product((False, True), repeat=len(coins)):
            live = sure + list(itertools.compress(coins, faces))
            reached = reach(live, sources)
            self.worlds[frozenset(arc for arc in live if arc[0] in reached)] += math.prod(
                chances[arc] if up else 1 - chances[arc]
                for arc, up in zip(coins, faces, strict=True)
            )

    def mean(self, count):
        return sum(weight * count(live) for live, weight in self.worlds.items())

    def spread(self, blocked=()):
        return self.mean(lambda live: len(reach(live, self.sources, blocked)))

    def saving(self, blockers):
        return self.spread() - self.spread(blockers)

    def lower(self, blockers):
        """D^L: the nodes that some one blocker saves alone."""

        def count(live):
            reached = reach(live, self.sources)
            return len(set().union(*(reached - reach(live, self.sources, {b}) for b in blockers)))

        return self.mean(count)

    def upper(self, blockers):
        """D^U: the nodes that a reached blocker leads to."""

        def count(live):
            reached = reach(live, self.sources)
            return len(reach(live, reached & set(blockers), self.sources))

        return self.mean(count)

    def best(self, objective, k, protect=()):
        allowed = sorted(self.reachable - set(protect))
        return max(map(objective, itertools.combinations(allowed, min(k, len(allowed)))))


def tiny_graph(seed, nodes=8, arcs=14, coins=7):
    """A graph with sure, impossible, heavy and light arcs, and one or two sources with arcs."""
    rng = random.Random(seed)
    sources = [str(node) for node in range(rng.choice((1, 1, 2)))]
    names = [str(node) for node in range(nodes)]
    pairs = list(zip(itertools.cycle(sources), rng.sample(names[len(sources) :], 4)))
    others = [pair for pair in itertools.permutations(names, 2) if pair not in pairs]
    pairs += rng.sample(others, arcs - len(pairs))
    rng.shuffle(pairs)
    chances = {pair: rng.choice((1, 1, 1, 1, 0)) for pair in pairs}
    chances.update({pair: rng.choice((0.1, 0.3, 0.5, 0.75, 0.9)) for pair in pairs[:coins]})
    return chances, sources
