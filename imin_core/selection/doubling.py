"""The doubling loop of LSBM, GSBM and OPBM, from "Efficient Influence Minimization via Node
Blocking" (Wang et al., 2024), Algorithm 4. docs/methods.md lists where it departs from the text.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from imin_core.findings import Selection
from imin_core.kernels.jit import Counts
from imin_core.model.budget import Budget
from imin_core.records import Round
from imin_core.sampling.context import Context
from imin_core.sampling.streams import Piece, Sampler, Stream
from imin_core.selection.greedy import Cover, Picks, max_coverage

GREEDY_SHARE = 1 - 1 / math.e
_HOLDS_UP = 0.9  # Picks that keep this share of their coverage on fresh samples.
_NEARLY = 0.9
_FEWEST_TO_VALIDATE_ARCS, _PICKED_ON_FOR_ONE_TO_VALIDATE = 1000, 8
_MOST_ROUNDS = 64  # No ceiling allows so many doublings.


@dataclass(frozen=True)
class Schedule:
    """How many samples each round takes, and what its counts prove."""

    candidates: int
    k: int
    epsilon: float
    delta: float
    sure_saving: float  # OPT^L
    scale: float  # The value that one whole sample stands for: Î, n or |V′|.
    full_coverage: float  # The coverage that counts as one whole sample: Î or n in units, or 1.
    beta: float = 0  # The relative error of `scale`; estimating it spends half of δ/3.

    @classmethod
    def of(cls, budget: Budget, epsilon: float, delta: float, *scales: float) -> Self:
        return cls(len(budget.nodes), budget.k, epsilon, delta, budget.sure_saving(), *scales)

    @cached_property
    def first(self) -> int:
        """θ₀."""
        return max(1, math.floor(self._exact_first))

    @cached_property
    def enough(self) -> float:
        """θ_max: with so many samples, greedy's answer needs no validation."""
        slack = (1 - self.beta) * self.epsilon**2 * self.sure_saving
        return self._exact_first * self.scale / slack if slack else math.inf

    @cached_property
    def rounds(self) -> int:
        """i_max, one more than the paper's so that the last round has θ_max samples."""
        doublings = min(math.log2(self.enough / self.first), _MOST_ROUNDS - 1)
        return max(math.ceil(doublings), 0) + 1

    @property
    def best_ratio(self) -> float:
        """Without a θ_max, only the ratio ends the doubling, and β keeps that below this."""
        return 1 if math.isfinite(self.enough) else _NEARLY * (1 - self.beta) / (1 + self.beta)

    def lower(self, coverage: int, samples: int) -> float:
        """σ^L, in accounts."""
        count, a = coverage * (1 - self.beta) / self.full_coverage, self._confidence
        if count < 5 * a / 18:
            return 0.0
        bound = (math.sqrt(count + 2 * a / 9) - math.sqrt(a / 2)) ** 2 - a / 18
        return max(bound, 0.0) * self.scale / samples

    def lower_by_bets(self, coverages: Counts, expected: float) -> float:
        """As the certificate's L, which needs no limit on a sample. `expected` sets the bet."""
        if not expected:
            return 0.0
        bet = math.sqrt(self._confidence / len(coverages)) / expected
        won = max(float(np.log1p(bet * coverages).sum()) - self._confidence, 0.0)
        return won / (bet * len(coverages)) * self.scale / self.full_coverage

    def upper(self, coverage: float, samples: int) -> float:
        """σ^U, in accounts."""
        count, a = coverage * (1 + self.beta) / self.full_coverage, self._confidence
        return (math.sqrt(count + a / 2) + math.sqrt(a / 2)) ** 2 * self.scale / samples

    @property
    def _confidence(self) -> float:
        return math.log(3 * self.rounds) - math.log(self.delta)

    @property
    def _exact_first(self) -> float:
        n, k = self.candidates, self.k
        log_sets = math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
        log_risk = math.log(12 if self.beta else 6) - math.log(self.delta)
        for_one_set = GREEDY_SHARE * math.sqrt(log_risk)
        return 2 * (for_one_set + math.sqrt(GREEDY_SHARE * (log_sets + log_risk))) ** 2


class _OneWorld(Schedule):
    """Where luck plays no part, one tree gives every coverage exactly."""

    first = rounds = enough = 1

    def lower(self, coverage: float, samples: int) -> float:
        return coverage * self.scale / self.full_coverage

    upper = lower


def tree_schedule(
    budget: Budget, epsilon: float, delta: float, scale: float, beta: float = 0
) -> Schedule:
    kind = _OneWorld if budget.network.is_certain else Schedule
    return kind.of(budget, epsilon, delta, scale, scale / budget.network.unit, beta)


