"""Turns rows of the views into `StoredRun`s."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import fields
from typing import Any

from sqlalchemy import Connection, Select, any_, literal, select

from db.queries.replacements import UNFINISHED, replacements
from db.queries.stored_run import Json, Pick, StoredRun, StoredStage, StreamRead
from db.store import tables
from db.store.account_tables import StoredTable
from db.store.values import plain
from imin_core.model.account_table import Name
from imin_core.records import Note, Round
from imin_core.running.parameters import Parameters
from imin_core.running.result import Proof, Replay, Saving, part_of
from imin_core.wording.notes import worded

_view = tables.runs_view
_BEYOND_THE_VIEW = (
    select(tables.run.c[name]).where(tables.run.c.id == _view.c.id).scalar_subquery().label(name)
    for name in ("remarks", "replay")
)
RUNS = select(_view, *_BEYOND_THE_VIEW)
_AS_THEY_ARE = [f.name for f in fields(StoredRun) if f.init and f.name in _view.c]
_OF_A_STAGE = [f.name for f in fields(StoredStage)]


def load_runs(
    connection: Connection, query: Select[Any], *, stages: bool = False, in_full: bool = False
) -> list[StoredRun]:
    """`query` narrows and orders `RUNS`."""
    rows = connection.execute(query).mappings().all()
    unfinished = [row["id"] for row in rows if row["status"] in UNFINISHED]
    replaced = replacements(connection, min(unfinished)) if unfinished else {}
    stages_of = _stages(connection, [row["id"] for row in rows]) if stages or in_full else {}
    runs = []
    for row in map(dict, rows):
        its_stages = stages_of.get(row["id"], [])
        answer = row["blockers"] or row["blocked_arcs"]
        run = StoredRun(
            **{name: row[name] for name in _AS_THEY_ARE}
            | {name: plain(row[name]) for name in ("started_at", "finished_at")},
            asked=Parameters.stored(row["parameters"], StoredTable),
            answer=answer and tuple(n if isinstance(n, str) else tuple(n) for n in answer),
            saving=part_of(Saving, row),
            proof=part_of(Proof, row),
            replay=part_of(Replay, row["replay"] or {}),
            remarks=_notes(row),
            replaced_by=replaced.get(row["id"]),
            stages=its_stages,
            **(_details(connection, row["id"], its_stages) if in_full else {}),
        )
        runs.append(run)
    return runs


def _notes(row: Mapping[str, Any]) -> list[Note]:
    """In today's words, or as they were stored if a code has gone or changed since."""
    with suppress(KeyError):
        notes = list(map(Note.from_json, row["remarks"]))
        if all(map(worded, notes)):
            return notes
    return [Note("text", text=text) for text in row["notes"]]


def _stages(connection: Connection, run_ids: list[int]) -> dict[int, list[StoredStage]]:
    stages = defaultdict(list)
    for row in _rows(connection, tables.stages_view, run_ids, "position"):
        values = {name: row[name] for name in _OF_A_STAGE}
        values |= {"seconds": 0.0} if row["status"] == "cached" else {}
        stages[row["run_id"]].append(StoredStage(**values))
    return stages


def _details(connection: Connection, run_id: int, stages: Sequence[StoredStage]) -> Json:
    def by_stage(view: Any, order: str) -> dict[str, list[Json]]:
        rows = _rows(connection, view, [run_id], order)
        grouped = {stage.name: [r for r in rows if r["stage"] == stage.name] for stage in stages}
        return {name: group for name, group in grouped.items() if group}

    candidates = by_stage(tables.candidates_view, "position")
    picks = [
        Pick(name=_name(row), **{f.name: row[f.name] for f in fields(Pick) if f.name != "name"})
        for row in _rows(connection, tables.blockers_view, [run_id], "position")
    ]
    bounds = ("round", "samples", "lower", "upper", "ratio")
    return {
        "picks_by_stage": {stage: list(map(_name, rows)) for stage, rows in candidates.items()},
        "gains": {stage: [row["gain"] for row in rows] for stage, rows in candidates.items()},
        "rounds": {
            stage: [Round(*(row[name] for name in bounds)) for row in rows]
            for stage, rows in by_stage(tables.rounds_view, "round").items()
        },
        "picks": picks,
        "saved_by_prefix": [pick.saved for pick in picks],
        "saved_by_prefix_margin": [pick.saved_margin for pick in picks],
        "streams": _streams(connection, run_id),
    }


def _name(row: Json) -> Name:
    return row["label"] if row["source"] is None else (row["source"], row["target"])


def _streams(connection: Connection, run_id: int) -> list[StreamRead]:
    stage, result = tables.stage_run, tables.stage_result
    query = (
        select(stage.c.name, result.c.streams)
        .join_from(stage, result, stage.c.key == result.c.key)
        .where(stage.c.run_id == run_id, stage.c.status.in_(("completed", "cached")))
        .order_by(stage.c.position)
    )
    counts = ("samples", "steps", "nbytes", "chunks", "key")
    return [
        StreamRead(name, use["stream"]["name"], use["stream"]["kind"], *(use[n] for n in counts))
        for name, uses in connection.execute(query)
        for use in uses
    ]


def _rows(connection: Connection, view: Any, run_ids: list[int], order: str) -> list[Json]:
    of_these = view.c.run_id == any_(literal(run_ids, tables.ID_LIST))
    query = select(view).where(of_these).order_by(view.c[order])
    return [dict(row) for row in connection.execute(query).mappings()]
