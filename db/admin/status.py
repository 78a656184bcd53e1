"""The database's state and sizes, for `imin status`."""

from typing import Any

from sqlalchemy import Connection, Table, func, select, text

from db.postgres import schema
from db.postgres.connection import connect, location, unchecked_transaction
from db.postgres.faults import explain
from db.postgres.home import outside_url
from db.store import tables


def database_status() -> dict[str, Any]:
    """Describe the database without starting or changing it."""
    kind = "outside" if outside_url() else "private"
    status: dict[str, Any] = {"kind": kind, "location": None, "running": False}
    try:
        status["location"] = location()
        if kind == "private":
            from db.postgres import server

            if not server.is_running():
                return status
        connect(start=False).close()
        status["running"] = True
        with unchecked_transaction() as connection:
            status["version"] = str(connection.scalar(text("SHOW server_version"))).split()[0]
            schema.refuse_other_encodings(connection)
            if (revision := schema.current_revision(connection)) != schema.HEAD:
                raise schema.needs_upgrade(revision)
            status |= _counts(connection) | sizes(connection)
            status["displaced_views"] = schema.displaced_views(connection)
    except Exception as error:
        if (message := explain(error)) is None:
            raise
        status["error"] = message
    return status


def sizes(connection: Connection) -> dict[str, int]:
    """Bytes on disk, indexes included. Results are all that is neither graph nor sample."""

    def size_of(table: Table) -> int:
        query = text("SELECT pg_total_relation_size(CAST(:name AS regclass))")
        return int(connection.execute(query, {"name": table.fullname}).scalar_one())

    by_table = {table: size_of(table) for table in tables.metadata.tables.values()}
    total = sum(by_table.values())
    graphs, samples = by_table[tables.graph_array], by_table[tables.sample_chunk]
    return {
        "total_bytes": total,
        "graph_bytes": graphs,
        "sample_bytes": samples,
        "result_bytes": total - graphs - samples,
    }


def _counts(connection: Connection) -> dict[str, Any]:
    runs, present = tables.runs_view, tables.dataset.c.removed_at.is_(None)
    return {
        "datasets": connection.scalar(select(func.count()).where(present)),
        "runs": connection.scalar(select(func.count()).select_from(tables.run)),
        "running_runs": connection.scalar(select(func.count()).where(runs.c.status == "running")),
    }
