"""Connections and transactions. The first use starts the private server and checks the schema.

Each connection keeps restores out, and the pools keep theirs open. So what a process has read
stays true from its first query until it ends or calls `close`.
"""

import atexit
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, ParamSpec, TypeVar, cast

import psycopg
import tenacity
from sqlalchemy import Connection, Engine, PoolProxiedConnection, QueuePool, create_engine

from db.postgres import schema
from db.postgres.address import location
from db.postgres.faults import DatabaseUnreachable, is_passing, unreachable
from db.postgres.home import home_path, outside_url, pid_file
from db.postgres.others import IN_USE
from db.postgres.session import Session, open_session

__all__ = [
    "close",
    "connect",
    "driver",
    "ensure_ready",
    "location",
    "lock_connection",
    "retrying",
    "transaction",
    "unchecked_transaction",
    "unflushed_connection",
]

P = ParamSpec("P")
T = TypeVar("T")

_RETRY_SECONDS = 20.0  # For how long a passing fault is tried again.
_POOL_WAIT_SECONDS = 3600


class _Database:
    """What this process knows about one database."""

    def __init__(self) -> None:
        self.reached = False
        self.checked = False
        self.engine: Engine = create_engine(
            "postgresql+psycopg://",
            creator=connect,
            pool_size=4,
            max_overflow=4,
            pool_timeout=_POOL_WAIT_SECONDS,
            pool_pre_ping=True,
            hide_parameters=True,
            use_native_hstore=False,
        )
        self.unflushed = QueuePool(
            _connect_unflushed, pool_size=4, max_overflow=0, timeout=_POOL_WAIT_SECONDS
        )
        # A new connection costs more than a small stage, so those that held a lock are kept.
        self.for_locks = QueuePool(_open, pool_size=4, max_overflow=-1)


_databases: dict[str, _Database] = {}
_guard = threading.Lock()
_calls = threading.local()


def _database() -> _Database:
    with _guard:
        key = outside_url() or str(home_path())
        if key not in _databases:
            _databases[key] = _Database()
        return _databases[key]


def connect(*, start: bool = True, autocommit: bool = False) -> Session:
    """A connection outside the pools. With `start`, a stopped private server is started."""
    session: Session = _starting_server(_open) if start else _open()
    session.autocommit = autocommit
    return session


def _open() -> Any:
    database, outside = _database(), outside_url() is not None
    # The server of a home that was moved away may still listen under this home's name.
    if not outside and not pid_file().exists():
        raise unreachable(psycopg.OperationalError("it is not running"))
    try:
        session = open_session(check_pooler=outside and not database.reached)
    except psycopg.Error as error:
        raise unreachable(error) from None
    database.reached = True
    if session.execute(f"SELECT pg_try_advisory_lock_shared({IN_USE:d})").fetchone() != (True,):
        session.close()
        raise DatabaseUnreachable(
            f"A backup is being restored into the database at {location()}. Try again when that "
            "has ended.",
            passing=True,
        )
    return session


def _starting_server(reach: Callable[[], T]) -> T:
    try:
        return reach()
    except DatabaseUnreachable:
        if outside_url():
            raise
    from db.postgres import server

    server.start()
    return reach()


def retrying(function: Callable[P, T]) -> Callable[P, T]:
    """Call again after a passing fault. The function must be safe to repeat."""

    @wraps(function)
    def with_retries(*args: P.args, **kwargs: P.kwargs) -> T:
        if getattr(_calls, "inside", False):  # Only the outermost call may be repeated.
            return function(*args, **kwargs)
        _calls.inside = True
        try:
            return function(*args, **kwargs)
        except Exception as error:
            if not _worth_waiting(error):
                raise
            # Only now, so that the time counts from the fault, however long the call had run.
            return tenacity.Retrying(
                retry=tenacity.retry_if_exception(_worth_waiting),
                stop=tenacity.stop_after_delay(_RETRY_SECONDS),
                wait=tenacity.wait_exponential(0.05, max=1),
                reraise=True,
            )(function, *args, **kwargs)
        finally:
            _calls.inside = False

    return with_retries


def _worth_waiting(error: BaseException) -> bool:
    # An outside server that never answered is more likely a wrong address than a restart.
    return is_passing(error) and (
        not outside_url() or _database().reached or "the database system is" in str(error)
    )


@contextmanager
def unchecked_transaction() -> Iterator[Connection]:
    """A transaction on whatever schema there is, for upgrades and backups."""
    with retrying(_database().engine.connect)() as connection, connection.begin():
        yield connection


@retrying
def ensure_ready() -> None:
    """Make sure that the database answers and has this release's schema."""
    with unchecked_transaction() as connection:
        if outside_url():
            schema.refuse_other_encodings(connection)
        revision = schema.current_revision(connection)
    if revision != schema.HEAD:
        if outside_url():
            raise schema.needs_upgrade(revision)
        with unchecked_transaction() as connection:  # A new one, which holds up no other upgrade.
            schema.migrate(connection)
    _database().checked = True


@contextmanager
def transaction(*, snapshot: bool = False) -> Iterator[Connection]:
    """Commit at the end of the block, or roll back. With `snapshot`, all reads see one moment."""
    if not _database().checked:
        ensure_ready()
    with unchecked_transaction() as connection:
        if snapshot:
            connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        yield connection


@contextmanager
def unflushed_connection() -> Iterator[Session]:
    """For data that can be made again: a statement is one round trip and waits for no disk.

    The next ordinary commit flushes all that was written this way.
    """
    database = _database()
    if not database.checked:
        ensure_ready()
    pooled = database.unflushed.connect()
    try:
        yield cast(Session, pooled.driver_connection)
    except BaseException:
        pooled.invalidate()
        raise
    pooled.close()


def _connect_unflushed() -> Any:
    session = connect(autocommit=True)
    session.execute("SET synchronous_commit = off")
    return session


def lock_connection(*, start: bool) -> PoolProxiedConnection:
    """A connection to hold locks on. Release them before closing it, which hands it back."""
    take = _database().for_locks.connect
    return _starting_server(take) if start else take()


def driver(connection: Connection) -> Session:
    """The same connection as psycopg's, for COPY and binary results."""
    return cast(Session, connection.connection.driver_connection)


@atexit.register
def close() -> None:
    """Drop the idle connections. The next use opens new ones and checks the schema again.

    A process that outlives its work calls this when it is idle, so that a restore can take place.
    """
    with _guard:
        for database in _databases.values():
            database.reached = database.checked = False
            for pool in (database.engine.pool, database.unflushed, database.for_locks):
                pool.dispose()


def _forget_in_child() -> None:
    global _guard
    _guard = threading.Lock()
    while _databases:
        _databases.popitem()[1].engine.dispose(close=False)


os.register_at_fork(after_in_child=_forget_in_child)
