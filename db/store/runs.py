"""Writes runs. A run ends once, and its row never changes afterwards."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, Self

from sqlalchemy import Connection, func, select, update
from sqlalchemy.dialects.postgresql import insert

from db.postgres.connection import retrying, transaction
from db.postgres.locks import HeldLock
from db.store import tables
from db.store.account_tables import tables_of, write_tables
from db.store.datasets import Dataset
from db.store.references import check_run_name
from db.store.values import plain, storable
from imin_core.errors import IminError
from imin_core.model.account_table import AccountTable
from imin_core.records import Note
from imin_core.running.parameters import Parameters

if TYPE_CHECKING:
    from imin_core.running.result import Result

_run, _stage = tables.run, tables.stage_run


class LiveRun:
    """A run that reads `running` while this object holds its lock, and `crashed` without it."""

    def __init__(self, run_id: int, lock: HeldLock) -> None:
        self.id = run_id
        self._lock = lock

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self._lock.release()

    @retrying
    def finish(self, result: "Result", *, seconds: float | None = None) -> None:
        """Store the answer. `seconds` is the wall time, by default that since `start_run`."""
        of_the_request = ("status", "method", "parameters")
        values = {
            name: plain(value)
            for name, value in vars(result).items()
            if name in _run.c and name not in (*of_the_request, "remarks", "replay")
        }
        values["remarks"] = plain([note.as_json() for note in result.remarks])
        values["replay"] = result.replay and plain(asdict(result.replay))
        if seconds is not None:
            values["seconds"] = seconds
        with transaction() as connection:
            _close(connection, self.id, "completed", values)

    def end(self, status: str, error: str | None = None) -> None:
        end_run(self.id, status, error)


def start_run(
    dataset: Dataset,
    parameters: Parameters,
    *,
    own_digest: str | None = None,
    name: str | None = None,
    versions: Mapping[str, Any],
    flow_run_id: str | None = None,
    repeats: int | None = None,
    remarks: Sequence[Note] = (),
    cell_id: int | None = None,
) -> LiveRun:
    """Record a run of resolved `parameters`. Use the result in a `with` block."""
    if name is not None:
        check_run_name(name)
    run_id = _next_id()
    values = {
        "id": run_id,
        "name": name,
        "status": "running",
        "dataset_id": dataset.id,
        "parameters": plain(parameters.brief()),
        "versions": plain(versions),
        "flow_run_id": None if flow_run_id is None else str(flow_run_id),
        "repeats": repeats,
        "remarks": plain([note.as_json() for note in remarks]),
        "method": str(parameters.method),
        "k": parameters.k or 0,  # Under a budget or a target, `finish` gives the number blocked.
        "delta": parameters.delta,
        "sources": plain(parameters.sources),
    }
    if own_method := parameters.own_file:
        values |= {"method_file": storable(own_method.path), "method_digest": own_digest}
        values |= {"method_source": own_method.source}
    # The lock comes first, so that nobody sees the row without it.
    lock = HeldLock.of_run(run_id)
    try:
        if not lock.try_acquire():
            raise IminError(f"Another process still holds run {run_id}. Try again.")
        _insert(values, tables_of(parameters), cell_id)
    except BaseException:
        lock.release()
        raise
    return LiveRun(run_id, lock)


@retrying
def end_run(run_id: int, status: str, error: str | None = None) -> bool:
    """End a run as failed, crashed or cancelled. Return False if it had ended already."""
    if status not in ("failed", "crashed", "cancelled"):
        raise ValueError(f"A run cannot end as {status!r}")
    with transaction() as connection:
        if not _close(connection, run_id, status, {"error": error and storable(error)}):
            return False
        unfinished = (_stage.c.run_id == run_id, _stage.c.status.in_(("running", "cancelled")))
        connection.execute(update(_stage).where(*unfinished).values(status=status))
        return True


@retrying
def _next_id() -> int:
    with transaction() as connection:
        sequence = func.pg_get_serial_sequence(_run.fullname, "id")
        return int(connection.execute(select(func.nextval(sequence))).scalar_one())


@retrying
def _insert(
    values: dict[str, Any], account_tables: Collection[AccountTable], cell_id: int | None
) -> None:
    cell = tables.sweep_cell
    with transaction() as connection:
        write_tables(connection, account_tables)
        sweep_id = select(cell.c.sweep_id).where(cell.c.id == cell_id).scalar_subquery()
        connection.execute(
            insert(_run).values(**values, sweep_id=sweep_id).on_conflict_do_nothing()
        )
        if cell_id is not None:
            connection.execute(update(cell).where(cell.c.id == cell_id).values(run_id=values["id"]))


def _close(connection: Connection, run_id: int, status: str, values: Mapping[str, Any]) -> bool:
    elapsed = func.extract("epoch", func.now() - _run.c.started_at)
    closing = {"status": status, "finished_at": func.now(), "seconds": elapsed, **values}
    open_run = (_run.c.id == run_id, _run.c.status == "running")
    return connection.execute(update(_run).where(*open_run).values(closing)).rowcount == 1