class _HeldOut:
    """Validation samples, held while selection leaves room for them and else read again."""

    def __init__(self, context: Context, validation: Stream, selection: Stream) -> None:
        self._context, self._validation, self._selection = context, validation, selection
        self._held: list[Piece] = []

    def read(self, until: int) -> Iterator[Piece]:
        """Start on the samples that are not held, as a round begins."""
        if not self._context.holds_two_streams(2 * self._selection.use.nbytes):
            self._held.clear()
            self._validation.rewind()
        return self._validation.read(until, eagerly=True)

    def counts(self, count: Callable[[Piece], Counts], others: Iterator[Piece]) -> Counts:
        counts = [*self._context.workers.scan(count, self._held, self._selection.use.nbytes)]
        for piece in others:
            counts.append(count(piece))
            if self._context.holds_two_streams(self._selection.use.nbytes):
                self._held.append(piece)
        return np.concatenate([np.empty(0, np.int64), *counts])


def maximise(
    context: Context, sampler: Sampler[Any], cover: Cover, budget: Budget, schedule: Schedule
) -> Selection:
    """Double both streams until greedy's picks are within 1 − 1/e − ε of the best coverage."""
    selection = context.stream(f"{sampler.kind}-selection", sampler, shares=2)
    validation = context.stream(f"{sampler.kind}-validation", sampler, shares=2)
    held_out = _HeldOut(context, validation, selection)
    asked = GREEDY_SHARE - schedule.epsilon
    rounds: list[Round] = []
    answer: Selection | None = None
    # Arcs are many and nearly equal, so trees may show the ratio while picks still fit the noise.
    is_cautious = sampler.kind == "trees" and budget.network.problem.block != "nodes"
    is_shown = False
    for number in range(1, schedule.rounds + 1):
        samples = schedule.first << (number - 1)
        to_validate = _to_validate_arcs(samples) if is_cautious else samples
        if not (selection.affords(samples) and validation.affords(to_validate)):
            break
        context.return_free_memory()
        # The validation samples are drawn while greedy picks.
        fresh, later = selection.read(samples, eagerly=True), held_out.read(to_validate)
        cover.extend(fresh)
        picks = max_coverage(cover, budget, context.report)
        count = partial(cover.count_covered, blocked=context.network.mask(picks.blockers))
        coverages = held_out.counts(count, later) if selection.samples == samples else None
        if coverages is None or validation.samples < to_validate:
            answer = answer or _answer(picks, schedule, selection.samples, None)
            break
        covered = int(coverages.sum()) if to_validate == samples else _at_least(coverages, samples)
        lower = schedule.lower(covered, samples)
        if to_validate < samples:
            # Only the bet proves it. The paper's bound still says when the picks have enough.
            lower = min(lower, schedule.lower_by_bets(coverages, sum(picks.gains) / samples))
        upper = schedule.upper(picks.ceiling, samples)
        rounds.append(Round(number, samples, lower, upper, lower / upper if upper else 1))
        is_enough = samples >= schedule.enough and picks.exact
        ratio = max(rounds[-1].ratio, asked if is_enough and budget.costs is None else 0)
        answer = replace(_answer(picks, schedule, samples, ratio), rounds=tuple(rounds))
        in_vain = picks.ceiling == 0 and context.searched_in_vain(selection.use)
        in_reach = min(asked, schedule.best_ratio) * _share_in_reach(picks, budget)
        was_shown, is_shown = is_shown, ratio >= in_reach or is_enough or in_vain
        fits_noise = is_cautious and covered < _HOLDS_UP * sum(picks.gains)
        if is_shown and (was_shown or not fits_noise):
            return answer
        if not picks.exact:
            selection.ceiling = "max_memory"
            break
    assert answer is not None
    if is_shown:
        return answer
    limit = selection.ceiling or validation.ceiling or "max_work"
    note = context.at_ceiling("rough-selection", limit, shown=answer.ratio or 0, asked=asked)
    return replace(answer, notes=(note,))


def _to_validate_arcs(samples: int) -> int:
    """Picking among arcs takes many worlds. Far fewer show what one set of them saves."""
    return min(max(samples // _PICKED_ON_FOR_ONE_TO_VALIDATE, _FEWEST_TO_VALIDATE_ARCS), samples)


def _at_least(coverages: Counts, samples: int) -> int:
    """The coverage of so many samples, two standard errors low, so that luck ends no doubling."""
    error = coverages.std() * math.sqrt(1 / len(coverages) - 1 / samples)
    return max(int(samples * (coverages.mean() - 2 * error)), 0)


def _share_in_reach(picks: Picks, budget: Budget) -> float:
    """With costs, greedy may miss 1 − 1/e of its ceiling on the very samples that it picked on."""
    if budget.costs is None or not picks.ceiling:
        return 1
    return min(sum(picks.gains) / picks.ceiling / GREEDY_SHARE, 1)


def _answer(picks: Picks, schedule: Schedule, samples: int, ratio: float | None) -> Selection:
    accounts = schedule.scale / schedule.full_coverage / samples
    return Selection(
        ratio=ratio,
        details={
            "theta_0": schedule.first,
            "theta_max": schedule.enough if math.isfinite(schedule.enough) else None,
            "sure_saving": schedule.sure_saving,
        },
        blockers=picks.blockers,
        gains=tuple(gain * accounts for gain in picks.gains),
    )
