"""Opens one connection, in the same state whatever the user's or the server's defaults are."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import psycopg

from db.postgres.address import connection_options, location
from db.postgres.home import outside_url
from db.postgres.schema import SPARE
from imin_core.errors import IminError

Session = psycopg.Connection[Any]

_SETTINGS = f"""
    -- With other values, times cannot be read, figures come back rounded, or writers collide.
    SET DateStyle = ISO; SET IntervalStyle = postgres; SET extra_float_digits = 3;
    SET standard_conforming_strings = on; SET default_transaction_isolation = 'read committed';
    -- A view's bare name means imin's view, even if a user has that name in `public`.
    SET search_path = {SPARE}, public;
    -- The server must keep an idle holder of locks, and soon notice one whose machine has gone.
    SET idle_session_timeout = 0; SET tcp_keepalives_idle = 20;
    SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 4
"""
_environment_guard = threading.Lock()


def open_session(*, check_pooler: bool) -> Session:
    """A connection in autocommit mode."""
    session = _connect()
    try:
        if check_pooler and _shares_backends(session):
            raise IminError(
                f"The database at {location()} is behind a pooler in transaction or statement "
                "mode, where imin's locks do not hold. Set IMIN_DATABASE_URL to PostgreSQL's own "
                "port, or to a pool in session mode (PgBouncer: pool_mode = session)."
            )
        session.execute(_SETTINGS)
    except BaseException:
        session.close()
        raise
    return session


def _connect() -> Session:
    with nullcontext() if outside_url() else _without_libpq_variables():
        return psycopg.connect(**connection_options(), autocommit=True)


@contextmanager
def _without_libpq_variables() -> Iterator[None]:
    """The user's PG* variables are meant for other servers, and no keyword undoes them all."""
    with _environment_guard:
        hidden = {name: os.environ.pop(name) for name in list(os.environ) if name.startswith("PG")}
        try:
            yield
        finally:
            os.environ.update(hidden)


def _shares_backends(session: Session) -> bool:
    """Whether a pooler passes the server's processes from client to client."""
    if _backend(session) == session.info.backend_pid:  # A pooler announces a made-up id.
        return False
    with _connect() as other:
        # A pooler hands out either the process that was used last, or the next in its ring.
        ours, theirs = set(), set()
        for _ in range(3):
            ours |= {_backend(session), _backend(session)}
            theirs.add(_backend(other))
    return len(ours) > 1 or len(theirs) > 1 or ours == theirs


def _backend(session: Session) -> int:
    ((pid,),) = session.execute("SELECT pg_backend_pid()", prepare=False)
    return int(pid)


def _renew_guard() -> None:
    global _environment_guard
    _environment_guard = threading.Lock()


os.register_at_fork(after_in_child=_renew_guard)
