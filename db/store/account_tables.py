"""Suspects, values and costs. Each table is stored once, and a run's parameters name its digest."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

from sqlalchemy import Connection, delete, func, select, text
from sqlalchemy.dialects.postgresql import insert

from db.postgres.connection import retrying, transaction
from db.postgres.faults import DamagedData
from db.store import tables
from imin_core.errors import option
from imin_core.model.account_table import AccountTable
from imin_core.running.parameters import TABLES, Parameters

_table = tables.account_table


def tables_of(parameters: Parameters) -> list[AccountTable]:
    return [table for name in TABLES if (table := getattr(parameters, name))]


def write_tables(connection: Connection, account_tables: Iterable[AccountTable]) -> None:
    """Store them in the transaction that stores their run, which `drop_unused_tables` awaits."""
    connection.execute(text(f"LOCK TABLE {_table.fullname} IN ROW EXCLUSIVE MODE"))
    # In one order, so that two writers never wait for each other in a ring.
    for digest, table in sorted({table.digest: table for table in account_tables}.items()):
        if _read(connection, digest) is None:
            new = insert(_table).values(digest=digest, entries=table.rows())
            mended = {"entries": new.excluded.entries}
            connection.execute(new.on_conflict_do_update(index_elements=["digest"], set_=mended))


def drop_unused_tables(connection: Connection) -> None:
    connection.execute(text(f"LOCK TABLE {_table.fullname} IN SHARE ROW EXCLUSIVE MODE"))
    unused = delete(_table)
    for name in TABLES:
        digest = func.json_extract_path_text(tables.run.c.parameters, name, "digest")
        unused = unused.where(_table.c.digest.not_in(select(digest).where(digest.is_not(None))))
    connection.execute(unused)


class StoredTable(AccountTable):
    """A table of a stored run, whose rows load once they are asked for."""

    def __init__(self, name: str, brief: Mapping[str, Any]) -> None:
        self._name, self._rows = name, int(brief["rows"])
        self.digest = brief["digest"]

    def __len__(self) -> int:
        return self._rows

    @cached_property
    def _numbers(self) -> dict[Any, float]:  # type: ignore[override]
        if (table := _load(self.digest)) is None:
            raise DamagedData(
                f"The stored table of {self._name} is damaged. To mend it, give the same table "
                f"again with {option(self._name)} or its file."
            )
        return dict(table)


@retrying
def _load(digest: str) -> AccountTable | None:
    with transaction() as connection:
        return _read(connection, digest)


def _read(connection: Connection, digest: str) -> AccountTable | None:
    """None if it is absent or not whole."""
    entries = connection.scalar(select(_table.c.entries).where(_table.c.digest == digest))
    try:
        table = AccountTable(
            {ends[0] if len(ends) == 1 else tuple(ends): number for *ends, number in entries}
        )
    except (TypeError, ValueError):
        return None
    return table if table.digest == digest else None
