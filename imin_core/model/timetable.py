"""When the arcs can carry the rumour: a log's contacts in the run's window, or random delays."""

import math
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from imin_core.graphs.graph import Graph
from imin_core.kernels.arc_table import ArcTable
from imin_core.kernels.clock import INSTANT, Clock
from imin_core.kernels.jit import Counts, Ids, Mask, Reals
from imin_core.model.arc_tables import table_of
from imin_core.model.durations import length_of
from imin_core.model.probabilities import PerContact, probabilities_of
from imin_core.model.problem import Problem
from imin_core.model.wiring import Wiring

STRETCHES_OF_TIME = 200  # Each has as many ticks. The reach is counted in them.
_NOT_QUITE = 1 - 2.0**-53


class Timetable(NamedTuple):
    """An entry is a contact that may be live or, with delays, an arc."""

    arcs: NDArray[np.int32]  # By entry: the graph's arc.
    ticks: Ids
    entry_chances: Reals
    ready: Ids  # These three are as in `Clock`.
    delays: Reals
    last: int
    chances: Reals  # By arc: that it carries the rumour in time, if its tail is a start.
    moments: Reals  # The start, as 0, and the time since then at the end of each stretch.

    def forward(self, graph: Graph, wiring: Wiring) -> ArcTable:
        tails = _with_root(wiring)[_tails(wiring)]
        added = graph.arcs + np.flatnonzero(wiring.chances[graph.arcs :])
        arcs = np.append(self.arcs, added.astype(np.int32))
        return self._table(wiring, tails[arcs], wiring.heads[arcs], wiring.chances[added])

    def backward(self, graph: Graph, wiring: Wiring, kept: Mask) -> ArcTable:
        """As for coins, an arc's time is on the half that a walk meets first."""
        tails, heads, arcs = _tails(wiring), wiring.heads, self.arcs
        is_added = np.arange(len(heads)) >= graph.arcs
        timed = heads[arcs], tails[arcs]
        if heads[: graph.arcs].max(initial=0) >= graph.nodes:
            is_added, timed = ~is_added | (tails == wiring.origin), (graph.heads[arcs], timed[0])
        added = np.flatnonzero(is_added & (wiring.backward_chances > 0))
        rows, ends = np.append(timed[0], heads[added]), np.append(timed[1], tails[added])
        rows[~kept[ends]] = wiring.nodes + 1  # No walk reads the row of nobody.
        chances = wiring.backward_chances[added]
        return self._reversed()._table(wiring, rows, _with_root(wiring)[ends], chances)

    def _reversed(self) -> "Timetable":
        if len(self.delays):
            return self
        # For each tick, from the last: how many leave a node the time to tell at it.
        in_time = self.ready[1:].searchsorted(np.arange(self.last, dtype=np.uint32), "right")
        ready = np.zeros_like(self.ready)
        ready[:0:-1] = self.last - in_time
        return self._replace(ticks=np.uint32(max(self.last - 1, 0)) - self.ticks, ready=ready)

    def _table(
        self, wiring: Wiring, rows: NDArray[np.int32], ends: NDArray[np.int32], added: Reals
    ) -> ArcTable:
        """The entries come first, and then arcs with the chances `added`, which take no time."""
        order, nodes = np.argsort(rows, kind="stable"), wiring.nodes + 2
        entries = np.full((nodes + len(rows), 2), INSTANT, np.uint32)
        entries[:nodes, 0], entries[nodes:, 0] = np.arange(nodes), ends[order]
        entries[nodes:, 1] = np.append(self.ticks, np.full(len(added), INSTANT, "u4"))[order]
        chances = np.append(self.entry_chances, added)[order]
        del order  # A large log's tables need the room.
        offsets = np.append(0, np.cumsum(np.bincount(rows, minlength=nodes)))
        table = table_of(offsets, np.arange(nodes, len(entries), dtype=np.uint32), chances)
        return table._replace(clock=Clock(entries, self.ready, self.delays, self.last))


def timetable_of(graph: Graph, problem: Problem, chances: Reals) -> Timetable | None:
    if problem.delay is not None:
        return _of_delays(problem, chances)
    return _of_contacts(graph, problem, chances) if problem.ignore_times is False else None


