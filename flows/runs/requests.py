"""Turns what a user asks into a checked request. Nothing here needs the service or stores."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from db.queries.lookup import RunRecord, dataset_of
from db.queries.run_queries import run_json
from db.store.datasets import Dataset, load_labels
from db.store.references import check_run_name
from db.store.stages import load_outcome, stage_parts
from flows.runs.keys import key_of, parts_of, with_dependents
from imin_core.errors import InputError, option
from imin_core.graphs.graph import Graph
from imin_core.graphs.labels import Labels
from imin_core.running.parameters import Parameters
from imin_core.running.plan import GIVEN, SOURCES
from imin_core.running.resolve import resolve

# How a list is read may depend on the graph's labels ("1.0" or "1"?), so it is read late.
# It is read only once, since it may come from a pipe.
LabelList = Callable[[Labels], Sequence[str]]
Options = Mapping[str, Any]  # Fields of Parameters. Those in LABEL_LISTS may be a LabelList.

_MOST_NAMED = 50


@dataclass(frozen=True)
class RunRequest:
    """One run to store. Build it with `new_request`, `rerun_request` or `score_request`."""

    dataset: Dataset
    labels: Labels = field(repr=False)
    parameters: Parameters  # Resolved.
    name: str | None = None
    repeats: int | None = None  # The run that this one repeats.
    forced: frozenset[str] = frozenset()  # Stages to compute whether they are cached or not.
    bypass_cache: bool = False  # Compute every stage, and neither read nor store samples.
    cell_id: int | None = None  # Its cell, in a sweep.
    notes: Sequence[str] = ()  # What the user should know before it runs.


def check_options(options: Options) -> None:
    """Check what can be checked without the graph."""
    _refuse_two_kinds_of_sources(options)
    Parameters.checked({name: value for name, value in options.items() if not callable(value)})


def parameters_of(options: Options, labels: Labels) -> Parameters:
    _refuse_two_kinds_of_sources(options)
    return Parameters.checked(_with_lists_read(options, labels))


def check_name(name: str | None) -> None:
    if name:
        check_run_name(name)


def new_request(
    dataset: Dataset,
    options: Options | Parameters,
    name: str | None = None,
    *,
    bypass_cache: bool = False,
    cell_id: int | None = None,
    notes: Sequence[str] = (),
) -> RunRequest:
    check_name(name)
    labels = load_labels(dataset)
    parameters = options if isinstance(options, Parameters) else parameters_of(options, labels)
    resolved = _resolve(dataset, labels, parameters)
    details: dict[str, Any] = {"bypass_cache": bypass_cache, "cell_id": cell_id, "notes": notes}
    return RunRequest(dataset, labels, resolved, name or None, **details)


def rerun_request(
    old: RunRecord, changes: Options, name: str | None = None, force: Sequence[str] = ()
) -> RunRequest:
    """The old run's request with `changes`. Drawn sources stay unless `draw_sources` is given."""
    check_name(name)
    _refuse_two_kinds_of_sources(changes)
    dataset = dataset_of(old)
    labels = load_labels(dataset)
    options = {**old.parameters, **_with_lists_read(changes, labels)}
    if "draw_sources" in changes:
        options["sources"] = None
    if options["method"] != GIVEN:
        options["blockers"] = None
    parameters = _resolve(dataset, labels, Parameters.checked(options))
    if parameters.sources is None and "draw_sources" not in changes:
        same_draw = stage_parts(old.id).get(SOURCES.name) == parts_of(
            SOURCES, parameters, dataset.digest, {}
        )
        if not same_draw and (sources := sources_of(old, labels)):
            parameters = parameters.model_copy(update={"sources": sources})
    forced = with_dependents(force, parameters.stages())
    notes = _no_longer_protected(old, parameters)
    return RunRequest(dataset, labels, parameters, name or old.name, old.id, forced, notes=notes)


def score_request(old: RunRecord, changes: Options, name: str | None = None) -> RunRequest:
    """Score the blockers in `changes` on the old run's problem."""
    check_name(name)
    dataset = dataset_of(old)
    labels = load_labels(dataset)
    sources = sources_of(old, labels)
    if not sources:
        raise InputError(
            f"Run {old.id} ended before it had drawn its sources. Run `imin rerun {old.id}` first."
        )
    changes = _with_lists_read(changes, labels)
    blockers = set(changes["blockers"])
    if not blockers:
        raise InputError("The list of blockers is empty. Name at least one account.")
    options = {**old.parameters, "k": len(blockers), **changes, "method": GIVEN, "sources": sources}
    parameters = _resolve(dataset, labels, Parameters.checked(options))
    notes = _no_longer_protected(old, parameters)
    return RunRequest(dataset, labels, parameters, name or None, notes=notes)


def sources_of(run: RunRecord, labels: Labels) -> tuple[str, ...]:
    """The run's sources, typed or drawn; none if it ended before the draw."""
    if known := run.parameters.get("sources") or run_json(run.id)["sources"]:
        return tuple(known)
    parts = stage_parts(run.id).get(SOURCES.name)
    outcome = load_outcome(key_of(parts)) if parts else None
    return tuple(labels[node] for node in outcome.arrays["sources"]) if outcome else ()


def _no_longer_protected(old: RunRecord, parameters: Parameters) -> list[str]:
    """A new list replaces the old one, which a user who meant to add to it must learn."""
    still_barred = {*parameters.protect, *parameters.already_blocked, *(parameters.sources or ())}
    protected = (
        name if isinstance(name, str) else tuple(name) for name in old.parameters["protect"]
    )
    freed = [name for name in protected if name not in still_barred]
    if not freed:
        return []
    named = ", ".join(map(repr, freed[:_MOST_NAMED]))
    more = f" and {len(freed) - _MOST_NAMED:,} more" if len(freed) > _MOST_NAMED else ""
    return [
        f"Run {old.id} protected {named}{more}, which can now be blocked: {option('protect')} "
        "replaces that run's list. Name them again to keep them protected."
    ]


def _refuse_two_kinds_of_sources(options: Options) -> None:
    if options.get("sources") is not None and "draw_sources" in options:
        raise InputError("Sources are either named or drawn. Leave out one of the two options.")


def _with_lists_read(options: Options, labels: Labels) -> dict[str, Any]:
    return {name: value(labels) if callable(value) else value for name, value in options.items()}


def _resolve(dataset: Dataset, labels: Labels, parameters: Parameters) -> Parameters:
    # Checking a request needs no arcs, and a cached run never loads them.
    nothing = np.empty(0, np.int32)
    probabilities = np.empty(0) if dataset.has_probabilities else None
    weights = np.empty(0) if dataset.has_weights else None
    offsets = np.zeros(len(labels) + 1, np.int64)
    outline = Graph(labels, offsets, nothing, nothing, probabilities, weights=weights)
    return resolve(outline, parameters)
