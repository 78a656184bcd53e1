"""A problem on its graph, as the arrays that kernels read."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from imin_core.graphs.graph import Graph
from imin_core.kernels.arc_table import NO_LIMIT, ArcTable
from imin_core.kernels.clock import NEVER, Clock
from imin_core.kernels.heap import new_heap
from imin_core.kernels.jit import Counts, Ids, Mask, Reals
from imin_core.kernels.losses import ALL_TIME
from imin_core.kernels.walk import find_arrivals
from imin_core.model.account_table import NO_TABLE
from imin_core.model.diffusions import DIFFUSIONS
from imin_core.model.elements import ELEMENTS, Arcs
from imin_core.model.problem import Problem
from imin_core.model.timetable import Timetable, timetable_of
from imin_core.model.values import SinkList, in_units
from imin_core.model.wiring import Wiring, arcs_of, subdivided, with_first_cases, with_suspects
from imin_core.records import Refusal
from imin_core.workers import Workers

Made = TypeVar("Made")
_RAREST_START, _RARE_START = 1e-50, 0.1  # Below the first, squares of values could underflow.
# The shortcuts take these to be wholly in the wiring: ON, `is_certain`, `Budget.shortcut`, and the
# limits in `exposure`. Add an option once the tests hold each of them against enumeration.
SHORTCUTS_SERVE = (
    *("scale", "model", "block", "max_hops", "suspects"),
    *("already_blocked", "values", "default_value", "one_of", "anyone_starts", "logged_starts"),
    *("ignore_times", "start_time", "deadline", "latency", "delay"),
)


class _Reach(NamedTuple):
    starts: NDArray[np.int32]
    hops: int
    reached: Mask  # In any world, the starts included.
    is_certain: bool


class Network:
    """Everything is worked out on first use.

    Its nodes are the graph's accounts, then those that the wiring adds, then the root. Arrays by
    node have an entry for each.

    If the rumour seldom starts at all, only worlds in which it does are drawn. Chances here are
    then given a start, and values are multiplied by `start_chance`, which keeps every mean true.
    """

    def __init__(self, graph: Graph, problem: Problem, workers: Workers | None = None) -> None:
        if untaught := [name for name in problem.departures if name not in SHORTCUTS_SERVE]:
            raise Refusal("not-served", name=untaught[0])
        self.graph = graph
        self.problem = problem
        self.sources = np.array(problem.source_nodes, np.int32)
        self.elements = ELEMENTS[problem.block](graph)
        self._has_origin = bool(problem.suspects) or problem.has_first_case
        self.root = self.elements.first + self.elements.count + self._has_origin
        self._diffusion = DIFFUSIONS[problem.model]
        self._workers = workers or Workers(1)
        self._shared: dict[Callable[[Network], Any], Any] = {}

    def wiring(self) -> Wiring:
        """Every arc with its own chance of carrying the rumour."""
        wiring = self._independent_wiring()
        if self.problem.has_first_case:
            wiring = with_first_cases(wiring, self._first_case_chances)
        return wiring.read_only()

    def _independent_wiring(self) -> Wiring:
        """Made anew each time, as for arcs it is half as large as the tables that it is for."""
        graph, (chances, by_head) = self.graph, self._chances_in_time
        # No path has more hops than the graph has nodes.
        hops = hops if (hops := self.problem.max_hops) and hops < graph.nodes else None
        wiring = Wiring(graph.offsets, graph.heads, chances, chances, by_head, self.sources, hops)
        if isinstance(self.elements, Arcs):
            wiring = subdivided(wiring, self.elements)
        if self._has_origin:
            wiring = with_suspects(wiring, *self._suspects)
        return wiring.read_only()

    @property
    def starts(self) -> NDArray[np.int32]:
        """The nodes that the root stands for."""
        return self._reach.starts

    @property
    def hops(self) -> int:
        """The most arcs of the wiring on a path that counts, or NO_LIMIT."""
        return self._reach.hops

    @property
    def horizon(self) -> tuple[int, Clock | None]:
        """What limits a path in a kept world."""
        return (ALL_TIME, self.forward.clock) if self.timetable else (self.hops, None)

    @cached_property
    def timetable(self) -> Timetable | None:
        return timetable_of(self.graph, self.problem, self._chances[0])

    @property
    def is_certain(self) -> bool:
        """Whether luck plays no part, so that there is only one world."""
        return self._reach.is_certain

    @property
    def is_plain(self) -> bool:
        """Whether every live path counts, and no first case is drawn."""
        has_first_case = self.problem.has_first_case or self.start_chance < 1
        return self.hops == NO_LIMIT and not (self.timetable or has_first_case)

    @cached_property
    def start_chance(self) -> float:
        """The chance of the worlds that are drawn, in all."""
        if len(self.sources) or self.problem.has_first_case:
            return 1.0
        chances = self._suspects[1]
        if chances.max(initial=0) >= _RARE_START:
            return 1.0
        chance = -float(np.expm1(np.log1p(-chances).sum()))
        return chance if _RAREST_START < chance < _RARE_START else 1.0

    @cached_property
    def forward(self) -> ArcTable:
        wiring = self._independent_wiring()
        if self.timetable:
            return self._completed(self.timetable.forward(self.graph, wiring), wiring)
        return self._completed(self._diffusion.forward(self.graph, wiring, self._workers), wiring)

    @cached_property
    def backward(self) -> ArcTable:
        """Without the nodes that the rumour never reaches; with all, if it has no start."""
        kept = (self._reach.reached | (len(self.starts) == 0))[: self.root]
        graph, wiring = self.graph, self._independent_wiring()
        if self.timetable:
            return self._completed(self.timetable.backward(graph, wiring, kept), wiring)
        return self._completed(self._diffusion.backward(graph, wiring, kept, self._workers), wiring)

    @cached_property
    def reachable(self) -> Mask:
        """V′: the nodes that the rumour can reach, without the sources."""
        return self._reach.reached & ~self.mask(self.sources) & ~self.mask(self.starts)

    @cached_property
    def already_blocked(self) -> Mask:
        return self.mask(self.elements.find(self.problem.already_blocked))

    @cached_property
    def blockable(self) -> Mask:
        """The elements in V′."""
        blockable = self.reachable.copy()
        blockable[: self.elements.first] = False
        return blockable

    @cached_property
    def values(self) -> Reals | None:
        """What it costs if a node of V′ is reached; 0 for all others. None if that is always 1."""
        values = self._values_in_a_world
        if self.start_chance == 1:
            return values
        scaled: Reals = np.multiply(self.reachable if values is None else values, self.start_chance)
        return scaled

    @cached_property
    def _values_in_a_world(self) -> Reals | None:
        own = self._account_values
        counts_all = self.elements.first == 0 and not (self._has_origin and self.hops < NO_LIMIT)
        if counts_all and own is None:
            return None
        values = np.zeros(self.root + 1)
        values[: self.graph.nodes] = 1 if own is None else own
        return values * self.reachable

    @property
    def counts_accounts(self) -> bool:
        """Whether a world's spread is a number of accounts."""
        return self._account_values is None

    @cached_property
    def value_of_sources(self) -> float:
        own = self._account_values
        return len(self.sources) if own is None else float(own[self.sources].sum())

    @property
    def units(self) -> Counts | None:
        """`values` in multiples of `unit`, so that picking counts in whole numbers."""
        return self._in_units[0]

    @property
    def unit(self) -> float:
        return self._in_units[1] * self.start_chance

    @cached_property
    def sinks(self) -> Ids:
        """The nodes of V′ that are worth anything."""
        return np.flatnonzero(self.reachable if self.values is None else self.values).astype("u4")

    @cached_property
    def sink_list(self) -> SinkList:
        return SinkList.of(self.sinks, self.values)

    def value_of(self, nodes: NDArray[Any]) -> Reals:
        """For nodes of V′."""
        return np.ones(len(nodes)) if self.values is None else self.values[nodes]

    @cached_property
    def direct_chance(self) -> Reals:
        """Pr[s→v]: the chance that the rumour starts at an element or comes straight to it.

        It is above 0 exactly on ON, and blocking all of ON is the best that can be done.
        """
        graph, (chances, _), (suspects, own) = self.graph, self._chances_in_time, self._suspects
        starts = np.zeros(self.root + 1)
        starts[: graph.nodes] = self._first_case_chances
        starts[suspects] += (1 - starts[suspects]) * np.minimum(own / self.start_chance, 1)
        if isinstance(self.elements, Arcs):
            starts[self.sources] = 1
            arcs = arcs_of(graph.offsets, np.flatnonzero(starts))
            tried = chances[arcs] * starts[self.elements.tails[arcs]]
            return np.minimum(np.bincount(self.elements.of_arc[arcs], tried, self.root + 1), 1.0)
        arcs = arcs_of(graph.offsets, self.sources)
        chance = self._diffusion.chance_of_any(graph.heads[arcs], chances[arcs], self.root + 1)
        chance += (1 - chance) * starts
        chance[self.sources] = 0
        return chance

    @cached_property
    def neighbours(self) -> Counts:
        """ON: the sources' out-neighbours and the possible starts, or the arcs out of both."""
        return np.flatnonzero(self.direct_chance)

    @cached_property
    def out_degree(self) -> Counts:
        """An arc has its head's. A tie has those of the ends that it leads to, but a source's."""
        degree = np.zeros(self.root + 1, np.int64)
        degree[: self.graph.nodes] = np.diff(self.graph.offsets)
        if isinstance(self.elements, Arcs):
            degree[self.sources] = 0
            np.add.at(degree, self.elements.of_arc, degree[self.graph.heads])
        return degree

    def reach(self, wiring: Wiring, closed: Mask) -> Mask:
        """Where the rumour gets in any world, if the closed nodes pass nothing on."""
        starts = self.mask(wiring.starts)
        if not self.timetable:
            return wiring.reach(starts, closed)
        table, arrivals = self.forward, np.full(self.root + 1, NEVER)
        arrivals[np.flatnonzero(self._first_case_chances)] = arrivals[self.root] = 0
        assert table.clock is not None
        find_arrivals(
            table, table.clock, closed, arrivals, new_heap(len(table.slots) + self.root + 1)
        )
        arrivals[self.root] = NEVER
        reached: Mask = starts | (arrivals != NEVER)
        return reached

    def mask(self, nodes: Any) -> Mask:
        mask = np.zeros(self.root + 1, np.bool_)
        mask[np.asarray(nodes, np.int64)] = True
        return mask

    def shared(self, make: Callable[["Network"], Made]) -> Made:
        """`make(self)`, made once for all the stages of a run."""
        if make not in self._shared:
            self._shared[make] = make(self)
        made: Made = self._shared[make]
        return made

    def release(self) -> None:
        """Shared things point back here, and the cycle would keep the tables in memory."""
        self._shared.clear()

    def make_room(self) -> None:
        """Let go of what walks forwards, if a node for each arc makes it large."""
        if isinstance(self.elements, Arcs) and not self.timetable:
            self.release()
            vars(self).pop("forward", None)

    @cached_property
    def _chances(self) -> tuple[Reals, Reals | None]:
        """By arc of the graph and perhaps by head. Blocking an element changes only its own."""
        graph, problem = self.graph, self.problem
        chances, by_head = problem.chances(graph)
        if problem.already_blocked or isinstance(self.elements, Arcs):
            # An arc into a source carries nothing, and so is not worth blocking.
            closed = (self.already_blocked | self.mask(self.sources))[: graph.nodes]
            chances = np.where(closed[graph.heads], 0, chances)
            by_head = None if by_head is None else np.where(closed, 0, by_head)
        if problem.already_blocked and isinstance(self.elements, Arcs):
            return np.where(self.already_blocked[self.elements.of_arc], 0, chances), None
        return chances, by_head

    @property
    def _chances_in_time(self) -> tuple[Reals, Reals | None]:
        return (self.timetable.chances, None) if self.timetable else self._chances

    @cached_property
    def _first_case_chances(self) -> Reals:
        """By account. The draw of a source, or of one that is already blocked, starts nothing."""
        weights = self.problem.first_case_weights(self.graph)
        if not self.problem.has_first_case:
            return weights
        is_idle = (self.already_blocked | self.mask(self.sources))[: len(weights)]
        return np.where(is_idle, 0, weights / weights.sum())

    def _completed(self, table: ArcTable, wiring: Wiring) -> ArcTable:
        if self.problem.has_first_case:
            ends = np.cumsum(self._first_case_chances)
            edges = np.concatenate([[0], ends, np.full(self.root + 2 - len(ends), ends[-1])])
            table = table._replace(first_cases=edges)
        elif self.start_chance < 1:
            # The chance that a suspect below each node starts it, given that one does.
            rates = np.bincount(self._suspects[0] + 1, np.log1p(-self._suspects[1]), self.root + 3)
            edges = np.expm1(np.cumsum(rates))
            table = table._replace(first_cases=np.abs(edges / edges[-1]), case_is_lowest=True)
        return table._replace(hops=wiring.hops or NO_LIMIT)

    @cached_property
    def _suspects(self) -> tuple[Counts, Reals]:
        suspects = self.problem.suspects or NO_TABLE
        nodes = self.graph.labels.find_all(suspects).astype(np.int64)
        chances = np.fromiter(suspects.values(), np.float64)
        return nodes, (np.where(self.already_blocked[nodes], 0, chances) if suspects else chances)

    @cached_property
    def _account_values(self) -> Reals | None:
        given, default = self.problem.values or NO_TABLE, self.problem.default_value
        if not given and default == 1:
            return None
        values = np.full(self.graph.nodes, default)
        values[self.graph.labels.find_all(given)] = list(given.values())
        return None if np.all(values == 1) else values

    @cached_property
    def _in_units(self) -> tuple[Counts | None, float]:
        return (None, 1.0) if (values := self._values_in_a_world) is None else in_units(values)

    @cached_property
    def _reach(self) -> _Reach:
        wiring = self.wiring()
        starts = self.mask(wiring.starts)
        reached = self.reach(wiring, closed=self.mask(()))
        is_coin = (wiring.chances > 0) & (wiring.chances < 1) & ~starts[wiring.heads]
        is_coin &= np.repeat(reached[: wiring.nodes], np.diff(wiring.offsets))
        return _Reach(wiring.starts, wiring.hops or NO_LIMIT, reached, not is_coin.any())
