"""The tables of whichever revision a database has, for backups and restores."""

from collections.abc import Sequence

from sqlalchemy import Connection, MetaData, Table, func, select, text

from db.postgres import schema
from db.store import tables

# Those of every revision, so that a table of a user's among them is left alone.
_OURS = {table.name for table in tables.metadata.tables.values()}


def present_tables(connection: Connection, store: str = schema.STORE) -> list[Table]:
    """Each comes after those that it refers to."""
    found = MetaData(schema=store)
    found.reflect(connection, only=lambda name, _: name in _OURS)
    return found.sorted_tables


def execute_on(connection: Connection, template: str, chosen: Sequence[Table]) -> None:
    names = map(connection.dialect.identifier_preparer.format_table, chosen)
    connection.exec_driver_sql(template.format(", ".join(names)))


def counts(connection: Connection) -> dict[str, int]:
    """Through the views, which every revision has."""
    return {
        view: connection.execute(text(f"SELECT count(*) FROM {view}")).scalar_one()
        for view in ("datasets", "runs")
    }


def next_id(connection: Connection, table: Table) -> int | None:
    """None if the table's rows are not numbered."""
    if sequence := _sequence_of(connection, table):
        state = f"SELECT last_value + is_called::integer FROM {sequence}"
        return int(connection.exec_driver_sql(state).scalar_one())
    return None


def resume_ids(connection: Connection, table: Table, first: int | None) -> None:
    """Number new rows from `first`, or from past the largest id if that is more."""
    if sequence := _sequence_of(connection, table):
        largest = connection.scalar(select(func.max(table.autoincrement_column))) or 0
        # Unlike setval, this is undone if the transaction fails.
        restart = f"ALTER SEQUENCE {sequence} RESTART WITH {max(largest + 1, first or 1):d}"
        connection.exec_driver_sql(restart)


def _sequence_of(connection: Connection, table: Table) -> str | None:
    if (serial := table.autoincrement_column) is None:
        return None
    name: str | None = connection.scalar(
        select(func.pg_get_serial_sequence(table.fullname, serial.name))
    )
    return name
