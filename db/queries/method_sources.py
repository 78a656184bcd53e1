"""Reads the file that a run of a user's method stored. It is text here, and is never executed."""

from sqlalchemy import select

from db.postgres.connection import retrying, transaction
from db.store import tables
from imin_core.own.method import OwnFile

_view = tables.method_sources_view


@retrying
def stored_method(run_id: int) -> OwnFile | None:
    """None if the run's method is built in."""
    query = select(_view.c.method, _view.c.file, _view.c.source).where(_view.c.run_id == run_id)
    with transaction() as connection:
        row = connection.execute(query).first()
    return None if row is None else OwnFile(*row)
