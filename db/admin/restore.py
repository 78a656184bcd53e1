"""Restores a backup: loads it into the schema that it was made from, and upgrades that."""

import json
import lzma
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import psycopg
from psycopg import sql
from sqlalchemy import Connection, Table, exists, insert, inspect, select, text, update
from sqlalchemy.exc import DataError

from db.admin import contents
from db.admin.backup import FORMAT, MANIFEST
from db.admin.merging import Merge, Merged
from db.postgres import schema
from db.postgres.connection import close, driver, location, transaction, unchecked_transaction
from db.postgres.others import exclude_others, naming_readers, refuse_while_running
from db.store import tables
from imin_core.errors import InputError

_BLOCK = 2**20
# A wrong bit in the zip's index can also name a place before the file's start, or another method.
_BAD_ZIP = (BadZipFile, zlib.error, lzma.LZMAError, struct.error, EOFError, OSError, OverflowError)
_BAD_ROWS = (psycopg.DataError, psycopg.IntegrityError, psycopg.ProgrammingError, DataError)
_DAMAGE = (*_BAD_ZIP, *_BAD_ROWS, KeyError, TypeError, ValueError, RuntimeError)
_ACTION = "restore a backup"
_KEPT = {name: f"{name}_kept" for name in (schema.SPARE, schema.STORE)}


def restore(path: Path, *, overwrite: bool = False) -> dict[str, Any]:
    """Replace the database's content with a backup's, in one transaction."""
    with _opened(path) as backup:
        close()  # This process's idle connections would count as other users.
        with unchecked_transaction() as connection:
            present = _empty(connection, overwrite)
            if present in schema.REVISIONS[schema.REVISIONS.index(backup.revision) + 1 :]:
                with _beside_ours(connection, backup) as ours:
                    _take_over(connection, ours)
            else:
                backup.load(connection)
            # A backup's word that a run was made here is worth nothing.
            not_merged = tables.run.c.came_from.is_distinct_from("merge")
            connection.execute(update(tables.run).where(not_merged).values(came_from="restore"))
            contents.execute_on(connection, "ANALYZE {}", contents.present_tables(connection))
            return {"file": str(path), **contents.counts(connection)}


def merge(path: Path) -> Merged:
    """Add what a backup has and the database lacks, in one transaction. Runs may go on."""
    with (
        _opened(path) as backup,
        transaction() as connection,
        _beside_ours(connection, backup) as ours,
    ):
        named = [ours[name] for name in ("graph_array", "dataset", "sweep", "account_table")]
        with naming_readers(connection, _KEPT[schema.STORE], "merge a backup"):
            contents.execute_on(connection, "LOCK TABLE {} IN SHARE ROW EXCLUSIVE MODE", named)
        with _blaming(path):
            return Merge(connection, ours).perform()


@dataclass(frozen=True)
class _Backup:
    path: Path
    archive: ZipFile
    revision: str
    tables: dict[str, Any]

    def load(self, connection: Connection) -> None:
        """Into a database that is empty, and not past the backup's revision."""
        schema.migrate(connection, self.revision)
        for table in contents.present_tables(connection):
            with _blaming(self.path):
                _load(connection, table, self.archive, self.tables[table.name])
        schema.migrate(connection)


@contextmanager
def _opened(path: Path) -> Iterator[_Backup]:
    with path.open("rb") as file:
        with _blaming(path):
            archive = ZipFile(file)
            manifest = json.loads(archive.read(MANIFEST))
            if manifest["format"] != FORMAT or manifest["schema"] not in schema.REVISIONS:
                backup = None
            else:
                backup = _Backup(path, archive, manifest["schema"], manifest["tables"])
        if backup is None:
            raise InputError(f"{path} was made by a newer imin. Upgrade imin; nothing was changed.")
        yield backup


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except _DAMAGE:
        raise InputError(
            f"{path} is cut off, damaged or not an imin backup. Nothing was changed. "
            "Copy it again, or make a new one with `imin db backup`."
        ) from None


def _empty(connection: Connection, overwrite: bool) -> str | None:
    """Keep all others out, and remove what is stored. Return the database's revision."""
    _refuse_to_lose(connection, overwrite)  # First, as waiting would not mend that.
    exclude_others(connection, _ACTION)
    refuse_while_running(connection, _ACTION)  # An older imin shares no lock.
    if (revision := schema.current_revision(connection)) is not None:
        present = contents.present_tables(connection)
        with naming_readers(connection, schema.STORE, _ACTION):
            contents.execute_on(connection, "LOCK TABLE {}", present)
        _refuse_to_lose(connection, overwrite)
        contents.execute_on(connection, "TRUNCATE {}", present)
    return revision


def _refuse_to_lose(connection: Connection, overwrite: bool) -> None:
    if overwrite or schema.current_revision(connection) is None:
        return
    roots = (tables.dataset, tables.sweep)  # Every other row hangs on one of these.
    if any(connection.scalar(select(exists(select(table.c.id)))) for table in roots):
        counts = contents.counts(connection)
        raise InputError(
            f"The database at {location()} is not empty (data sets: {counts['datasets']:,}, runs: "
            f"{counts['runs']:,}). Pass --merge to add to it or --overwrite to replace all of it, "
            "or restore into a new IMIN_HOME. Nothing was changed."
        )


@contextmanager
def _beside_ours(connection: Connection, backup: _Backup) -> Iterator[dict[str, Table]]:
    """For this block, tables that hold the backup take the names of ours, which it is given.

    Migrations go only forward, and users' views and grants hang on the tables that are there.
    Other sessions see nothing of this, as the names are back before the transaction ends.
    """
    schema.migrate(connection)
    kept = {name: aside for name, aside in _KEPT.items() if inspect(connection).has_schema(name)}
    for name, aside in kept.items():
        connection.execute(text(f"ALTER SCHEMA {name} RENAME TO {aside}"))
    backup.load(connection)
    yield {table.name: table for table in contents.present_tables(connection, kept[schema.STORE])}
    connection.execute(text(f"DROP SCHEMA IF EXISTS {', '.join(_KEPT)} CASCADE"))
    for name, aside in kept.items():
        connection.execute(text(f"ALTER SCHEMA {aside} RENAME TO {name}"))


def _take_over(connection: Connection, ours: dict[str, Table]) -> None:
    for filled in contents.present_tables(connection):
        connection.execute(insert(ours[filled.name]).from_select(filled.c.keys(), filled))
        contents.resume_ids(connection, ours[filled.name], contents.next_id(connection, filled))


def _load(connection: Connection, table: Table, archive: ZipFile, listed: dict[str, Any]) -> None:
    statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT binary)").format(
        sql.Identifier(schema.STORE, table.name),
        sql.SQL(", ").join(map(sql.Identifier, listed["columns"])),
    )
    with driver(connection).cursor() as cursor:
        with archive.open(f"{table.name}.copy") as member, cursor.copy(statement) as copy:
            while block := member.read(_BLOCK):
                copy.write(block)
        if cursor.rowcount != listed["rows"]:
            raise BadZipFile(f"{table.name} has the wrong number of rows")
    contents.resume_ids(connection, table, listed.get("next_id"))
