"""Connections and transactions. The first use starts the private server and checks the schema."""

import atexit
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, ParamSpec, TypeVar, cast

import psycopg
from sqlalchemy import Connection, Engine, create_engine

from db.postgres import schema
from db.postgres.address import connection_options, location
from db.postgres.faults import is_passing, unreachable
from db.postgres.home import home_path, outside_url

__all__ = [
    "close",
    "connect",
    "driver",
    "ensure_ready",
    "hasty_connection",
    "location",
    "lockless_connections",
    "retrying",
    "transaction",
    "unchecked_transaction",
]

P = ParamSpec("P")
T = TypeVar("T")

_PATIENCE = 20.0  # Seconds for which a passing fault is tried again.


class _Database:
    """What this process knows about one database."""

    def __init__(self) -> None:
        self.reached = False
        self.checked = False
        self.hasty: list[psycopg.Connection[Any]] = []  # Idle ones.
        self.lockless: list[psycopg.Connection[Any]] = []  # Idle ones that once held a lock.
        self.hasty_slots = threading.Semaphore(4)
        self.engine: Engine = create_engine(
            "postgresql+psycopg://",
            creator=connect,
            pool_size=4,
            max_overflow=4,
            pool_timeout=3600,
            pool_pre_ping=True,
            hide_parameters=True,
            use_native_hstore=False,
        )


_databases: dict[str, _Database] = {}
_guard = threading.Lock()
_calls = threading.local()


def _database() -> _Database:
    with _guard:
        key = outside_url() or str(home_path())
        if key not in _databases:
            _databases[key] = _Database()
        return _databases[key]


def connect(*, start: bool = True, autocommit: bool = False) -> psycopg.Connection[Any]:
    """A connection outside the pool. With `start`, a stopped private server is started."""
    options = connection_options()
    try:
        try:
            connection = psycopg.connect(**options, autocommit=autocommit)
        except psycopg.OperationalError:
            if outside_url() or not start:
                raise
            from db.postgres import server

            server.start()
            connection = psycopg.connect(**options, autocommit=autocommit)
    except psycopg.Error as error:
        raise unreachable(error) from None
    _database().reached = True
    return connection


def retrying(function: Callable[P, T]) -> Callable[P, T]:
    """Call again after a passing fault. The function must be safe to repeat."""

    @wraps(function)
    def patient(*args: P.args, **kwargs: P.kwargs) -> T:
        if getattr(_calls, "inside", False):
            return function(*args, **kwargs)
        _calls.inside, deadline, pause = True, None, 0.05
        try:
            while True:
                try:
                    return function(*args, **kwargs)
                except Exception as error:
                    deadline = deadline or time.monotonic() + _PATIENCE
                    if not _worth_waiting(error) or time.monotonic() > deadline:
                        raise
                time.sleep(pause)
                pause = min(2 * pause, 1.0)
        finally:
            _calls.inside = False

    return patient


def _worth_waiting(error: Exception) -> bool:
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
        schema.require_current(connection, may_upgrade=outside_url() is None)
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
def hasty_connection() -> Iterator[psycopg.Connection[Any]]:
    """For data that can be made again: a statement is one round trip and waits for no disk.

    The next ordinary commit flushes all that was written this way.
    """
    database = _database()
    if not database.checked:
        ensure_ready()
    with database.hasty_slots:
        try:
            connection, is_new = database.hasty.pop(), False
        except IndexError:
            connection, is_new = connect(autocommit=True), True
        try:
            if is_new:
                connection.execute("SET synchronous_commit = off")
            yield connection
        except BaseException:
            connection.close()
            raise
        database.hasty.append(connection)


def lockless_connections() -> list[psycopg.Connection[Any]]:
    """For locks to take from and give back to: a new connection costs more than a small stage."""
    return _database().lockless


def driver(connection: Connection) -> psycopg.Connection[Any]:
    """The same connection as psycopg's, for COPY and binary results."""
    return cast("psycopg.Connection[Any]", connection.connection.driver_connection)


@atexit.register
def close() -> None:
    """Drop the pooled connections. The next use opens new ones and checks the schema again."""
    with _guard:
        while _databases:
            database = _databases.popitem()[1]
            database.engine.dispose()
            for connection in (*database.hasty, *database.lockless):
                connection.close()


def _forget_in_child() -> None:
    global _guard
    _guard = threading.Lock()
    while _databases:
        _databases.popitem()[1].engine.dispose(close=False)


os.register_at_fork(after_in_child=_forget_in_child)
