"""Stores each stage's `Outcome` once, under its key, and reads it back exactly."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, fields
from itertools import pairwise
from typing import Any

from sqlalchemy import Connection, delete, insert, select, update

from db.postgres.faults import DamagedData
from db.store import tables
from db.store.arrays import little_endian, read_arrays, write_arrays
from db.store.values import plain
from imin_core.findings import Selection
from imin_core.graphs.labels import Labels
from imin_core.model.account_table import Name
from imin_core.records import Outcome, Round, StreamId, StreamUse
from imin_core.wording.figures import shown

_result, _round, _blocker = tables.stage_result, tables.result_round, tables.result_blocker


def fingerprint(outcome: Outcome) -> str:
    """Equal for equal outcomes, whichever number types they were built from."""
    arrays = {name: little_endian(outcome.arrays[name]) for name in sorted(outcome.arrays)}
    described = [
        outcome.figures,
        outcome.blockers,
        None if outcome.gains is None else [float(gain) for gain in outcome.gains],
        [[float(value) for value in asdict(round_).values()] for round_ in outcome.rounds],
        outcome.notes,
        [asdict(use) for use in outcome.streams],
        [(name, array.dtype.str, len(array)) for name, array in arrays.items()],
    ]
    digest = hashlib.sha256(json.dumps(plain(described), sort_keys=True).encode())
    for array in arrays.values():
        digest.update(array.data)
    return digest.hexdigest()


def read_outcome(connection: Connection, key: str) -> tuple[Outcome, int] | None:
    """The outcome and the run that computed it, or None if it is missing or damaged."""
    row = connection.execute(select(_result).where(_result.c.key == key)).first()
    if row is None:
        return None
    picks = connection.execute(
        select(_blocker.c.node, _blocker.c.gain)
        .where(_blocker.c.key == key)
        .order_by(_blocker.c.position)
    ).all()
    rounds = connection.execute(
        select(*(_round.c[field.name] for field in fields(Round)))
        .where(_round.c.key == key)
        .order_by(_round.c.position)
    ).all()
    try:
        outcome = Outcome(
            figures=row.figures,
            blockers=tuple(pick.node for pick in picks) if row.has_blockers else None,
            gains=tuple(pick.gain for pick in picks) if row.has_gains else None,
            rounds=tuple(Round(*values) for values in rounds),
            arrays=read_arrays(connection, tables.result_array, key),
            notes=tuple(row.notes),
            streams=tuple(map(_stream_use, row.streams)),
        )
        whole = fingerprint(outcome) == row.fingerprint
    except (DamagedData, KeyError, TypeError):
        return None
    return (outcome, row.run_id) if whole else None


def write_outcome(
    connection: Connection,
    key: str,
    outcome: Outcome,
    *,
    stage: str,
    run_id: int,
    labels: Labels,
    stream_key: Callable[[StreamId], str | None],
) -> None:
    """Store an outcome in place of a missing or damaged one."""
    connection.execute(delete(_result).where(_result.c.key == key))
    connection.execute(
        insert(_result).values(
            key=key,
            stage=stage,
            run_id=run_id,
            fingerprint=fingerprint(outcome),
            figures=plain(outcome.figures),
            notes=plain(outcome.notes),
            streams=_streams(outcome, stream_key),
            has_blockers=outcome.blockers is not None,
            has_gains=outcome.gains is not None,
        )
    )
    nodes = plain(outcome.blockers) or []
    gains = [None] * len(nodes) if outcome.gains is None else plain(outcome.gains)
    names = Selection.of(outcome).names(labels) if nodes else []
    picks = [
        {"node": node, **_naming(name), "gain": gain}
        for node, name, gain in zip(nodes, names, gains, strict=True)
    ]
    rounds = [plain(asdict(round_)) for round_ in outcome.rounds]
    reasons = _reasons(outcome.arrays, labels)
    for table, rows in ((_blocker, picks), (_round, rounds), (tables.result_reason, reasons)):
        if rows:
            numbered = [{"key": key, "position": i, **row} for i, row in enumerate(rows, 1)]
            connection.execute(insert(table), numbered)
    write_arrays(connection, tables.result_array, key, outcome.arrays)


def _naming(name: Name) -> dict[str, str]:
    if isinstance(name, str):
        return {"label": name}
    return {"label": shown(name), "source": name[0], "target": name[1]}


def link_streams(
    connection: Connection, key: str, outcome: Outcome, stream_key: Callable[[StreamId], str]
) -> None:
    """Say where the samples of an outcome are now, if it was first computed without a store."""
    linked = _streams(outcome, stream_key)
    connection.execute(update(_result).where(_result.c.key == key).values(streams=linked))


def _reasons(arrays: Mapping[str, Any], labels: Labels) -> list[dict[str, Any]]:
    """A score's arrays on each blocker once more, as rows for the view `blockers`."""
    if "blocker_loss" not in arrays:
        return []

    def shields(stretch: slice, heard: float) -> list[dict[str, Any]]:
        # These chances rest on fewer cascades, and can pass `heard` only by luck.
        found = arrays["shielded_nodes"][stretch], arrays["shielded_chances"][stretch]
        return [{"label": labels[n], "chance": min(c, heard)} for n, c in zip(*found, strict=True)]

    stretches = pairwise(arrays["shielded_offsets"])
    return [
        plain({"heard": heard, "loss": loss, "shields": shields(slice(first, end), heard)})
        for heard, loss, (first, end) in zip(
            arrays["blocker_heard"], arrays["blocker_loss"], stretches, strict=True
        )
    ]


def _streams(outcome: Outcome, stream_key: Callable[[StreamId], str | None]) -> Any:
    return plain([{**asdict(use), "key": stream_key(use.stream)} for use in outcome.streams])


def _stream_use(stored: dict[str, Any]) -> StreamUse:
    counts = {field.name: stored[field.name] for field in fields(StreamUse)[1:]}
    return StreamUse(StreamId(**stored["stream"]), **counts)