def _of_contacts(graph: Graph, problem: Problem, chances: Reals) -> Timetable:
    """An arc's contacts share its rate by weight, so that it is live as often as without times."""
    assert graph.contact_times is not None and graph.contact_offsets is not None
    assert graph.weights is not None
    times, counts, rates = graph.contact_times, np.diff(graph.contact_offsets), _rates(chances)
    way = probabilities_of(problem.probability)
    if isinstance(way, PerContact) and way.chance < 1 and problem.scale == 1:
        # Many contacts round an arc's chance to 1, which would make each of them sure.
        rates = np.where(chances > 0, graph.weights * -math.log1p(-way.chance), 0)
    start = (graph.time_span or (0, 0))[0] if problem.start_time is None else _time(problem)
    end = math.inf if problem.deadline is None else start + length_of(problem.deadline)
    arcs = np.repeat(np.arange(graph.arcs, dtype=np.int32), counts)
    shares = (1 / np.maximum(counts, 1))[arcs]
    if graph.contact_weights is not None:
        np.divide(graph.contact_weights, graph.weights[arcs], shares, where=graph.weights[arcs] > 0)
    usable = (times >= start) & (times <= end) & (shares > 0) & (rates > 0)[arcs]
    arcs = arcs[usable]
    own_rates, moments = shares[usable] * rates[arcs], np.unique(times[usable])
    ticks = moments.searchsorted(times[usable]).astype(np.uint32)
    ready = np.append(0, moments.searchsorted(moments + length_of(problem.latency), "right"))
    in_window = np.bincount(arcs, own_rates, graph.arcs).astype(np.float64)
    chances = np.minimum(-np.expm1(-in_window), np.where(np.isinf(in_window), 1, _NOT_QUITE))
    clock = ready.astype(np.uint32), np.empty(0), len(moments)
    return Timetable(
        arcs,
        ticks,
        -np.expm1(-own_rates),
        *clock,
        chances,
        np.append(start, moments)[_stretches(len(moments))] - start,
    )


def _of_delays(problem: Problem, chances: Reals) -> Timetable:
    """A latency lengthens every arc, and the deadline once, as a start does not wait."""
    from scipy.special import pdtr

    assert problem.delay is not None and problem.deadline is not None
    latency, deadline = int(length_of(problem.latency)), int(length_of(problem.deadline))
    name, _, number = problem.delay.partition(":")
    steps = np.arange(max(deadline, 1))
    if name == "poisson":
        delays = pdtr(steps, float(number))
    else:
        delays = -np.expm1(-(steps + 1) * _rates(np.array([float(number)])))
    arcs = np.flatnonzero(chances).astype(np.int32)
    entries = arcs, np.full(len(arcs), 1 + latency, np.uint32), chances[arcs]
    clock = np.empty(0, np.uint32), delays[: delays.searchsorted(1) + 1], deadline + latency
    in_time = chances * min(delays[-1], _NOT_QUITE) * (deadline > 0)
    return Timetable(*entries, *clock, in_time, (_stretches(clock[2]) - latency).clip(0.0))


def _stretches(last: int) -> Counts:
    return np.arange(STRETCHES_OF_TIME + 1) * last // STRETCHES_OF_TIME


def _time(problem: Problem) -> float:
    """Dates are seconds since 1970, as in the graph."""
    if not isinstance(problem.start_time, str):
        return problem.start_time or 0.0
    date = datetime.fromisoformat(problem.start_time)
    return (date if date.tzinfo else date.replace(tzinfo=UTC)).timestamp()


def _rates(chances: Reals) -> Reals:
    with np.errstate(divide="ignore"):
        return np.abs(np.log1p(-chances))


def _tails(wiring: Wiring) -> NDArray[np.int32]:
    return np.repeat(np.arange(wiring.nodes, dtype=np.int32), np.diff(wiring.offsets))


def _with_root(wiring: Wiring) -> NDArray[np.int32]:
    """Each node's own number, but the root's for a start."""
    numbers = np.arange(wiring.nodes, dtype=np.int32)
    numbers[wiring.starts] = wiring.nodes
    return numbers
