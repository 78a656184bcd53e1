"""Reads the arrays and samples behind a run, for comparisons, exports and reports."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray
from sqlalchemy import select

from db.postgres.connection import retrying, transaction
from db.postgres.faults import DamagedData
from db.queries.run_queries import streams_of
from db.store import tables
from db.store.arrays import read_arrays
from db.store.samples import read_chunk, stored_positions
from imin_core.errors import InputError
from imin_core.records import Chunk
from imin_core.running.plan import SOURCES


@dataclass(frozen=True)
class StoredStream:
    """The first `samples` samples of a stream: the most that any stage of a run read."""

    name: str
    kind: str
    key: str | None  # None if the run kept no samples.
    samples: int
    chunks: int
    stage: str


@retrying
def stage_arrays(
    run_id: int, stage: str, names: Collection[str] | None = None
) -> dict[str, NDArray[Any]] | None:
    """These or all arrays of a stage's outcome, or None if the run did not finish that stage."""
    row = tables.stage_run.c
    finished = (row.run_id == run_id, row.name == stage, row.status.in_(("completed", "cached")))
    with transaction() as connection:
        key = connection.scalar(select(row.key).where(*finished))
        try:
            return None if key is None else read_arrays(connection, tables.result_array, key, names)
        except DamagedData:
            raise DamagedData(
                f"The stored result of stage {stage} of run {run_id} is damaged. "
                f"`imin rerun {run_id}` computes it again, as a new run to use in its place."
            ) from None


@retrying
def stored_streams(run_id: int) -> list[StoredStream]:
    """The streams of trees and cones that a run read. Scoring's worlds are never stored."""
    longest: dict[str, StoredStream] = {}
    with transaction() as connection:
        uses = streams_of(connection, run_id)
    for use in uses:
        name, kind = use["stream"]["name"], use["stream"]["kind"]
        if kind != "worlds" and use["samples"] > (longest[name].samples if name in longest else 0):
            counts = (use["samples"], use["chunks"])
            longest[name] = StoredStream(name, kind, use["key"], *counts, use["stage"])
    return list(longest.values())


def chunks_of(run_id: int, stream: StoredStream) -> Iterator[Chunk]:
    """The stream's chunks, one at a time. Missing ones are noticed before the first is read."""
    key = stream.key
    gone = InputError(
        f"The samples of stream {stream.name!r} of run {run_id} were pruned, damaged or never "
        f"stored. `imin rerun {run_id} --force {SOURCES.name}` draws today's samples for the "
        "same request, as a new run. Export that run in place of this one."
    )
    if key is None or not stored_positions(key).issuperset(range(stream.chunks)):
        raise gone

    def read(index: int) -> Chunk:
        if (chunk := read_chunk(key, index)) is None:
            raise gone
        return chunk

    return map(read, range(stream.chunks))
