"""Data sets: names for immutable graphs, which are stored once for each digest."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from datetime import datetime
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection, Select, delete, func, insert, select, update

from db.postgres.connection import retrying, transaction
from db.postgres.faults import DamagedData
from db.postgres.locks import lock_key, running_sweep_ids
from db.store import tables
from db.store.values import check_text, plain, storable
from imin_core.errors import InputError, did_you_mean, option

if TYPE_CHECKING:
    from imin_core.graphs.graph import Graph, TimeKind
    from imin_core.graphs.labels import Labels

_table = tables.dataset


@dataclass(frozen=True)
class Dataset:
    id: int
    name: str
    nodes: int
    arcs: int
    self_loops: int
    repeats: int
    digest: str
    has_probabilities: bool
    origin: str
    created_at: datetime
    summary: dict[str, Any]
    has_weights: bool = False
    read_options: dict[str, Any] | None = None  # Those not at their default; None if unknown.
    time_kind: "TimeKind | None" = None
    first_time: float | None = None
    last_time: float | None = None
    contacts: int | None = None

    def as_json(self) -> dict[str, Any]:
        return {name: plain(value) for name, value in asdict(self).items() if name != "id"}


def _present() -> Select[Any]:
    columns = (_table.c[field.name] for field in fields(Dataset))
    return select(*columns).where(_table.c.removed_at.is_(None))


def _named(connection: Connection, name: str) -> Dataset | None:
    row = connection.execute(_present().where(_table.c.name == storable(name))).first()
    return None if row is None else Dataset(**row._mapping)


def _lock(connection: Connection, purpose: str, name: str) -> None:
    """Writers take a name's lock before a graph's, so they never wait for each other in a ring."""
    connection.execute(select(func.pg_advisory_xact_lock(lock_key(purpose, name))))


def check_name(name: str) -> None:
    check_text(name, "data set")


@retrying
def list_datasets() -> list[Dataset]:
    with transaction() as connection:
        rows = connection.execute(_present().order_by(func.lower(_table.c.name), _table.c.id))
        return [Dataset(**row._mapping) for row in rows]


def dataset_names() -> list[str]:
    return [dataset.name for dataset in list_datasets()]


@retrying
def find_dataset(name: str) -> Dataset | None:
    with transaction() as connection:
        return _named(connection, name)


@retrying
def find_by_digest(digest: str, preferred_name: str = "") -> Dataset | None:
    order = (_table.c.name != preferred_name, _table.c.id)
    with transaction() as connection:
        row = connection.execute(
            _present().where(_table.c.digest == digest).order_by(*order)
        ).first()
    return None if row is None else Dataset(**row._mapping)


def get_dataset(name: str) -> Dataset:
    if dataset := find_dataset(name):
        return dataset
    hint = did_you_mean(name, dataset_names()) or " `imin datasets` lists the stored ones."
    raise InputError(f"There is no data set {name!r}.{hint}")


@retrying
def store_dataset(
    name: str,
    graph: "Graph",
    *,
    origin: str,
    summary: Mapping[str, Any],
    repeats: int,
    read_options: Mapping[str, Any] | None = None,
) -> tuple[Dataset, bool]:
    """Store the graph under `name`, all or nothing. The flag is False if it was there already."""
    from db.store.arrays import write_arrays

    check_name(name)
    if b"\0" in graph.labels.text:
        raise InputError("A label holds a NUL character, which cannot be stored. Remove it.")
    digest = graph.digest
    with transaction() as connection:
        _lock(connection, "name", name)
        existing = _named(connection, name)
        if existing and existing.digest != digest:
            raise InputError(
                f"The name {name!r} is taken by another graph ({existing.nodes:,} nodes and "
                f"{existing.arcs:,} arcs, from {existing.origin}). Give "
                f"{option('name', 'OTHER')}, or free this one with `imin datasets rename` or "
                "`remove`."
            )
        _lock(connection, "graph", digest)
        if _read_graph(connection, digest) is None:
            _delete_arrays(connection, digest)
            write_arrays(connection, tables.graph_array, digest, graph.to_arrays())
        reading = {"summary": plain(summary), "read_options": plain(read_options or {})}
        if existing and existing.origin == storable(origin) and read_options:
            # The same graph may have needed no answers when it was first stored.
            connection.execute(update(_table).where(_table.c.id == existing.id).values(reading))
            existing = replace(existing, **reading)
        if existing:
            return existing, False
        first, last = graph.time_span or (None, None)
        values = reading | {
            "name": name,
            "digest": digest,
            "nodes": graph.nodes,
            "arcs": graph.arcs,
            "self_loops": graph.self_loops,
            "repeats": int(repeats),
            "has_probabilities": graph.probabilities is not None,
            "has_weights": graph.weights is not None,
            "time_kind": graph.time_kind,
            "first_time": first,
            "last_time": last,
            "contacts": None if graph.contact_times is None else len(graph.contact_times),
            "origin": storable(origin),
        }
        stored = insert(_table).values(values).returning(*_present().selected_columns)
        return Dataset(*connection.execute(stored).one()), True


@retrying
def load_graph(dataset: Dataset) -> "Graph":
    with transaction() as connection:
        graph = _read_graph(connection, dataset.digest)
    if graph is None:
        raise _damaged(dataset)
    return graph


@retrying
def load_labels(dataset: Dataset) -> "Labels":
    from db.store.arrays import read_arrays
    from imin_core.graphs.labels import Labels

    names = ("label_text", "label_offsets")
    try:
        with transaction() as connection:
            arrays = read_arrays(connection, tables.graph_array, dataset.digest, names)
    except DamagedData:
        raise _damaged(dataset) from None
    return Labels(arrays["label_text"].tobytes(), arrays["label_offsets"])


def rename_dataset(dataset: Dataset, new_name: str) -> None:
    """Its runs follow the data set to the new name."""
    check_name(new_name)
    with transaction() as connection:
        _lock(connection, "name", new_name)
        taken = _named(connection, new_name)
        if taken and taken.id != dataset.id:
            raise InputError(f"The name {new_name!r} is taken. Choose another name.")
        connection.execute(update(_table).where(_table.c.id == dataset.id).values(name=new_name))


@retrying
def runs_using(dataset: Dataset) -> list[dict[str, Any]]:
    """The id, name and status of each run on this data set, oldest first."""
    view, run = tables.runs_view, tables.run
    query = (
        select(view.c.id, view.c.name, view.c.status)
        .join_from(view, run, run.c.id == view.c.id)
        .where(run.c.dataset_id == dataset.id)
        .order_by(view.c.id)
    )
    with transaction() as connection:
        return [dict(row) for row in connection.execute(query).mappings()]


@retrying
def sweeps_using(dataset: Dataset) -> list[dict[str, Any]]:
    """Each sweep on this data set: its `name`, its cells `left` to run, and if it is `running`."""
    sweep, cell = tables.sweep, tables.sweep_cell
    left = func.count().filter(cell.c.status.not_in(("completed", "inf"))).label("left")
    query = (
        select(sweep.c.id, sweep.c.name, left)
        .join_from(sweep, cell, cell.c.sweep_id == sweep.c.id)
        .where(cell.c.in_grid, cell.c.grid["dataset"].as_string() == dataset.name)
        .group_by(sweep.c.id)
        .order_by(sweep.c.id)
    )
    with transaction() as connection:
        running = running_sweep_ids(connection)
        return [{**row._mapping, "running": row.id in running} for row in connection.execute(query)]


def refuse_if_in_use(dataset: Dataset) -> None:
    users = [f"Sweep {sweep['name']!r}" for sweep in sweeps_using(dataset) if sweep["running"]]
    users += [f"Run {run['id']}" for run in runs_using(dataset) if run["status"] == "running"]
    if users:
        raise InputError(
            f"{users[0]} is using {dataset.name!r} now. Wait for it to end, or cancel it."
        )


def remove_dataset(dataset: Dataset) -> None:
    """Free the name and, unless another name has it, the graph and its samples. Runs stay."""
    refuse_if_in_use(dataset)
    with transaction() as connection:
        _lock(connection, "name", dataset.name)
        _lock(connection, "graph", dataset.digest)
        connection.execute(
            update(_table).where(_table.c.id == dataset.id).values(removed_at=func.now())
        )
        if not connection.execute(_present().where(_table.c.digest == dataset.digest)).first():
            _delete_arrays(connection, dataset.digest)
            chunks = tables.sample_chunk
            connection.execute(delete(chunks).where(chunks.c.graph == dataset.digest))


def _delete_arrays(connection: Connection, digest: str) -> None:
    connection.execute(delete(tables.graph_array).where(tables.graph_array.c.owner == digest))


def _read_graph(connection: Connection, digest: str) -> "Graph | None":
    """The graph, or None if it is absent or not whole."""
    from db.store.arrays import read_arrays
    from imin_core.graphs.graph import Graph

    try:
        graph = Graph.from_arrays(read_arrays(connection, tables.graph_array, digest))
    except (DamagedData, KeyError):
        return None
    return graph if graph.digest == digest else None


def _damaged(dataset: Dataset) -> DamagedData:
    return DamagedData(
        f"The stored graph of {dataset.name!r} is damaged or was removed. To mend it, ingest "
        f"{dataset.origin} again under the same name."
    )
