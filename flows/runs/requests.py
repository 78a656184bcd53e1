"""Turns what a user asks into a checked request. Nothing here needs the service or stores."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from db.queries.lookup import RunRecord, dataset_of
from db.store.datasets import Dataset, load_graph, load_labels
from db.store.references import check_run_name
from db.store.stages import stage_parts
from flows.runs.inheriting import answer_of, block_of, freed_by, inherited, sources_of
from flows.runs.keys import parts_of, with_dependents
from flows.runs.own_method import with_own_method
from flows.unread import Options, read_against, with_stand_ins
from imin_core.errors import InputError, option
from imin_core.graphs.graph import Graph
from imin_core.graphs.labels import Labels
from imin_core.running.parameters import LIMITS, Parameters
from imin_core.running.plan import DEFAULT_METHOD, GIVEN, SOURCES
from imin_core.running.resolve import check_roles, resolve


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
    _refuse_needless_draw(options)
    Parameters.checked(with_stand_ins(options))


def parameters_of(options: Options, labels: Labels) -> Parameters:
    check_options(options)  # A wrong `block` must not be blamed on a list.
    return Parameters.checked(read_against(options, labels, options.get("block", "nodes")))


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
    old: RunRecord,
    changes: Options,
    name: str | None = None,
    force: Sequence[str] = (),
    *,
    keep_blockers: bool = False,
) -> RunRequest:
    """The old run's request with `changes`. Drawn sources stay unless `changes` has others."""
    check_name(name)
    _refuse_needless_draw(changes)
    dataset = dataset_of(old)
    labels, block = load_labels(dataset), block_of(old, changes)
    changes, on_the_method = with_own_method(old, changes)
    options = inherited(old, read_against(changes, labels, block))
    if keep_blockers:
        if options.get("blockers") is not None:
            raise InputError(
                f"Run {old.id} only scored its blockers. To pick further ones, add a method, "
                f"such as {option('method', DEFAULT_METHOD)}."
            )
        options["already_blocked"] = [*options.get("already_blocked", ()), *answer_of(old, block)]
    parameters = _resolve(dataset, labels, Parameters.checked(options))
    if parameters.sources is None and not changes.keys() & {"sources", "draw_sources"}:
        same_draw = stage_parts(old.id).get(SOURCES.name) == parts_of(
            SOURCES, parameters, dataset.digest, {}
        )
        if not same_draw and (sources := sources_of(old, labels)):
            check_roles(parameters, sources)
            parameters = parameters.model_copy(update={"sources": sources})
    forced = with_dependents(force, parameters.stages())
    notes = [*on_the_method, *freed_by(old, parameters)]
    return RunRequest(dataset, labels, parameters, name or old.name, old.id, forced, notes=notes)


def score_request(old: RunRecord, changes: Options, name: str | None = None) -> RunRequest:
    """Score the blockers in `changes`, or else the old run's own, on its problem with `changes`."""
    check_name(name)
    dataset = dataset_of(old)
    labels, block = load_labels(dataset), block_of(old, changes)
    # Without a limit, the budget is what the blockers cost.
    changes = {**dict.fromkeys(LIMITS), **read_against(changes, labels, block), "method": GIVEN}
    if "blockers" not in changes:
        changes["blockers"] = answer_of(old, block)
    if not changes["blockers"]:
        raise InputError(f"The list of blockers is empty. Name some with {option('blockers')}.")
    if "sources" not in changes:
        changes["sources"] = sources_of(old, labels) or None
        if not (changes["sources"] or old.parameters.get("suspects")):
            raise InputError(
                f"Run {old.id} ended before it had drawn its sources. "
                f"Run `imin rerun {old.id}` first."
            )
    parameters = _resolve(dataset, labels, Parameters.checked(inherited(old, changes)))
    if not (parameters.sources or parameters.suspects):
        raise InputError(f"Nobody is left to start the rumour. Name the {option('sources')}.")
    return RunRequest(dataset, labels, parameters, name or None, notes=freed_by(old, parameters))


def outline_of(dataset: Dataset, labels: Labels) -> Graph:
    """The graph without its arcs, so that a cached run need not load them."""
    nothing = np.empty(0, np.int32)
    probabilities = np.empty(0) if dataset.has_probabilities else None
    weights = np.empty(0) if dataset.has_weights else None
    offsets = np.zeros(len(labels) + 1, np.int64)
    return Graph(labels, offsets, nothing, nothing, probabilities, weights=weights)


def _refuse_needless_draw(options: Options) -> None:
    """`Parameters` cannot tell a count that was asked for from its default."""
    if "draw_sources" not in options:
        return
    if options.get("sources") is not None:
        raise InputError("Sources are either named or drawn. Leave out one of the two options.")
    if options.get("suspects"):
        raise InputError(f"With suspects no sources are drawn. Leave out {option('draw_sources')}.")


def _resolve(dataset: Dataset, labels: Labels, parameters: Parameters) -> Parameters:
    graph = load_graph(dataset) if parameters.needs_arcs else outline_of(dataset, labels)
    return resolve(graph, parameters)
