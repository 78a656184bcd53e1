"""Advisory locks that last while their holder lives, however it dies."""

import hashlib
import threading
from contextlib import suppress
from typing import Any

import psycopg

from db.postgres.connection import connect, lockless_connections, retrying
from imin_core.errors import IminError

_RUN_CLASS = 0x696D696E  # The view `runs` looks for this class in pg_locks.
_HEARTBEAT = 0.5
# The server must keep an idle holder, and soon notice one whose machine has gone.
_SESSION = """
    SET idle_session_timeout = 0; SET tcp_keepalives_idle = 20;
    SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 4
"""


def lock_key(purpose: str, name: str) -> int:
    """A key for PostgreSQL's one-number advisory locks."""
    digest = hashlib.sha256(f"{purpose}:{name}".encode()).digest()
    return int.from_bytes(digest[:8], signed=True)


class HeldLock:
    """A lock on a connection of its own, taken again if that connection drops."""

    def __init__(self, *key: int) -> None:
        self._request = f"SELECT pg_try_advisory_lock({', '.join(f'{part:d}' for part in key)})"
        self._connection: psycopg.Connection[Any] | None = None
        self._idle = lockless_connections()
        self._released = threading.Event()
        self._keeper: threading.Thread | None = None

    @classmethod
    def of_run(cls, run_id: int) -> "HeldLock":
        return cls(_RUN_CLASS, run_id)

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
        if self._connection is None:
            with suppress(IndexError):
                self._connection = self._idle.pop()
        if self._connection is None or self._connection.closed:
            self._connection = connect(start=start, autocommit=True)
            self._connection.execute(_SESSION)
        # Taking a lock that this session holds succeeds, so this is also the heartbeat.
        return self._connection.execute(self._request).fetchone() == (True,)

    def _keep(self) -> None:
        while not self._released.wait(_HEARTBEAT):
            with suppress(psycopg.Error, IminError):
                self._take(start=False)
        self._disconnect()

    def _disconnect(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            try:
                connection.execute("SELECT pg_advisory_unlock_all()")
            except psycopg.Error:
                connection.close()
            else:
                self._idle.append(connection)
