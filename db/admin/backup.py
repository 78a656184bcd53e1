"""Backups: a zip of each table in COPY's binary format, which every major version reads.

pg_dump would not do: it refuses a server newer than itself, and may not be installed.
"""

import json
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from psycopg import sql
from sqlalchemy import Connection, Table, text

from db.admin import contents
from db.admin.selection import Selection
from db.files import written_whole
from db.postgres import schema
from db.postgres.connection import driver, ensure_ready, location, unchecked_transaction
from db.postgres.home import outside_url
from db.store import tables
from imin_core.errors import InputError

FORMAT = 1
MANIFEST = "imin-backup.json"


def backup(
    path: Path, *, samples: bool = True, overwrite: bool = False, only: Selection | None = None
) -> dict[str, Any]:
    """Write the database as of one moment, at whichever schema it has. Runs may go on meanwhile."""
    with written_whole(path, overwrite=overwrite, mode=0o600) as draft:
        _require_tables()
        with (
            unchecked_transaction() as connection,
            ZipFile(draft, "w", ZIP_DEFLATED, compresslevel=1) as archive,
        ):
            connection.execute(text("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"))
            # Before any query, as a table that an upgrade rewrote is empty to older snapshots.
            version_table = f"{schema.STORE}.{schema.VERSION_TABLE}"
            connection.execute(text(f"LOCK TABLE {version_table} IN ACCESS SHARE MODE"))
            present = contents.present_tables(connection)
            contents.execute_on(connection, "LOCK TABLE {} IN ACCESS SHARE MODE", present)
            listed = {t.name: _dump(connection, t, archive, samples, only) for t in present}
            manifest = {
                "format": FORMAT,
                "schema": schema.current_revision(connection),
                "imin": version("imin"),
                "created_at": datetime.now(UTC).isoformat(timespec="seconds"),
                "tables": listed,
            }
            archive.writestr(MANIFEST, json.dumps(manifest, indent=2))
            counts = contents.counts(connection)
            if only:
                counts = {"datasets": listed["dataset"]["rows"], "runs": listed["run"]["rows"]}
    return {"file": str(path), "bytes": path.stat().st_size, **counts}


def _require_tables() -> None:
    with unchecked_transaction() as connection:
        if schema.current_revision(connection) is not None:
            return
    if outside_url():
        raise InputError(
            f"The database at {location()} has no imin tables to back up. Check IMIN_DATABASE_URL."
        )
    ensure_ready()


def _dump(
    connection: Connection, table: Table, archive: ZipFile, samples: bool, only: Selection | None
) -> dict[str, Any]:
    columns = [column.name for column in table.c]
    values = (only.value(table.name, name) if only else sql.Identifier(name) for name in columns)
    statement = sql.SQL("COPY (SELECT {} FROM {} WHERE {}) TO STDOUT (FORMAT binary)").format(
        sql.SQL(", ").join(values),
        sql.Identifier(schema.STORE, table.name),
        only.rows(table.name) if only else samples or table.name != tables.sample_chunk.name,
    )
    with driver(connection).cursor() as cursor:
        with (
            archive.open(f"{table.name}.copy", "w", force_zip64=True) as member,
            cursor.copy(statement) as copy,
        ):
            for block in copy:
                member.write(block)
        listed = {"columns": columns, "rows": cursor.rowcount}
    if next_id := contents.next_id(connection, table):
        listed["next_id"] = next_id  # Removed runs keep their ids, which other rows may name.
    return listed
