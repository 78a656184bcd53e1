"""The definitions, slow and obvious, over every world of a tiny graph. No code of imin is used.

A graph is a dict from (tail, head) to the arc's chance. In a world with times, a live arc also has
its moment or its delay, as a third item.
"""

import functools
import itertools
import math
import random
from collections import Counter, defaultdict

START = None  # The tail of the arc by which a suspect starts the rumour. It is no hop.


def reach(arcs, starts, blocked=(), hops=math.inf):
    """`blocked` holds nodes or arcs."""
    arcs = [arc for arc in arcs if arc not in blocked and arc[1] not in blocked]
    reached = {*starts, *(head for tail, head in arcs if tail is START)}
    while hops > 0 and (more := {head for tail, head in arcs if tail in reached} - reached):
        reached, hops = reached | more, hops - 1
    return reached


def arrivals(arcs, starts, blocked, latency, has_delays):
    """When each node first hears, counted from the start. A start need not wait."""
    arcs = [arc for arc in arcs if arc[:2] not in blocked and arc[1] not in blocked]
    starts = {*starts, *(arc[1] for arc in arcs if arc[0] is START)}
    heard = dict.fromkeys(starts, 0)
    for _ in arcs:
        for tail, head, time in (arc for arc in arcs if arc[0] in heard):
            if has_delays:
                time += heard[tail] + latency * (tail not in starts)
            elif tail not in starts and time <= heard[tail] + latency:
                continue
            heard[head] = min(heard.get(head, math.inf), time)
    return heard


def _contact_draws(chances, contacts, start):
    """An arc's contacts, each a time and a weight, share its rate by weight."""
    for arc, chance in chances.items():
        for time, weight in contacts[arc]:
            live = 1 - (1 - chance) ** (weight / sum(weight for _, weight in contacts[arc]))
            yield [(((*arc, time - start),), live), ((), 1 - live)] if time >= start else [((), 1)]


def _delay_draws(chances, delay, deadline):
    name, number = delay.split(":")[0], float(delay.split(":")[1])
    laws = {
        "poisson": lambda n: math.exp(-number) * number**n / math.factorial(n),
        "geometric": lambda n: number * (1 - number) ** n,
    }
    for arc, chance in chances.items():
        faces = [(((*arc, 1 + n),), chance * laws[name](n)) for n in range(deadline)]
        yield [*faces, ((), 1 - sum(p for _, p in faces))]


def _draws(chances, model):
    """The independent draws of a world: each a list of its live arcs and their chance."""
    rivals = defaultdict(dict)
    for arc, chance in chances.items():
        rivals[arc[1] if model == "threshold" and arc[0] is not START else arc][arc] = chance
    for group in rivals.values():
        yield [((arc,), p) for arc, p in group.items()] + [((), 1 - sum(group.values()))]


class Exact:
    """The keywords are those of `solve`, and `contacts` lists each arc's times and weights."""

    def __init__(
        self,
        chances,
        sources,
        *,
        scale=1,
        model="cascade",
        block="nodes",
        max_hops=math.inf,
        suspects=(),
        already_blocked=(),
        values=(),
        default_value=1,
        one_of=(),
        anyone_starts=False,
        contacts=None,
        start_time=-1,
        deadline=math.inf,
        latency=0,
        delay=None,
    ):
        self.sources, self.block, self.hops = set(sources), block, max_hops
        self.values = defaultdict(lambda: default_value, values)
        self.already_blocked = list(already_blocked)
        chances = {arc: min(p * scale, 1) for arc, p in chances.items()}
        self.time = (deadline, latency, bool(delay)) if contacts or delay else None
        if contacts:
            start = (
                min(min(each)[0] for each in contacts.values()) if start_time < 0 else start_time
            )
            draws = list(_contact_draws(chances, contacts, start))
        else:
            draws = list(
                _delay_draws(chances, delay, deadline) if delay else _draws(chances, model)
            )
        draws += _draws({(START, node): p for node, p in dict(suspects).items()}, "cascade")
        if cases := dict.fromkeys(itertools.chain(*chances), 1) if anyone_starts else dict(one_of):
            draws.append([(((START, n),), w / sum(cases.values())) for n, w in cases.items()])
        draws = [[face for face in faces if face[1] > 1e-12] for faces in draws]
        possible = [arc for faces in draws for arcs, _ in faces for arc in arcs]
        self.reachable = self.reached(possible) - self.sources
        self.elements = sorted(self.reachable)
        if block != "nodes":
            arcs = [arc for arc, p in chances.items() if p > 0]
            self.elements = sorted({tuple(sorted(a)) if block == "ties" else a for a in arcs})
        # Worlds that differ only where the rumour never gets are merged.
        self.worlds = Counter()
        for faces in itertools.product(*draws):
            live = [arc for arcs, _ in faces for arc in arcs]
            tails = reach([arc[:2] for arc in live], sources) | {START}
            live = frozenset(arc for arc in live if arc[0] in tails)
            self.worlds[live] += math.prod(chance for _, chance in faces)

    def reached(self, live, blockers=()):
        if self.time is None:
            return reach(live, self.sources, self._closed(blockers), self.hops)
        return {node for node, time in self.heard(live, blockers).items() if time <= self.time[0]}

    def heard(self, live, blockers=()):
        return arrivals(live, self.sources, self._closed(blockers), *self.time[1:])

    def _closed(self, blockers):
        blocked = {
            b if isinstance(b, str) else tuple(b) for b in (*blockers, *self.already_blocked)
        }
        if self.block == "ties":
            blocked |= {(head, tail) for tail, head in blocked}
        return blocked

    def value(self, nodes):
        return sum(self.values[node] for node in nodes)

    def mean(self, count):
        return sum(weight * count(live) for live, weight in self.worlds.items())

    def spread(self, blocked=()):
        return self.mean(lambda live: self.value(self.reached(live, blocked)))

    @functools.cached_property
    def unblocked_spread(self):
        return self.spread()

    def saving(self, blockers):
        return self.unblocked_spread - self.spread(blockers)

    def lower(self, blockers):
        """D^L: the nodes that some one blocker saves alone."""

        def count(live):
            alone = (self.reached(live) - self.reached(live, [b]) for b in blockers)
            return self.value(set().union(*alone))

        return self.mean(count)

    def upper(self, blockers):
        """D^U of the paper's problem: the nodes that a reached blocker leads to."""

        def count(live):
            reached = reach(live, self.sources)
            return len(reach(live, reached & set(blockers), self.sources))

        return self.mean(count)

    def allowed(self, protect=()):
        both_ways = {(head, tail) for tail, head in protect} if self.block == "ties" else set()
        return [element for element in self.elements if element not in {*protect, *both_ways}]

    def best(self, objective, k, protect=()):
        allowed = self.allowed(protect)
        return max(map(objective, itertools.combinations(allowed, min(k, len(allowed)))))

    def sets_within(self, budget, cost, protect=()):
        """Every allowed set within the budget to which nothing can be added."""
        allowed, found = self.allowed(protect), [((), budget + 1e-9)]
        for element in allowed:
            price = cost(element)
            found += [((*some, element), left - price) for some, left in found if price <= left]
        for some, left in found:
            if all(cost(element) > left for element in allowed if element not in some):
                yield some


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


