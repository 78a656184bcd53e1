"""Fills an empty database as an older imin left it, and reads back all that one holds."""

import json
from zipfile import ZipFile

from db.postgres import schema
from db.postgres.connection import driver, unchecked_transaction
from db.store import tables


def everything():
    """Every row, but for the mark that a restore puts on runs."""
    found = {}
    with unchecked_transaction() as connection:
        for name in tables.metadata.tables:
            rows = connection.exec_driver_sql(f"TABLE {name}").mappings()
            found[name] = sorted(repr({**row, "came_from": None}) for row in rows)
    return found


def load_as_it_was(backup):
    with ZipFile(backup) as archive, unchecked_transaction() as connection:
        manifest = json.loads(archive.read("imin-backup.json"))
        schema.migrate(connection, manifest["schema"])
        cursor = driver(connection).cursor()
        for name, listed in manifest["tables"].items():
            table, columns = f"{schema.STORE}.{name}", ", ".join(listed["columns"])
            with cursor.copy(f"COPY {table} ({columns}) FROM STDIN (FORMAT binary)") as copy:
                copy.write(archive.read(f"{name}.copy"))
            if "id" in listed["columns"]:
                sequence = f"pg_get_serial_sequence('{table}', 'id')"
                cursor.execute(f"SELECT setval({sequence}, max(id)) FROM {table}")
