"""The request that judges a list on a log of cascades: a score with one more stage."""

from dataclasses import replace

from db.queries.lookup import dataset_of
from db.queries.stored_run import StoredRun
from flows.ingest.logs import read_log_at
from flows.ingest.origins import Origin
from flows.listener import Listener
from flows.runs.inheriting import answer_of, sources_of
from flows.runs.requests import RunRequest, graph_of, score_request
from imin_core.errors import InputError, option
from imin_core.graphs.labels import Labels
from imin_core.model.account_table import Name
from imin_core.model.elements import MISSING
from imin_core.model.log import Log
from imin_core.reading.log_options import LogOptions
from imin_core.running.unread import Unread


def replay_request(
    old: StoredRun,
    origin: Origin,
    options: LogOptions,
    blockers: Unread | None,
    name: str | None,
    listener: Listener,
) -> RunRequest:
    """Blockers that the old run's problem cannot block count in the replay alone."""
    reading = read_log_at(origin, options, listener)
    log, said = reading.cascades, [*reading.summary, *reading.rules]
    dataset = dataset_of(old)
    inside, outside = answer_of(old, old.asked.block) if blockers is None else (), list[Name]()
    if blockers is not None:
        graph, asked = graph_of(dataset), old.asked
        known = Labels.of([*graph.labels, *log.labels])
        names, unknown = blockers.read(known, None, "blocker", asked.takes_pairs("blockers"), True)
        if not names:
            raise InputError(f"The list of blockers is empty. Name some with {option('blockers')}.")
        barred = {*sources_of(old), *asked.protect, *asked.already_blocked}
        in_graph = graph.elements(asked.block).find(names) != MISSING
        inside = tuple(
            n for n, is_in in zip(names, in_graph, strict=True) if is_in and n not in barred
        )
        outside = sorted(set(names) - set(inside))
        said += [f"Blockers that neither the log nor the graph has: {unknown:,}."] * bool(unknown)
        said += [
            f"Blockers that run {old.id} could not block count in the replay, and not in the "
            f"model's figures: {len(outside):,}."
        ] * bool(outside)
    if dataset.summary.get("log") == log.digest:
        said.append("The data set was learned from this log, so the replay flatters the list.")
    replayed = Log(log.digest, origin.shown, options.given, tuple(outside), lambda: log)
    request = score_request(old, {"blockers": inside, "log": replayed}, name)
    return replace(request, warnings=[*said, *request.warnings])
