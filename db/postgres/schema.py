"""Holds a database's schema against this release's. Alembic is imported only to change it."""

from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING

from sqlalchemy import Connection, text

from db.postgres.address import location
from imin_core.errors import IminError

if TYPE_CHECKING:
    from alembic.config import Config

STORE = "imin_store"  # The SQL schema of the tables. The documented views are in `public`.
VERSION_TABLE = "alembic_version"
REVISIONS = ("0001", "0002")  # Oldest first; a test holds them against migrations/versions.
HEAD = REVISIONS[-1]
ONLY_ADD = frozenset({"0002"})  # Rows of the revision before are valid in these as they are.
_SCHEMA_LOCK = 0x696D696E_00000001


def current_revision(connection: Connection) -> str | None:
    """The database's revision, or None if it is empty. One from a later release is refused."""
    exists = text("SELECT count(*) FROM pg_tables WHERE schemaname = :store AND tablename = :name")
    if not connection.scalar(exists, {"store": STORE, "name": VERSION_TABLE}):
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


def require_current(connection: Connection, *, may_upgrade: bool) -> None:
    revision = current_revision(connection)
    if revision == HEAD:
        return
    if not may_upgrade:
        state = f"has the older schema {revision}" if revision else "has no imin tables yet"
        raise IminError(f"The database at {location()} {state}. Run `imin db upgrade`.")
    migrate(connection)


def lock_schema(connection: Connection) -> None:
    """Keep other upgrades and restores out until this transaction ends."""
    connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _SCHEMA_LOCK})


def migrate(connection: Connection, target: str | None = None) -> str | None:
    """Bring the schema to `target` or the newest, in this transaction. Return where it stood."""
    from alembic import command

    target = target or HEAD
    lock_schema(connection)
    before = current_revision(connection)
    if before != target:
        backwards = before is not None and REVISIONS.index(before) > REVISIONS.index(target)
        (command.downgrade if backwards else command.upgrade)(alembic_config(connection), target)
    return before


def newest_that_takes(revision: str) -> str:
    """The newest revision into which rows of this one can be loaded unchanged."""
    later = REVISIONS[REVISIONS.index(revision) + 1 :]
    return (revision, *takewhile(ONLY_ADD.__contains__, later))[-1]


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
