"""Who else is using the database, for work that needs it alone. Nothing here waits for long."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import psycopg
from sqlalchemy import Connection, text
from sqlalchemy.exc import OperationalError

from imin_core.errors import IminError

RUN_CLASS = 0x696D696E  # The view `runs` looks for this class in pg_locks.
SWEEP_CLASS = 0x696D6973
IN_USE = 0x696D696E_00000002  # Every connection shares this lock, and a restore takes it alone.
PATIENCE_SECONDS = 5.0

# Those that other sessions hold in this database, for the end of a query.
LOCKS = """
    pg_locks WHERE granted AND pid <> pg_backend_pid()
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
"""
_READERS = f"""
    SELECT pid, application_name, usename FROM pg_stat_activity WHERE pid IN (
        SELECT pid FROM {LOCKS} AND relation IN (
            SELECT oid FROM pg_class WHERE relnamespace = to_regnamespace(:schema)
        )
    ) ORDER BY xact_start
"""


def held_ids(connection: Connection, lock_class: int) -> set[int]:
    """The runs or the sweeps whose locks are held."""
    query = f"SELECT objid::bigint FROM {LOCKS} AND objsubid = 2 AND classid = {lock_class:d}"
    return set(connection.scalars(text(query)))


def refuse_while_running(connection: Connection, action: str) -> None:
    for kind, lock_class in (("Sweep", SWEEP_CLASS), ("Run", RUN_CLASS)):
        if running := held_ids(connection, lock_class):
            raise IminError(
                f"{kind} {min(running)} is still running, so imin cannot {action} now. Wait for "
                "it or cancel it, then try again. Nothing was changed."
            )


def exclude_others(connection: Connection, action: str) -> None:
    """Be the only imin on this database until the transaction ends."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    # Queueing for the lock would hold up the very commands that it waits for.
    while not connection.scalar(text(f"SELECT pg_try_advisory_xact_lock({IN_USE:d})")):
        refuse_while_running(connection, action)
        if time.monotonic() > deadline:
            raise IminError(
                f"Another imin command is using the database, so imin cannot {action} now. Wait "
                "for it to end, then try again. Nothing was changed."
            )
        time.sleep(0.05)


@contextmanager
def naming_readers(connection: Connection, schema: str, action: str) -> Iterator[None]:
    """For statements that need tables to themselves: any transaction that has read one blocks
    them until it ends, and a notebook's may never end.
    """
    connection.execute(text(f"SET LOCAL lock_timeout = {PATIENCE_SECONDS * 1000:.0f}"))
    try:
        with connection.begin_nested():
            yield
    except OperationalError as error:
        if not isinstance(error.orig, psycopg.errors.LockNotAvailable):
            raise
        readers = ", ".join(
            f"process {pid} ({program or 'a program'} of the user {user})"
            for pid, program, user in connection.execute(text(_READERS), {"schema": schema})
            if user is not None  # PostgreSQL's own processes give way.
        )
        raise IminError(
            f"An open transaction is using imin's tables, so imin cannot {action} now. It belongs "
            f"to PostgreSQL's {readers or 'process that has just ended'}. Commit or close that "
            "connection, as in a notebook or psql, or let its work end. Then try again. Nothing "
            "was changed."
        ) from None
