"""Backups: a zip of each table in COPY's binary format, which every major version reads.

pg_dump would not do: it refuses a server newer than itself, and may not be installed.
"""

import json
import lzma
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

import psycopg
from psycopg import sql
from sqlalchemy import Connection, MetaData, Table, exists, func, select, text

from db.files import written_whole
from db.postgres import schema
from db.postgres.connection import driver, ensure_ready, location, unchecked_transaction
from db.postgres.home import outside_url
from db.store import tables
from imin_core.errors import InputError

FORMAT = 1
_MANIFEST = "imin-backup.json"
_BLOCK = 2**20
# A wrong bit in the zip's index can also name a place before the file's start, or another method.
_BAD_ZIP = (BadZipFile, zlib.error, lzma.LZMAError, struct.error, EOFError, OSError, OverflowError)
_DAMAGE = (*_BAD_ZIP, KeyError, TypeError, ValueError, RuntimeError)


def backup(path: Path, *, samples: bool = True, overwrite: bool = False) -> dict[str, Any]:
    """Write the database as of one moment to `path`. Runs may go on meanwhile."""
    with written_whole(path, overwrite=overwrite, mode=0o600) as draft:
        if not outside_url():
            ensure_ready()
        with (
            unchecked_transaction() as connection,
            ZipFile(draft, "w", ZIP_DEFLATED, compresslevel=1) as archive,
        ):
            connection.execute(text("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"))
            revision = schema.current_revision(connection)
            if revision is None:
                raise InputError(
                    f"The database at {location()} has no imin tables to back up. "
                    "Check IMIN_DATABASE_URL."
                )
            present = _present_tables(connection)
            _execute(connection, "LOCK TABLE {} IN ACCESS SHARE MODE", present)
            manifest = {
                "format": FORMAT,
                "schema": revision,
                "imin": version("imin"),
                "created_at": datetime.now(UTC).isoformat(timespec="seconds"),
                "tables": {
                    table.name: _dump(connection, table, archive, samples) for table in present
                },
            }
            archive.writestr(_MANIFEST, json.dumps(manifest, indent=2))
            counts = _counts(connection)
    return {"file": str(path), "bytes": path.stat().st_size, **counts}


def restore(path: Path, *, overwrite: bool = False) -> dict[str, Any]:
    """Replace the database's content with a backup's, in one transaction."""
    with path.open("rb") as file:
        with _blaming(path):
            archive = ZipFile(file)
            manifest = json.loads(archive.read(_MANIFEST))
            known = manifest["format"] == FORMAT and manifest["schema"] in schema.REVISIONS
        if not known:
            raise InputError(f"{path} was made by a newer imin. Upgrade imin; nothing was changed.")
        with unchecked_transaction() as connection:
            schema.migrate(connection)
            _empty(connection, overwrite)
            schema.migrate(connection, schema.newest_that_takes(manifest["schema"]))
            with _blaming(path):
                for table in _present_tables(connection):
                    if table.name in manifest["tables"]:  # Or else a later revision added it.
                        _load(connection, table, archive, manifest["tables"][table.name])
            schema.migrate(connection)
            _execute(connection, "ANALYZE {}", _present_tables(connection))
            return {"file": str(path), **_counts(connection)}


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except (*_DAMAGE, psycopg.DataError, psycopg.IntegrityError, psycopg.ProgrammingError):
        raise InputError(
            f"{path} is cut off, damaged or not an imin backup. Nothing was changed. "
            "Copy it again, or make a new one with `imin db backup`."
        ) from None


def _present_tables(connection: Connection) -> list[Table]:
    """The tables of whichever revision the database has, each after those that it refers to."""
    found = MetaData(schema=schema.STORE)
    found.reflect(connection)
    return [table for table in found.sorted_tables if table.name != schema.VERSION_TABLE]


def _identifier(table: Table) -> sql.Identifier:
    return sql.Identifier(schema.STORE, table.name)


def _execute(connection: Connection, template: str, chosen: list[Table]) -> None:
    names = sql.SQL(", ").join(map(_identifier, chosen))
    driver(connection).execute(sql.SQL(template).format(names))


def _dump(connection: Connection, table: Table, archive: ZipFile, samples: bool) -> dict[str, Any]:
    columns = [column.name for column in table.c]
    statement = sql.SQL("COPY (SELECT {} FROM {} WHERE {}) TO STDOUT (FORMAT binary)").format(
        sql.SQL(", ").join(map(sql.Identifier, columns)),
        _identifier(table),
        samples or table.name != tables.sample_chunk.name,
    )
    with driver(connection).cursor() as cursor:
        with (
            archive.open(f"{table.name}.copy", "w", force_zip64=True) as member,
            cursor.copy(statement) as copy,
        ):
            for block in copy:
                member.write(block)
        listed = {"columns": columns, "rows": cursor.rowcount}
    if sequence := _sequence_of(connection, table):
        # Removed runs keep their ids, which other rows may name.
        state = f"SELECT last_value + is_called::integer FROM {sequence}"
        listed["next_id"] = connection.exec_driver_sql(state).scalar_one()
    return listed


def _load(connection: Connection, table: Table, archive: ZipFile, listed: dict[str, Any]) -> None:
    statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT binary)").format(
        _identifier(table), sql.SQL(", ").join(map(sql.Identifier, listed["columns"]))
    )
    with driver(connection).cursor() as cursor:
        with archive.open(f"{table.name}.copy") as member, cursor.copy(statement) as copy:
            while block := member.read(_BLOCK):
                copy.write(block)
        if cursor.rowcount != listed["rows"]:
            raise BadZipFile(f"{table.name} has the wrong number of rows")
    if sequence := _sequence_of(connection, table):
        largest = connection.scalar(select(func.max(table.autoincrement_column))) or 0
        next_id = max(largest + 1, listed.get("next_id", 1))
        # Unlike setval, this is undone if the restore fails.
        driver(connection).execute(f"ALTER SEQUENCE {sequence} RESTART WITH {next_id:d}")


def _sequence_of(connection: Connection, table: Table) -> str | None:
    if (serial := table.autoincrement_column) is None:
        return None
    name: str | None = connection.scalar(
        select(func.pg_get_serial_sequence(table.fullname, serial.name))
    )
    return name


def _empty(connection: Connection, overwrite: bool) -> None:
    _refuse_to_lose(connection, overwrite)
    present = _present_tables(connection)
    _execute(connection, "LOCK TABLE {}", present)
    _refuse_to_lose(connection, overwrite)  # A run may have begun before the lock.
    _execute(connection, "TRUNCATE {}", present)


def _refuse_to_lose(connection: Connection, overwrite: bool) -> None:
    roots = (tables.dataset, tables.sweep)  # Every other row hangs on one of these.
    if not overwrite and any(connection.scalar(select(exists(table.select()))) for table in roots):
        counts = _counts(connection)
        raise InputError(
            f"The database at {location()} is not empty (data sets: {counts['datasets']:,}, runs: "
            f"{counts['runs']:,}). Pass --overwrite to replace all of it, or restore into a new "
            "IMIN_HOME. Nothing was changed."
        )
    runs = tables.runs_view
    if running := connection.scalar(select(runs.c.id).where(runs.c.status == "running").limit(1)):
        raise InputError(
            f"Run {running} is still running. Wait for it or cancel it, then restore. "
            "Nothing was changed."
        )


def _counts(connection: Connection) -> dict[str, int]:
    """Through the views, which every revision has."""
    return {
        view: connection.execute(text(f"SELECT count(*) FROM public.{view}")).scalar_one()
        for view in ("datasets", "runs")
    }
