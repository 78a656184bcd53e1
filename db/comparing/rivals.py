"""Sets runs of one problem and budget against one another.

A certified ratio mostly shows where its proof stopped, so a better answer can show a worse one.
But each run's bound on the optimum holds for every answer to its problem and budget.
"""

import json
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from db.queries.stored_run import Json, StoredRun

RATIO_CAVEAT = (
    "A proof may stop early, so a better answer can have a lower certified ratio. Rank runs of "
    "one problem by what they save."
)


def kind_of(run: StoredRun) -> Json:
    """The options that set its question apart, as they are stored."""
    return {name: run.parameters[name] for name in sorted(run.asked.kind)}


def rivals_among(runs: Iterable[StoredRun]) -> list[list[StoredRun]]:
    """The scored runs, grouped by problem and budget."""
    groups = defaultdict(list)
    for run in runs:
        if run.saving:
            groups[json.dumps([run.problem, kind_of(run), run.limit])].append(run)
    return list(groups.values())


def shares_of_bound(runs: Iterable[StoredRun]) -> dict[int, float]:
    """By id: a run's saving over its rivals' tightest bound, or its proved ratio if more."""
    shares = {}
    for rivals in rivals_among(runs):
        tightest = min((run.proof.optimum_bound for run in rivals if run.proof), default=0)
        for run in rivals:
            if run.saving and run.proof:
                estimate = min(run.saving.saved / tightest, 1.0) if tightest else 1.0
                shares[run.id] = max(estimate, run.proof.certified_ratio)
    return shares


def ratios_mislead(rivals: Iterable[StoredRun]) -> bool:
    """Whether one of these runs saves more than another, yet has a lower certified ratio."""
    ranked = sorted(
        (r.saving.saved, r.proof.certified_ratio) for r in rivals if r.saving and r.proof
    )
    return any(better < worse for (_, worse), (_, better) in pairwise(ranked))
