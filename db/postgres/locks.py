"""Advisory locks that last while their holder lives, however it dies."""

import hashlib
import threading
from collections.abc import Collection
from contextlib import suppress
from typing import cast

import psycopg
from sqlalchemy import Connection, PoolProxiedConnection, text

from db.postgres.connection import connect, lock_connection, retrying, unchecked_transaction
from db.postgres.others import LOCKS, RUN_CLASS, SWEEP_CLASS, held_ids
from db.postgres.session import Session
from imin_core.errors import IminError

_HEARTBEAT = 0.5
_DATABASE_ID = """
    SELECT system_identifier || '/' || oid FROM pg_control_system(), pg_database
    WHERE datname = current_database()
"""
_HELD_KEYS = f"SELECT classid::bigint << 32 | objid::bigint FROM {LOCKS} AND objsubid = 1"


def lock_key(purpose: str, name: str) -> int:
    """A key for PostgreSQL's one-number advisory locks."""
    digest = hashlib.sha256(f"{purpose}:{name}".encode()).digest()
    return int.from_bytes(digest[:8], signed=True)


def running_sweep_ids(connection: Connection) -> set[int]:
    return held_ids(connection, SWEEP_CLASS)


@retrying
def database_id() -> str:
    """Tells this database's locks from those of any other, whatever address reaches it."""
    with unchecked_transaction() as connection:
        return str(connection.execute(text(_DATABASE_ID)).scalar_one())


def unheld(keys: Collection[int]) -> tuple[str, set[int]]:
    """The database's id, and those of these locks that nobody holds. It starts no server."""
    with connect(start=False) as session:
        ((database,),) = session.execute(_DATABASE_ID)
        return database, set(keys) - {key for (key,) in session.execute(_HELD_KEYS)}


class HeldLock:
    """A lock on a connection of its own, taken again if that connection drops."""

    def __init__(self, *key: int, shared: bool = False) -> None:
        function = "pg_try_advisory_lock_shared" if shared else "pg_try_advisory_lock"
        self._request = f"SELECT {function}({', '.join(f'{part:d}' for part in key)})"
        self._connection: PoolProxiedConnection | None = None
        self._released = threading.Event()
        self._keeper: threading.Thread | None = None

    @classmethod
    def of_run(cls, run_id: int) -> "HeldLock":
        return cls(RUN_CLASS, run_id)

    @classmethod
    def of_sweep(cls, sweep_id: int) -> "HeldLock":
        """Every process that runs the sweep holds it."""
        return cls(SWEEP_CLASS, sweep_id, shared=True)

    @retrying
    def try_acquire(self) -> bool:
        """Take the lock if it is free. It never waits, so that callers can be interrupted."""
        if not self._take(start=True):
            return False
        self._keeper = threading.Thread(target=self._keep, name="imin-lock", daemon=True)
        self._keeper.start()
        return True

    def release(self) -> None:
        self._released.set()
        if self._keeper is None:
            self._disconnect()
        else:
            self._keeper.join(timeout=2)

    def _take(self, *, start: bool) -> bool:
        # Taking a lock that this session holds succeeds, so this is also the heartbeat.
        self._connection = self._connection or lock_connection(start=start)
        return self._ask(self._request) == (True,)

    def _keep(self) -> None:
        while not self._released.wait(_HEARTBEAT):
            with suppress(psycopg.Error, IminError):
                self._take(start=False)
        self._disconnect()

    def _disconnect(self) -> None:
        if self._connection is not None:
            with suppress(psycopg.Error):
                self._ask("SELECT pg_advisory_unlock_all()")
                self._connection.close()
            self._connection = None

    def _ask(self, query: str) -> tuple[object, ...] | None:
        assert self._connection is not None
        try:
            return cast(Session, self._connection.driver_connection).execute(query).fetchone()
        except BaseException:
            self._connection.invalidate()  # It may hold the lock, so nobody else may get it.
            self._connection = None
            raise
