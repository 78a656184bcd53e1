"""Finds the least budget at which a method's blockers reach a target, on worlds of its own."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from imin_core.findings import Selection
from imin_core.model.target import Target
from imin_core.records import Note, Refusal
from imin_core.sampling.context import Context
from imin_core.sampling.savings import (
    FEWEST_WORLDS,
    MOST_WORLDS,
    PRECISION,
    Z_95,
    SavingSampler,
    Totals,
)
from imin_core.stages.contract import Given, stage

_FIRST_BLOCKERS = 16
_ROUGH_WORLDS = 1_500
_LEAST_GROWTH, _MOST_GROWTH = 1.25, 8
_SPARE = 1.15  # A budget a little too large costs nothing, as the list is cut short.
_STANDARD_ERRORS = 2.5  # So the score, on other worlds, falls short about once in 160 times.
_ROUNDING = 1e-9
_SHORT_LIST = 6
_WELL_USED = 0.7


class _Trial(NamedTuple):
    answer: Selection
    totals: Totals
    aim: float  # The saving that the target asks for.
    likely: int | None  # The shortest prefix that reaches it on these worlds,
    surely: int | None  # and the shortest that does with a margin.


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
        costs = endless.costs
        self._least_cost = 1 if costs is None else costs[endless.nodes].min(initial=self._most)

    def refuse_if_out_of_reach(self) -> None:
        plain = self._endless.shortcut()
        assert plain is not None
        everything = Selection(blockers=plain[0])
        if self._try(everything, roughly=True).likely is None:
            self._all_that_helps(self._try(everything, roughly=False))

    def rough_limit(self) -> float:
        """A budget that is likely to do, from quick tries."""
        limit = _FIRST_BLOCKERS * self._most / max(len(self._endless.nodes), 1)
        while limit < self._most:
            trial = self._solve(limit, roughly=True)
            if trial.likely is not None:
                return _SPARE * self._cost(trial, trial.likely) + self._least_cost
            limit *= self._growth(trial)
        return self._most

    def cheapest(self, limit: float) -> Selection:
        trial = self._solve(limit)
        while trial.surely is None and limit < self._most:
            limit = limit * _LEAST_GROWTH + self._least_cost
            trial = self._solve(limit)
        if trial.likely is None and not self._endless.is_surely_best(trial.answer.blockers):
            raise Refusal("method-misses-target")
        if trial.surely is None:
            return self._all_that_helps(trial)
        # A prefix is a poor stand-in for the method's answer if it is short, or a small part.
        while trial.surely:
            cost = self._cost(trial, trial.surely)
            if trial.surely > _SHORT_LIST and cost > _WELL_USED * limit:
                break
            limit = max(cost - self._least_cost, 0)
            if (cheaper := self._solve(limit)).surely is None:
                break
            trial = cheaper
        answer, count = trial.answer, trial.surely
        gains = answer.gains and answer.gains[:count]
        return Selection(blockers=answer.blockers[:count], gains=gains, notes=answer.notes)

    def _solve(self, limit: float, *, roughly: bool = False) -> _Trial:
        limit = min(limit, self._most)
        self._context.report("trying-budget", limit=limit)
        return self._try(self._method(limit, roughly=roughly), roughly=roughly)

    def _cost(self, trial: _Trial, count: int) -> float:
        return self._endless.cost_of(trial.answer.blockers[:count])

    def _growth(self, trial: _Trial) -> float:
        """Carry on the power law from the first half of the list to the whole."""
        saved, count = trial.totals.means, len(trial.answer.blockers)
        if not 0 < saved[count // 2] < saved[count]:
            return _MOST_GROWTH
        power = math.log(self._cost(trial, count) / self._cost(trial, count // 2))
        power /= math.log(saved[count] / saved[count // 2])
        growth = math.exp(min(power * math.log(trial.aim / saved[count]), _MOST_GROWTH))
        return min(max(growth * _SPARE, _LEAST_GROWTH), _MOST_GROWTH)

    def _try(self, answer: Selection, *, roughly: bool) -> _Trial:
        totals = self._simulate(answer, roughly)
        aim = self._target.saving(float(totals.before.mean()))
        if self._target.share == 1:
            # No sample can show that nothing at all gets through.
            is_all = self._endless.is_surely_best(answer.blockers) and not totals.after.any()
            count = len(answer.blockers) if is_all else None
            return _Trial(answer, totals, aim, count, count)
        variances = totals.variances_beyond(self._target.share)
        variances[variances < _ROUNDING * aim**2] = 0
        errors = np.sqrt(variances * (1 / totals.worlds + 1 / _worlds_of_the_score(totals)))
        beyond = totals.means - aim * (1 - _ROUNDING)
        reached = beyond >= 0, beyond >= _STANDARD_ERRORS * errors
        likely, surely = (int(np.argmax(mask)) if mask.any() else None for mask in reached)
        return _Trial(answer, totals, aim, likely, surely)

    def _simulate(self, answer: Selection, roughly: bool) -> Totals:
        sampler = SavingSampler(self._context.network, answer.blockers)
        worlds, totals = self._context.stream("search", sampler), Totals(sampler)
        wanted = _ROUGH_WORLDS if roughly else FEWEST_WORLDS
        while totals.worlds < wanted and worlds.ceiling is None:
            for piece in worlds.read(wanted):
                totals.add(piece.chunk)
            wanted = wanted if roughly else _worlds_of_the_score(totals)
        return totals

    def _all_that_helps(self, trial: _Trial) -> Selection:
        """The answer if even the best possible blockers do not clear the target by a margin."""
        if trial.likely is not None:
            note = Note("target-at-edge")
            return replace(trial.answer, notes=(*trial.answer.notes, note))
        saved, spread = trial.totals.means[-1], trial.totals.before.mean()
        share = math.floor(1000 * saved / spread) / 10 if spread else 0
        raise Refusal("target-out-of-reach", saved=saved, percent=share)


def _worlds_of_the_score(totals: Totals) -> int:
    """About how many the score will take."""
    saved, variance = totals.means[-1], totals.variances[-1]
    wanted = variance * (Z_95 / (PRECISION * saved)) ** 2 if saved else FEWEST_WORLDS
    return int(min(max(wanted, FEWEST_WORLDS), MOST_WORLDS))
