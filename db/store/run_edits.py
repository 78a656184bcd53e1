"""What users may do to a stored run: name, tag and annotate it, or remove it. No result changes."""

from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import Connection, any_, delete, literal, select, update

from db.postgres.connection import retrying, transaction
from db.store import tables
from db.store.account_tables import drop_unused_tables
from db.store.references import check_run_name
from db.store.values import check_text, storable
from imin_core.errors import InputError, did_you_mean

_run, _cell, _runs = tables.run, tables.sweep_cell, tables.runs_view


def edit_run(
    run_id: int,
    *,
    name: str | None = None,
    note: str | None = None,
    tag: Sequence[str] = (),
    untag: Sequence[str] = (),
) -> None:
    """All or nothing. None keeps the name or the note, and an empty text takes it away."""
    if name:
        check_run_name(name)
    for text in tag:
        check_text(text, "tag")
        if text in untag:
            raise InputError(f"The tag {text!r} is both added and taken away. Choose one.")
    texts = {"name": name, "note": note and storable(note)}
    changes = {column: text or None for column, text in texts.items() if text is not None}
    with transaction() as connection:
        tags = connection.scalar(select(_run.c.tags).where(_run.c.id == run_id).with_for_update())
        if tags is None:
            raise InputError(f"Run {run_id} was removed just now.")
        for text in untag:
            if text not in tags:
                hint = did_you_mean(text, tags) or f" It has {', '.join(tags) or 'none'}."
                raise InputError(f"Run {run_id} has no tag {text!r}.{hint}")
        kept = sorted({*tags, *tag} - {*untag})
        connection.execute(update(_run).where(_run.c.id == run_id).values(tags=kept, **changes))


@retrying
def cells_of_runs(run_ids: Collection[int]) -> list[dict[str, Any]]:
    """The cells of sweeps' tables that these runs fill: `run_id`, `sweep` and `has_result`."""
    has_result = _cell.c.status.in_(("completed", "inf")) | (_runs.c.status == "completed")
    query = (
        select(_cell.c.run_id, tables.sweep.c.name.label("sweep"), has_result.label("has_result"))
        .select_from(_cell.join(tables.sweep).join(_runs, _runs.c.id == _cell.c.run_id))
        .where(_cell.c.in_grid, _among(_cell.c.run_id, run_ids))
        .order_by(_cell.c.run_id, _cell.c.id)
    )
    with transaction() as connection:
        return [dict(row) for row in connection.execute(query).mappings()]


@retrying
def remove_runs(run_ids: Collection[int]) -> None:
    """All or none. Their stages' results stay cached, and their cells become pending."""
    with transaction() as connection:
        _refuse_running(connection, run_ids)
        emptied = {"run_id": None, "status": "pending", "error": None}
        connection.execute(update(_cell).where(_among(_cell.c.run_id, run_ids)).values(emptied))
        stages = tables.stage_run
        connection.execute(delete(stages).where(_among(stages.c.run_id, run_ids)))
        connection.execute(delete(_run).where(_among(_run.c.id, run_ids)))
        drop_unused_tables(connection)


@retrying
def check_removable(run_ids: Collection[int]) -> None:
    with transaction() as connection:
        _refuse_running(connection, run_ids)


def _refuse_running(connection: Connection, run_ids: Collection[int]) -> None:
    running = select(_runs.c.id).where(_among(_runs.c.id, run_ids), _runs.c.status == "running")
    if run_id := connection.scalar(running.limit(1)):
        raise InputError(
            f"Run {run_id} is still running. Wait for it or cancel it. Nothing was removed."
        )


def _among(column: Any, run_ids: Collection[int]) -> Any:
    return column == any_(literal(list(run_ids), tables.ID_LIST))
