"""Turns what a user asks into a checked request. Nothing here needs the service."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from db.queries.lookup import dataset_of
from db.queries.method_sources import stored_method
from db.queries.stored_run import KEPT_DRAW, StoredRun
from db.store.datasets import Dataset, load_graph, load_labels
from db.store.references import check_run_name
from db.store.stages import stage_parts
from flows.ingest.finding import dataset_for
from flows.listener import Listener
from flows.runs.inheriting import (
    Options,
    answer_of,
    freed_by,
    inherited,
    sources_of,
    without_absent,
)
from flows.runs.keys import parts_of, with_dependents
from flows.runs.own_method import require_consent, with_own_method
from imin_core.errors import InputError, option
from imin_core.graphs.graph import Graph
from imin_core.running.parameters import LIMITS, STARTS, Parameters
from imin_core.running.plan import DEFAULT_METHOD, GIVEN, SOURCES
from imin_core.running.resolve import LazyGraph, Request, check_roles, resolve
from imin_core.running.timing import Times


@dataclass(frozen=True, kw_only=True)
class RunRequest(Request):
    """One run to store."""

    dataset: Dataset
    name: str | None = None
    repeats: int | None = None  # The run that this one repeats.
    forced: frozenset[str] = frozenset()  # Stages to compute whether they are cached or not.
    bypass_cache: bool = False  # Compute every stage, and neither read nor store samples.
    cell_id: int | None = None  # Its cell, in a sweep.
    warnings: Sequence[str] = ()  # What the user should know before it runs.


def graph_of(dataset: Dataset) -> LazyGraph:
    has = [name for name in ("probabilities", "weights") if getattr(dataset, f"has_{name}")]
    if fit := dataset.summary.get("fit"):
        has += ["starts", *["held_out"] * bool(fit["held_out"])]
    span = dataset.first_time or 0, dataset.last_time or 0
    times = Times(dataset.time_kind, *span) if dataset.time_kind else None
    load = cache(partial(load_graph, dataset))
    return LazyGraph(dataset.digest, load_labels(dataset), has, load, times)


def parameters_of(options: Options) -> Parameters:
    """Checks all that can be checked without the graph."""
    _refuse_needless_draw(options)
    return Parameters.checked(options)


def new_request(
    word: str,
    options: Options,
    name: str | None,
    listener: Listener,
    *,
    reading: Mapping[str, Any] | None = None,
    folder: Path | None = None,
    before_ingest: Callable[[], object] = lambda: None,
) -> RunRequest:
    """On the graph that `word` names, which is ingested first if need be, as by `dataset_for`."""
    _check_name(name)
    asked, resolved = parameters_of(options), list[Request]()

    def check(graph: Graph) -> None:
        """Once only, as a list may come from a pipe."""
        resolved.append(resolve(graph, asked))

    dataset, warnings = dataset_for(
        word, reading or {}, listener, folder=folder, before_ingest=before_ingest, check=check
    )
    request = resolved[0] if resolved else resolve(graph_of(dataset), asked)
    return RunRequest(**vars(request), dataset=dataset, name=name or None, warnings=warnings)


def rerun_request(
    old: StoredRun,
    changes: Options,
    name: str | None = None,
    force: Sequence[str] = (),
    *,
    keep_blockers: bool = False,
    trust_code: bool = False,
) -> RunRequest:
    """The old run's request with `changes`. Drawn sources stay unless `changes` has others."""
    _check_name(name)
    _refuse_needless_draw(changes)
    changes, on_the_method = with_own_method(old, changes, trust_code=trust_code)
    request = _changed(old, changes)
    if keep_blockers:
        request = _with_answer_blocked(request, old)
    asks_anew = changes.keys() & {"sources", "draw_sources"} or _has_first_case(changes)
    if request.parameters.sources is None and not asks_anew:
        request = _with_the_same_sources(request, old)
    if "sources" not in changes:
        request = _noting_a_draw(request, old)
    return replace(
        request,
        name=name or old.name,
        repeats=old.id,
        forced=with_dependents(force, request.parameters.stages()),
        warnings=[*on_the_method, *freed_by(old, request.parameters)],
    )


