"""Reads the arrays and samples behind a run, for comparisons, exports and reports."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from numpy.typing import NDArray
from sqlalchemy import any_, literal, select

from db.postgres.connection import retrying, transaction
from db.postgres.faults import DamagedData
from db.queries.stored_run import StoredRun, StreamRead
from db.store import tables
from db.store.arrays import read_arrays
from db.store.samples import read_chunk, stored_positions
from imin_core.errors import InputError
from imin_core.records import Chunk, Round
from imin_core.running.plan import SOURCES


@retrying
def stage_arrays(
    run_id: int, stage: str, names: Collection[str] | None = None, optional: Collection[str] = ()
) -> dict[str, NDArray[Any]] | None:
    """These or all arrays of a stage's outcome, or None if the run did not finish that stage."""
    row = tables.stage_run.c
    finished = (row.run_id == run_id, row.name == stage, row.status.in_(("completed", "cached")))
    with transaction() as connection:
        key = connection.scalar(select(row.key).where(*finished))
        try:
            if key is None:
                return None
            return read_arrays(connection, tables.result_array, key, names, optional)
        except DamagedData:
            raise DamagedData(
                f"The stored result of stage {stage} of run {run_id} is damaged. "
                f"`imin rerun {run_id}` computes it again, as a new run to use in its place."
            ) from None


@retrying
def rounds_of(run_ids: Sequence[int], stage: str) -> dict[int, list[Round]]:
    """By run, for those whose stage of this name has rounds."""
    row = tables.rounds_view.c
    query = select(row.run_id, row.round, row.samples, row.lower, row.upper, row.ratio)
    query = query.where(row.run_id == any_(literal(run_ids, tables.ID_LIST)), row.stage == stage)
    rounds: dict[int, list[Round]] = {}
    with transaction() as connection:
        for run_id, *figures in connection.execute(query.order_by(row.round)):
            rounds.setdefault(run_id, []).append(Round(*figures))
    return rounds


def stored_streams(run: StoredRun) -> list[StreamRead]:
    """The most that the run read of each stream of trees or cones. Worlds are never stored."""
    longest: dict[str, StreamRead] = {}
    for read in run.streams:
        if read.kind != "worlds" and read.samples > getattr(longest.get(read.name), "samples", 0):
            longest[read.name] = read
    return list(longest.values())


def chunks_of(run_id: int, stream: StreamRead) -> Iterator[Chunk]:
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


def start_chance(score: Mapping[str, NDArray[Any]]) -> float:
    """Below 1 if a score's cascades are all of a rumour that starts, as it seldom does."""
    return float(score["start_chance"][0]) if "start_chance" in score else 1.0
