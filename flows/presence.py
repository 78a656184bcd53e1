"""A flow run holds a lock in PostgreSQL while its process lives, on whichever machine that is.

Prefect alone cannot tell a killed flow run from a busy one. Its label names the database to ask.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from uuid import UUID

from db.postgres.locks import HeldLock, lock_key

DATABASE_LABEL = "imin.database"


def key_of(flow_run_id: UUID) -> int:
    return lock_key("flow run", str(flow_run_id))


@contextmanager
def present(flow_run_id: UUID) -> Iterator[None]:
    lock = HeldLock(key_of(flow_run_id), shared=True)  # A retry may overlap the first process.
    try:
        lock.try_acquire()
        yield
    finally:
        lock.release()
