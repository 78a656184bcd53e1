"""Removes what nothing refers to any more, and with it the labels that it holds."""

from sqlalchemy import Connection, delete, exists, select, text

from db.postgres.locks import running_sweep_ids
from db.store import tables

_dataset, _run, _stage = tables.dataset.c, tables.run.c, tables.stage_run.c
_sweep, _cell = tables.sweep.c, tables.sweep_cell.c
_is_present = _dataset.removed_at.is_(None)


def remove_leftovers(connection: Connection) -> int:
    """Return how many results of stages went. What hangs on a result goes with it."""
    # A stage's row is written before its result is read, so none can begin meanwhile.
    connection.execute(text(f"LOCK TABLE {tables.stage_run.fullname} IN SHARE MODE"))
    is_used = exists().where(_stage.key == tables.stage_result.c.key)
    results = connection.execute(delete(tables.stage_result).where(~is_used)).rowcount
    _remove_spent_sweeps(connection)
    has_runs = exists().where(_run.dataset_id == _dataset.id)
    connection.execute(delete(tables.dataset).where(~_is_present, ~has_runs))
    has_graph = exists().where(_is_present, _dataset.digest == tables.sample_chunk.c.graph)
    connection.execute(delete(tables.sample_chunk).where(~has_graph))
    return results


def _remove_spent_sweeps(connection: Connection) -> None:
    """Those with neither a run nor a data set left, and cells with neither a run nor a place."""
    running = running_sweep_ids(connection)
    unlisted = (~_cell.in_grid, _cell.run_id.is_(None), _cell.sweep_id.not_in(running))
    connection.execute(delete(tables.sweep_cell).where(*unlisted))
    has_dataset = _cell.grid["dataset"].as_string().in_(select(_dataset.name).where(_is_present))
    has_cells = exists().where(_cell.sweep_id == _sweep.id, _cell.run_id.is_not(None) | has_dataset)
    has_runs = exists().where(_run.sweep_id == _sweep.id)
    query = select(_sweep.id).where(~has_cells, ~has_runs, _sweep.id.not_in(running))
    spent = connection.scalars(query.with_for_update()).all()
    connection.execute(delete(tables.sweep_cell).where(_cell.sweep_id.in_(spent)))
    connection.execute(delete(tables.sweep).where(_sweep.id.in_(spent)))
