"""Finds the run that a user means by an id, a name, `last` or a flow run's id."""

import re

from sqlalchemy import ColumnElement, Connection, select, true

from db.postgres.connection import retrying, transaction
from db.queries.loading import RUNS, load_runs
from db.queries.stored_run import StoredRun
from db.store import tables
from db.store.datasets import Dataset, find_by_digest
from db.store.references import LAST, WHAT_IF, is_id, referred_to
from db.store.values import storable
from imin_core.errors import InputError, did_you_mean

_view = tables.runs_view
_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)


@retrying
def find_run(reference: str | int) -> StoredRun:
    """A name means its newest run, and so does the id of a flow run that was retried."""
    text = storable(str(reference))
    condition = referred_to(text, _view.c)
    if text == LAST:
        tests_another = _view.c.name.startswith(WHAT_IF) & _view.c.repeats.is_(None)
        condition = tests_another.is_not(True)
    with transaction() as connection:
        if run := _newest(connection, condition):
            return run
        if _UUID.fullmatch(text):
            if run := _newest(connection, _view.c.flow_run_id == text.lower()):
                return run
            raise InputError(
                f"No run comes from the flow run {text}. It may still wait for the worker, or have "
                "ended before its run began; its page in the Prefect UI says which."
            )
        if _newest(connection, true()) is None:
            raise InputError("There are no runs yet. Start one with `imin run demo`.")
        names = select(tables.run.c.name).where(tables.run.c.name.is_not(None)).distinct()
        near = "" if is_id(text) else did_you_mean(text, [LAST, *connection.scalars(names)])
    raise InputError(f"There is no run {text!r}.{near or ' `imin history` lists the runs.'}")


@retrying
def run_of_flow(flow_run_id: str) -> StoredRun | None:
    """The newest run made by this Prefect flow run."""
    with transaction() as connection:
        return _newest(connection, _view.c.flow_run_id == str(flow_run_id))


def dataset_of(run: StoredRun) -> Dataset:
    """The data set with the run's very graph, whatever it is called now."""
    if dataset := find_by_digest(run.dataset_digest, run.dataset):
        return dataset
    raise InputError(
        f"The data set {run.dataset!r} of run {run.id} was removed. "
        "Ingest the same graph again, under any name."
    )


def _newest(connection: Connection, condition: ColumnElement[bool]) -> StoredRun | None:
    query = RUNS.where(condition).order_by(_view.c.id.desc()).limit(1)
    return next(iter(load_runs(connection, query, in_full=True)), None)
