"""Finds the run that a user means by an id, a name, `last` or a flow run's id."""

import re
from dataclasses import dataclass, fields
from typing import Any

from sqlalchemy import ColumnElement, Connection, select, true

from db.postgres.connection import retrying, transaction
from db.store import tables
from db.store.datasets import Dataset, find_by_digest
from db.store.references import LAST, is_id, referred_to
from db.store.values import storable
from imin_core.errors import InputError, did_you_mean

_view = tables.runs_view
_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)


@dataclass(frozen=True)
class RunRecord:
    """What it takes to repeat a run."""

    id: int
    name: str | None
    status: str
    dataset: str
    dataset_digest: str
    parameters: dict[str, Any]
    repeats: int | None
    flow_run_id: str | None
    error: str | None


@retrying
def find_run(reference: str | int) -> RunRecord:
    """A name means its newest run, and so does the id of a flow run that was retried."""
    text = storable(str(reference))
    condition = referred_to(text, _view.c)
    with transaction() as connection:
        if record := _newest(connection, condition):
            return record
        if _UUID.fullmatch(text):
            if record := _newest(connection, _view.c.flow_run_id == text.lower()):
                return record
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
def run_of_flow(flow_run_id: str) -> RunRecord | None:
    """The newest run made by this Prefect flow run."""
    with transaction() as connection:
        return _newest(connection, _view.c.flow_run_id == str(flow_run_id))


def dataset_of(record: RunRecord) -> Dataset:
    """The data set with the run's very graph, whatever it is called now."""
    if dataset := find_by_digest(record.dataset_digest, record.dataset):
        return dataset
    raise InputError(
        f"The data set {record.dataset!r} of run {record.id} was removed. "
        "Ingest the same graph again, under any name."
    )


def _newest(connection: Connection, condition: ColumnElement[bool]) -> RunRecord | None:
    query = select(*(_view.c[field.name] for field in fields(RunRecord))).where(condition)
    row = connection.execute(query.order_by(_view.c.id.desc()).limit(1)).first()
    return None if row is None else RunRecord(*row)
