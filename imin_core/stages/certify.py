"""Proves what share of the best saving the answer reaches. docs/certificate.md has the proof."""

import hashlib
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from imin_core.certificate.proof import Proof
from imin_core.findings import Certificate
from imin_core.kernels.cuts import CUT, MISSED
from imin_core.records import Chunk, Round
from imin_core.sampling.cones import ConeSampler, cones_of, judge, span_of
from imin_core.sampling.context import Context
from imin_core.sampling.stopping import hits_needed
from imin_core.sampling.streams import Stream, ceiling_note
from imin_core.selection.doubling import GREEDY_SHARE
from imin_core.stages.contract import Given, stage

_TRIES_FOR_A_TARGET = 16
_FEWEST_TRIES = 2048
_SHARE_OF_CEILING_IN_ROUND_ONE = 1 / 16


@dataclass
class _PaperRatio:
    """D(B_U) / D^U(B_U), from the cones up to the one that completes the stopping rule."""

    factor: float
    needed: int
    cut: int = 0
    met: int = 0

    def add(self, verdicts: NDArray[np.uint8]) -> None:
        if self.cut < self.needed:
            cuts = np.flatnonzero(verdicts == CUT)[: self.needed - self.cut]
            self.cut += len(cuts)
            used = verdicts[: cuts[-1] + 1] if self.cut == self.needed else verdicts
            self.met += int(np.count_nonzero(used != MISSED))

    @property
    def value(self) -> float | None:
        return self.factor * self.cut / self.met if self.cut == self.needed else None


@stage
def run(context: Context, given: Given) -> Certificate:
    network, budget, settings, inputs = context.network, given.budget, given.settings, given.inputs
    delta, target_ratio = settings.delta, settings.target_ratio
    if budget.saves_nothing:
        return Certificate(**_figures(Round(0, 0, 0.0, 0.0, 1.0), "optimal", None))
    blockers = given.answer.blockers
    masks = [network.mask(outcome.blockers or ()) for outcome in inputs.values()]
    paper = None
    if "gsbm" in list(inputs)[1:] and budget.costs is None:
        factor = ((1 - settings.gamma) / (1 + settings.gamma)) ** 2
        paper = _PaperRatio(
            factor * (GREEDY_SHARE - settings.epsilon), hits_needed(settings.gamma, delta)
        )

    def verdicts(chunk: Chunk) -> list[NDArray[np.uint8]]:
        wanted = masks if paper and paper.value is None else masks[:1]
        return [judge(chunk, blocked) for blocked in wanted]

    name = _private_stream(blockers) if given.answer_is_users else "certify"
    cones = context.stream(name, network.shared(ConeSampler), verdicts)
    surely_best = budget.is_surely_best(blockers)
    proof = Proof(context, budget, surely_best, delta, target_ratio)
    stop = _double(cones, _first_tries(context), proof, paper)
    unproved = Round(0, 0, 0.0, float(network.draws.scale), float(surely_best))
    last = proof.rounds[-1] if proof.rounds else unproved
    notes = []
    if stop is None and not surely_best:
        weaker = f"it proves {last.ratio:.3f}, short of the target of {target_ratio:g}"
        notes.append(ceiling_note("certify", cones.ceiling or "", weaker))
    if paper and paper.value is None:
        notes.append(ceiling_note("certify", cones.ceiling or "", "the paper's ratio is missing"))
    stop = "optimal" if surely_best else stop or "ceiling"
    return Certificate(
        **_figures(last, stop, paper), rounds=tuple(proof.rounds), notes=tuple(notes)
    )


def _double(cones: Stream, first_tries: int, proof: Proof, paper: _PaperRatio | None) -> str | None:
    stop = None
    for doublings in count():
        tries = first_tries << doublings
        if not cones.affords(tries):
            break
        for piece in cones.read(tries):
            if stop is None:
                proof.add(cones_of(piece.chunk), span_of(piece), piece.found[0])
            if paper and paper.value is None:
                paper.add(piece.found[1][span_of(piece)])
        if cones.samples < tries:
            break
        stop = stop or proof.close_round(tries)
        if stop and (paper is None or paper.value is not None):
            break
    return stop or proof.tighten_last_round()


def _first_tries(context: Context) -> int:
    """T₀, which must be fixed before the stream is seen."""
    network, ceilings = context.network, context.ceilings
    cost = network.shared(ConeSampler).cost
    affordable = min(ceilings.steps / cost.steps, ceilings.nbytes / cost.nbytes)
    wanted = max(_FEWEST_TRIES, _TRIES_FOR_A_TARGET * len(network.targets))
    return max(1, min(wanted, int(affordable * _SHARE_OF_CEILING_IN_ROUND_ONE)))


def _private_stream(blockers: tuple[int, ...]) -> str:
    """Given blockers may have been fitted to exported cones, but not to those that they name."""
    return f"certify-{hashlib.sha256(repr(sorted(blockers)).encode()).hexdigest()[:32]}"


def _figures(last: Round, stop: str, paper: _PaperRatio | None) -> dict[str, Any]:
    return {
        "certified_ratio": last.ratio,
        "optimum_bound": last.upper,
        "saved_bound": last.lower,
        "paper_ratio": paper.value if paper else None,
        "stop": stop,
    }
