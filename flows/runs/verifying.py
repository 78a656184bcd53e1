"""Computes a stored run afresh, from no stored stage or sample, and holds it against its record."""

from dataclasses import dataclass
from math import isclose
from typing import Any

from db.queries.stored_run import StoredRun
from flows.listener import Listener
from flows.runs.measure import versions
from flows.runs.requests import same_request
from imin_core.errors import InputError
from imin_core.running.run import Store, run_request

_COMPARED = (
    *("sources", "blockers", "blocked_arcs", "cost", "spread_before", "spread_after", "saved"),
    *("saved_low", "saved_high", "saved_by_prefix", "simulations", "certified_ratio"),
    *("optimum_bound", "budget_needed_at_least", "paper_ratio", "replayed"),
)
_TOLERANCE = 1e-9  # Processors may round the last digits differently.


@dataclass(frozen=True)
class Verdict:
    run: int
    # By name, the `stored` value and the `fresh` one.
    differences: dict[str, dict[str, Any]]
    versions: dict[str, dict[str, Any]]


def verify(old: StoredRun, listener: Listener, *, trust_code: bool) -> Verdict:
    """Nothing is stored."""
    from imin_core.running.warmup import load_kernels

    if old.status != "completed":
        raise InputError(f"Run {old.id} ({old.status}) has no result to verify.")
    request = same_request(old, trust_code=trust_code)
    load_kernels(lambda report: listener.note(report.message), request.parameters)
    fresh = run_request(request, Store(), listener)
    figures = {name: (getattr(old, name), getattr(fresh, name)) for name in _COMPARED}
    software = {name: (old.versions.get(name), now) for name, now in versions().items()}
    return Verdict(old.id, _differing(figures), _differing(software))


def _differing(pairs: dict[str, tuple[Any, Any]]) -> dict[str, dict[str, Any]]:
    return {
        name: {"stored": stored, "fresh": fresh}
        for name, (stored, fresh) in pairs.items()
        if not _agree(stored, fresh)
    }


def _agree(stored: Any, fresh: Any) -> bool:
    if isinstance(stored, list) and isinstance(fresh, list):
        return len(stored) == len(fresh) and all(map(_agree, stored, fresh))
    if isinstance(stored, float) and isinstance(fresh, float):
        return isclose(stored, fresh, rel_tol=_TOLERANCE)
    return bool(stored == fresh)
