"""Finds the least budget at which a method's blockers reach a target, on worlds of its own."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from imin_core.findings import Selection
from imin_core.model.exposure import savable_by, saves_all
from imin_core.model.target import Target
from imin_core.records import Note, Refusal
from imin_core.sampling.context import Context
from imin_core.stages.contract import Given, stage
from imin_core.stages.simulation import MOST_WORLDS, PRECISION, RareArrivals, Simulation

_FIRST_BLOCKERS = 16
_ROUGH_WORLDS = 1_500
_LEAST_GROWTH, _MOST_GROWTH = 1.25, 8
_SPARE = 1.15  # A budget a little too large costs nothing, as the list is cut short.
_STANDARD_ERRORS = 2.5  # So the score, on other worlds, falls short about once in 160 times.
_MOST_STEPS_TO_DECIDE = 2**26
_ROUNDING = 1e-9
_SHORT_LIST = 6
_WELL_USED = 0.7
_CHEAPER = 0.99


class _Trial(NamedTuple):
    answer: Selection
    simulation: Simulation
    needed: float  # The saving that the target asks for.
    likely: int | None  # The shortest prefix that reaches it on these worlds,
    surely: int | None  # and the shortest that does with a margin.
    falls_short: bool  # The whole list does, by more than luck explains.


@stage
def run(context: Context, given: Given) -> Selection:
    assert given.settings.until_saved is not None
    search = _Search(context, given, Target.of(given.settings.until_saved))
    search.refuse_if_out_of_reach()
    return search.cheapest(search.rough_limit())


class _Search:
    def __init__(self, context: Context, given: Given, target: Target) -> None:
        self._context, self._method, self._target = context, given.method, target
        self._endless = endless = given.budget_of(math.inf)
        self._most = endless.cost_of(endless.nodes)
        network = context.network
        sinks = network.sink_list if target.share else savable_by(network, endless.allowed)
        self._rare = RareArrivals(network, sinks)

    def refuse_if_out_of_reach(self) -> None:
        plain = self._endless.shortcut()
        assert plain is not None
        trial = self._try(Selection(blockers=plain[0]), roughly=True)
        if trial.surely is not None:
            return
        trial = self._try(trial.answer, roughly=False)
        totals, stream = trial.simulation.totals, trial.simulation.stream
        while trial.likely is None and not trial.falls_short and totals.worlds < MOST_WORLDS:
            if stream.ceiling or stream.use.steps > _MOST_STEPS_TO_DECIDE:
                return
            trial.simulation.run(2 * totals.worlds)
            trial = self._judge(trial.answer, trial.simulation)
        if trial.falls_short:
            saved, spread = totals.means[-1], totals.before.mean()
            percent = math.floor(1000 * saved / spread) / 10 if spread else 0
            percent = min(percent, 99.9) if self._target.share else percent
            raise Refusal("target-out-of-reach", saved=saved, percent=percent)

    def rough_limit(self) -> float:
        """A budget that is likely to do, from quick tries."""
        limit = _FIRST_BLOCKERS * self._most / max(len(self._endless.nodes), 1)
        while limit < self._most:
            trial = self._solve(limit, roughly=True)
            if trial.likely is not None:
                return _SPARE * self._cost(trial, trial.likely) + self._cheapest_above(0)
            limit *= self._growth(trial)
        return self._most

    def cheapest(self, limit: float) -> Selection:
        trial = self._solve(limit)
        while trial.surely is None and limit < self._most:
            unspent = limit - self._endless.cost_of(trial.answer.blockers)
            limit = limit * _LEAST_GROWTH + self._cheapest_above(unspent)
            trial = self._solve(limit)
        if trial.surely is None:
            if trial.falls_short and not self._endless.is_surely_best(trial.answer.blockers):
                raise Refusal("method-misses-target")
            return replace(trial.answer, notes=(*trial.answer.notes, Note("target-at-edge")))
        # A prefix is a poor stand-in for the method's answer if it is short, or a small part.
        while trial.surely:
            cost = self._cost(trial, trial.surely)
            if trial.surely > _SHORT_LIST and cost > _WELL_USED * limit:
                break
            limit = cost - 1 if self._endless.costs is None else _CHEAPER * cost
            if limit == cost or (cheaper := self._solve(limit)).surely is None:
                break
            trial = cheaper
        answer, count = trial.answer, trial.surely
        gains = answer.gains and answer.gains[:count]
        return Selection(blockers=answer.blockers[:count], gains=gains, notes=answer.notes)

    def _cheapest_above(self, amount: float) -> float:
        if self._endless.costs is None:
            return 1
        costs = self._endless.costs[self._endless.nodes]
        return float(costs.min(where=costs > amount, initial=self._most))

    def _solve(self, limit: float, *, roughly: bool = False) -> _Trial:
        limit = min(limit, self._most)
        self._context.report("trying-budget", limit=limit)
        return self._try(self._method(limit, roughly=roughly), roughly=roughly)

    def _cost(self, trial: _Trial, count: int) -> float:
        return self._endless.cost_of(trial.answer.blockers[:count])

    def _growth(self, trial: _Trial) -> float:
        """Carry on the power law from the first half of the list to the whole."""
        saved, count = trial.simulation.totals.means.tolist(), len(trial.answer.blockers)
        if not 0 < saved[count // 2] < saved[count] * (1 - _ROUNDING):
            return _MOST_GROWTH
        power = math.log(self._cost(trial, count)) - math.log(self._cost(trial, count // 2))
        power /= math.log(saved[count] / saved[count // 2])
        growth = math.exp(min(power * math.log(trial.needed / saved[count]), _MOST_GROWTH))
        return min(max(growth * _SPARE, _LEAST_GROWTH), _MOST_GROWTH)

    def _try(self, answer: Selection, *, roughly: bool) -> _Trial:
        simulation = Simulation(self._context, "search", answer.blockers, self._rare)
        simulation.run(min(_ROUGH_WORLDS, simulation.fewest))
        if not roughly:
            simulation.run_until_precise(self._target.saving(simulation.totals.before.mean()))
        return self._judge(answer, simulation)

    def _judge(self, answer: Selection, simulation: Simulation) -> _Trial:
        totals, share, unseen = simulation.totals, self._target.share, simulation.unseen
        needed = self._target.saving(float(totals.before.mean()))
        if share == 1:
            # No sample can show that nothing at all gets through.
            network = self._context.network
            is_all = saves_all(network, network.mask(answer.blockers))
            count = len(answer.blockers) if is_all else None
            return _Trial(answer, simulation, needed, count, count, not is_all)
        variances = totals.variances_beyond(share)
        variances[variances < _ROUNDING * needed**2] = 0
        # The score will have as much noise again.
        margins = _STANDARD_ERRORS * np.sqrt(2 * variances / totals.worlds)
        beyond = totals.means - needed * (1 - _ROUNDING)
        # A rare world in which nobody is saved raises what a share asks for.
        reached = beyond >= 0, beyond >= margins + share * max(unseen - PRECISION * needed, 0)
        likely, surely = (int(np.argmax(mask)) if mask.any() else None for mask in reached)
        falls_short = bool(beyond[-1] + margins[-1] + 2 * unseen < 0)
        return _Trial(answer, simulation, needed, likely, surely, falls_short)