def tiny_problem(seed):
    """A tiny graph, its sources, and a random choice of the problem's options."""
    rng = random.Random(seed)
    chances, sources = tiny_graph(seed, nodes=7, arcs=11, coins=5)
    # Ties need arcs both ways.
    chances |= {(head, tail): rng.choice((0.5, 1)) for tail, head in rng.sample(list(chances), 2)}
    others = sorted({node for arc in chances for node in arc} - set(sources))
    options = {"block": rng.choice(("nodes", "nodes", "arcs", "ties"))}
    if rng.random() < 0.4:
        options["model"], into = "threshold", Counter()
        for (_, head), chance in chances.items():
            into[head] += chance
        chances = {arc: p / max(into[arc[1]], 1) for arc, p in chances.items()}
    if rng.random() < 0.2:
        options["scale"] = 0.8 if "model" in options else 1.5
    if rng.random() < 0.4:
        options["max_hops"] = rng.choice((1, 2, 2, 3))
    if rng.random() < 0.4:
        options["suspects"] = {node: rng.choice((0.2, 0.9, 1)) for node in rng.sample(others, 2)}
        sources = sources if rng.random() < 0.7 else []
    if rng.random() < 0.4:
        worths = (0, 0.25, 3, 10.5)
        options["values"] = {
            node: rng.choice(worths) for node in rng.sample([*others, *sources], 4)
        }
        options["default_value"] = rng.choice((0, 1, 1, 2))
    if rng.random() < 0.3:
        elements = others if options["block"] == "nodes" else list(chances)
        options["already_blocked"] = [rng.choice(elements)]
    return chances, sources, options


def with_first_case(seed, chances, sources, options):
    """The same problem, but exactly one of some accounts starts it too, or alone."""
    rng, others = random.Random(~seed), sorted({*itertools.chain(*chances)} - {*sources})
    start = {"one_of": {node: rng.choice((1, 1, 3.5)) for node in rng.sample(others, seed % 3 + 1)}}
    start = {"anyone_starts": True} if rng.random() < 0.3 else start
    return chances, sources * (rng.random() < 0.5), options | start


def tiny_timed_problem(seed):
    """As `tiny_problem`, with contacts or delays. Many contacts are at the same moment."""
    rng, (chances, sources, options) = random.Random(f"time {seed}"), tiny_problem(seed)
    options = {n: value for n, value in options.items() if n not in ("model", "max_hops", "scale")}
    coins = rng.sample(list(chances), 3 if seed % 3 else 4)
    chances = {arc: rng.choice((0.3, 0.8)) if arc in coins else 1 for arc in chances}
    if seed % 3:
        options["contacts"] = {
            arc: [(rng.randrange(6), rng.choice((1, 1, 2))) for _ in range(rng.randint(1, most))]
            for arc, most in ((arc, 2 if arc in coins else 4) for arc in chances)
        }
        choices = {"start_time": (1, 1.5), "deadline": (2, 3), "latency": (0.5, 1)}
        options |= {name: rng.choice(of) for name, of in choices.items() if rng.random() < 0.35}
    elif seed % 2:
        options |= {
            "delay": "poisson:0",
            "deadline": rng.choice((2, 3, 5)),
            "latency": seed % 4 // 2,
        }
    else:
        # Each arc has three outcomes, so few can be live.
        live = {*coins, *rng.sample(list(chances), 3)}
        chances = {arc: p * (arc in live) for arc, p in chances.items()}
        options |= {"delay": rng.choice(("poisson:0.7", "geometric:0.6")), "deadline": 2}
    problem = chances, sources, options
    return with_first_case(seed, *problem) if rng.random() < 0.3 else problem


def any_tiny_problem(seed):
    """Seeds from 1,000 have a first case, and those from 2,000 have times."""
    if seed >= 2000:
        return tiny_timed_problem(seed)
    return with_first_case(seed, *tiny_problem(seed)) if seed >= 1000 else tiny_problem(seed)
