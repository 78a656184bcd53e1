"""Restores a backup: loads it into the schema that it was made from, and upgrades that."""

import json
import lzma
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import psycopg
from psycopg import sql
from sqlalchemy import Connection, Table, exists, insert, inspect, select, text, update
from sqlalchemy.exc import DataError

from db.admin import contents
from db.admin.backup import FORMAT, MANIFEST
from db.postgres import schema
from db.postgres.connection import close, driver, location, unchecked_transaction
from db.postgres.others import exclude_others, naming_readers, refuse_while_running
from db.store import tables
from imin_core.errors import InputError

_BLOCK = 2**20
# A wrong bit in the zip's index can also name a place before the file's start, or another method.
_BAD_ZIP = (BadZipFile, zlib.error, lzma.LZMAError, struct.error, EOFError, OSError, OverflowError)
_BAD_ROWS = (psycopg.DataError, psycopg.IntegrityError, psycopg.ProgrammingError, DataError)
_DAMAGE = (*_BAD_ZIP, *_BAD_ROWS, KeyError, TypeError, ValueError, RuntimeError)
_ACTION = "restore a backup"


def restore(path: Path, *, overwrite: bool = False) -> dict[str, Any]:
    """Replace the database's content with a backup's, in one transaction."""
    with path.open("rb") as file:
        with _blaming(path):
            archive = ZipFile(file)
            manifest = json.loads(archive.read(MANIFEST))
            known = manifest["format"] == FORMAT and manifest["schema"] in schema.REVISIONS
        if not known:
            raise InputError(f"{path} was made by a newer imin. Upgrade imin; nothing was changed.")
        close()  # This process's idle connections would count as other users.
        with unchecked_transaction() as connection:
            present = _empty(connection, overwrite)
            is_past = present in schema.REVISIONS[schema.REVISIONS.index(manifest["schema"]) + 1 :]
            with _in_new_tables(connection) if is_past else nullcontext():
                schema.migrate(connection, manifest["schema"])
                for table in contents.present_tables(connection):
                    with _blaming(path):
                        _load(connection, table, archive, manifest["tables"][table.name])
                schema.migrate(connection)
            if "came_from" in tables.run.c:
                # A backup's own word on where a run's code came from is worth nothing.
                connection.execute(update(tables.run).values(came_from="restore"))
            contents.execute_on(connection, "ANALYZE {}", contents.present_tables(connection))
            return {"file": str(path), **contents.counts(connection)}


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
            f"{counts['runs']:,}). Pass --overwrite to replace all of it, or restore into a new "
            "IMIN_HOME. Nothing was changed."
        )


@contextmanager
def _in_new_tables(connection: Connection) -> Iterator[None]:
    """Let the block make and fill the newest tables from nothing, and then take over their rows.

    Migrations go only forward, and users' views and grants hang on the tables that are there.
    """
    schema.migrate(connection)
    ours = (schema.SPARE, schema.STORE)
    kept = {name: f"{name}_kept" for name in ours if inspect(connection).has_schema(name)}
    for name, aside in kept.items():
        connection.execute(text(f"ALTER SCHEMA {name} RENAME TO {aside}"))
    yield
    lasting = {t.name: t for t in contents.present_tables(connection, kept[schema.STORE])}
    for filled in contents.present_tables(connection):
        connection.execute(insert(lasting[filled.name]).from_select(filled.c.keys(), filled))
        contents.resume_ids(connection, lasting[filled.name], contents.next_id(connection, filled))
    connection.execute(text(f"DROP SCHEMA IF EXISTS {', '.join(ours)} CASCADE"))
    for name, aside in kept.items():
        connection.execute(text(f"ALTER SCHEMA {aside} RENAME TO {name}"))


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
