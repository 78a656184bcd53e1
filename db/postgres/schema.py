"""Holds a database's schema against this release's. Alembic is imported only to change it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection, event, text

from db.postgres.address import location
from db.postgres.others import naming_readers, refuse_while_running
from imin_core.errors import IminError

if TYPE_CHECKING:
    from alembic.config import Config

STORE = "imin_store"  # The SQL schema of the tables. The documented views are in `public`.
SPARE = "imin_views"  # That of the views whose names a user had taken in `public`.
VERSION_TABLE = "alembic_version"
REVISIONS = ("0001", "0002", "0003")  # Oldest first; a test holds them against migrations/versions.
HEAD = REVISIONS[-1]
_SCHEMA_LOCK = 0x696D696E_00000001
_VIEW = re.compile(r"\bpublic\.(\w+)")  # As migrations write every view's name.
_NAMES_IN = """
    SELECT relname FROM pg_class WHERE relnamespace = to_regnamespace(:schema)
    UNION SELECT typname FROM pg_type WHERE typnamespace = to_regnamespace(:schema)
"""


def current_revision(connection: Connection) -> str | None:
    """The database's revision, or None if it is empty. One from a later release is refused."""
    if VERSION_TABLE not in _names_in(connection, STORE):
        return None
    revision: str | None = connection.scalar(
        text(f"SELECT version_num FROM {STORE}.{VERSION_TABLE}")
    )
    if revision is not None and revision not in REVISIONS:
        raise IminError(
            f"The database at {location()} has schema {revision}, from a newer imin; this one "
            f"knows up to {HEAD}. Upgrade imin. The database was not changed."
        )
    return revision


def needs_upgrade(revision: str | None) -> IminError:
    state = f"has the older schema {revision}" if revision else "has no imin tables yet"
    return IminError(f"The database at {location()} {state}. Run `imin db upgrade`.")


def refuse_other_encodings(connection: Connection) -> None:
    if (encoding := connection.scalar(text("SHOW server_encoding"))) != "UTF8":
        raise IminError(
            f"The database at {location()} has the encoding {encoding}, which cannot hold every "
            "label. Make one with CREATE DATABASE ... ENCODING 'UTF8' TEMPLATE template0, and name "
            "it in IMIN_DATABASE_URL. `imin db backup` and `imin db restore` move what is stored."
        )


def migrate(connection: Connection, target: str | None = None) -> str | None:
    """Bring the schema up to `target` or the newest, in this transaction. Return where it stood."""
    from alembic import command

    target = target or HEAD
    refuse_other_encodings(connection)
    connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _SCHEMA_LOCK})
    before = current_revision(connection)
    if before == target:
        return before
    action = "upgrade the database"
    if before is not None:
        refuse_while_running(connection, action)  # It would go on to write the older schema's rows.
    with naming_readers(connection, STORE, action), _around_users_names(connection, before):
        if before is not None:  # A backup locks this table first, so it sees all or none.
            connection.execute(text(f"LOCK TABLE {STORE}.{VERSION_TABLE}"))
        command.upgrade(alembic_config(connection), target)
    return before


def displaced_views(connection: Connection) -> list[str]:
    query = text("SELECT viewname FROM pg_views WHERE schemaname = :schema ORDER BY 1")
    return list(connection.scalars(query, {"schema": SPARE}))


@contextmanager
def _around_users_names(connection: Connection, revision: str | None) -> Iterator[None]:
    """Leave a name in `public` to the user who has it: migrations make that view in SPARE."""
    taken = _names_in(connection, "public") & (_views_up_to(HEAD) - _views_up_to(revision))
    displaced = taken.union(displaced_views(connection))
    if taken:
        connection.execute(text(f"CREATE SCHEMA IF NOT EXISTS {SPARE}"))

    def place(view: re.Match[str]) -> str:
        return f"{SPARE}.{view[1]}" if view[1] in displaced else view[0]

    def redirect(statement: str, parameters: Any, **_: Any) -> tuple[str, Any]:
        return _VIEW.sub(place, statement), parameters

    event.listen(connection, "before_cursor_execute", redirect, retval=True, named=True)
    try:
        yield
    finally:
        event.remove(connection, "before_cursor_execute", redirect)


def _names_in(connection: Connection, schema: str) -> set[str]:
    return set(connection.scalars(text(_NAMES_IN), {"schema": schema}))


def _views_up_to(revision: str | None) -> set[str]:
    from alembic.script import ScriptDirectory

    scripts = ScriptDirectory.from_config(alembic_config()).iterate_revisions(revision, "base")
    files = (Path(script.path).with_suffix(end) for script in scripts for end in (".py", ".sql"))
    sources = (file.read_text(encoding="utf-8") for file in files if file.exists())
    return {name for source in sources for name in _VIEW.findall(source)}


def alembic_config(connection: Connection | None = None) -> "Config":
    from alembic.config import Config

    from migrations import versions

    config = Config(
        attributes={
            "connection": connection,
            "options": {"version_table": VERSION_TABLE, "version_table_schema": STORE},
        }
    )
    folder = str(Path(versions.__file__).parents[1])
    config.set_main_option("script_location", folder.replace("%", "%%"))
    return config