def same_request(old: StoredRun, *, trust_code: bool) -> RunRequest:
    """Just what the old run asked, with an own method's text as that run had it."""
    if (stored := stored_method(old.id)) is None:
        return _changed(old, {})
    require_consent(old, stored, trust_code=trust_code)
    return _changed(old, {"method": stored})


def score_request(
    old: StoredRun, changes: Options, name: str | None = None, *, dataset: Dataset | None = None
) -> RunRequest:
    """Score the blockers in `changes`, or else the old run's own, on its problem with `changes`.

    `dataset` takes the place of the old run's graph.
    """
    _check_name(name)
    # Without a limit, the budget is what the blockers cost.
    changes = {**dict.fromkeys(LIMITS), **changes, "method": GIVEN}
    if "blockers" not in changes:
        changes["blockers"] = answer_of(old, changes.get("block", old.asked.block))
    keeps_sources = "sources" not in changes
    if keeps_sources and not _has_first_case(changes):
        changes["sources"] = sources_of(old) or None
        if not (changes["sources"] or old.asked.has_start):
            raise InputError(
                f"Run {old.id} ended before it had drawn its sources. "
                f"Run `imin rerun {old.id}` first."
            )
    absent = list[str]()
    if dataset is not None:
        old, absent = without_absent(old, dataset, changes)
    request = _changed(old, changes, dataset)
    if not request.parameters.blockers and "log" not in changes:
        raise InputError(f"The list of blockers is empty. Name some with {option('blockers')}.")
    if not request.parameters.has_start:
        raise InputError(f"Nobody is left to start the rumour. Name the {option('sources')}.")
    if keeps_sources:
        request = _noting_a_draw(request, old)
    warnings = [*absent, *freed_by(old, request.parameters)]
    return replace(request, name=name or None, warnings=warnings)


def _changed(old: StoredRun, changes: Options, dataset: Dataset | None = None) -> RunRequest:
    dataset = dataset or dataset_of(old)
    request = resolve(graph_of(dataset), Parameters.checked(inherited(old, changes)))
    return RunRequest(**vars(request), dataset=dataset)


def _with_answer_blocked(request: RunRequest, old: StoredRun) -> RunRequest:
    asked = request.parameters
    if asked.blockers is not None:
        raise InputError(
            f"Run {old.id} only scored its blockers. To pick further ones, add a method, "
            f"such as {option('method', DEFAULT_METHOD)}."
        )
    blocked = {"already_blocked": (*asked.already_blocked, *answer_of(old, asked.block))}
    resolved = resolve(request.graph, asked.model_copy(update=blocked))
    return replace(request, parameters=resolved.parameters)


def _with_the_same_sources(request: RunRequest, old: StoredRun) -> RunRequest:
    """They are named only where a new draw could differ, so that its stage stays cached."""
    asked = request.parameters
    draw = parts_of(SOURCES, asked, request.dataset.digest, {})
    if stage_parts(old.id).get(SOURCES.name) == draw or not (sources := sources_of(old)):
        return request
    check_roles(asked, sources)
    named = {"sources": sources, "draw_sources": Parameters.default("draw_sources")}
    return replace(request, parameters=asked.model_copy(update=named))


def _noting_a_draw(request: RunRequest, old: StoredRun) -> RunRequest:
    """Sources that were drawn must not come to pass for named ones."""
    if not (request.parameters.sources and old.has_drawn_sources):
        return request
    return replace(request, remarks=(*request.remarks, KEPT_DRAW))


def _has_first_case(changes: Options) -> bool:
    """Such a start takes the place of drawn sources. Named ones stay."""
    return bool(changes.get("one_of") or changes.get("anyone_starts"))


def _check_name(name: str | None) -> None:
    if name:
        check_run_name(name)


def _refuse_needless_draw(options: Options) -> None:
    """`Parameters` cannot tell a count that was asked for from its default."""
    if "draw_sources" not in options:
        return
    if options.get("sources") is not None:
        raise InputError("Sources are either named or drawn. Leave out one of the two options.")
    for name in filter(options.get, STARTS):
        start = name if name == "suspects" else option(name)
        raise InputError(f"With {start} no sources are drawn. Leave out {option('draw_sources')}.")
