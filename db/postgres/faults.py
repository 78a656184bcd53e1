"""Tells passing faults from lasting ones, and words both for users."""

import errno

import psycopg
from sqlalchemy.exc import DBAPIError

from db.postgres import disk
from db.postgres.address import location
from db.postgres.home import outside_url
from imin_core.errors import IminError

# Lost connections, a server that stops or starts, too many clients, and lost races.
_PASSING_STATES = ("08", "57P01", "57P02", "57P03", "57P05", "53300", "40001", "40P01")
# libpq gives a failed login no SQLSTATE.
_REFUSALS = ("authentication failed", "no password", "does not exist", "pg_hba.conf", "denied")
# What PostgreSQL answers if a view or a foreign key hangs on what is to be changed.
_IN_THE_WAY = (psycopg.errors.DependentObjectsStillExist, psycopg.errors.FeatureNotSupported)
_FULL_DISK = (
    "The disk is full{where}. What was stored before is safe. Free some space{how} and try again."
)
_BY_PRUNING = " (`imin db prune` removes stored samples)"


class DatabaseUnreachable(IminError):
    """No connection could be made."""

    def __init__(self, message: str, passing: bool = False) -> None:
        super().__init__(message)
        self.passing = passing


class DamagedData(IminError):
    """Stored bytes are missing or do not match their checksum."""


def full_disk() -> str:
    return _FULL_DISK.format(where=f" for the database at {location()}", how=_BY_PRUNING)


def unreachable(error: psycopg.Error) -> DatabaseUnreachable:
    if disk.is_full():
        # A server that is recovering may yet free its log.
        return DatabaseUnreachable(full_disk(), passing="could not write" not in str(error))
    reason = _first_line(error).rpartition("failed: ")[2].removeprefix("FATAL: ").strip()
    fix = (
        "Check that the server is running and that IMIN_DATABASE_URL is right, or unset it to "
        "use the private database."
        if outside_url()
        else "Run `imin down`, then try again; the server's log is logs/postgres.log in IMIN_HOME."
    )
    return DatabaseUnreachable(
        f"Cannot reach the database at {location()}: {reason.rstrip('.')}. {fix}",
        passing=not any(refusal in str(error) for refusal in _REFUSALS),
    )


def is_passing(error: BaseException) -> bool:
    """Whether the same call may succeed in a moment."""
    cause = _cause(error)
    if isinstance(cause, DatabaseUnreachable):
        return cause.passing
    if not isinstance(cause, psycopg.OperationalError):
        return False
    return cause.sqlstate is None or cause.sqlstate.startswith(_PASSING_STATES)


def explain(error: BaseException) -> str | None:
    """One message with the cause and the fix, or None if the error looks like a bug."""
    cause = _cause(error)
    if isinstance(cause, IminError):
        return str(cause)
    if isinstance(cause, OSError) and cause.errno in (errno.ENOSPC, errno.EDQUOT):
        where = f" at {cause.filename}" if cause.filename else ""
        return _FULL_DISK.format(where=where, how=_BY_PRUNING if disk.is_full() else "")
    if not isinstance(cause, psycopg.Error):
        return None
    if isinstance(cause, psycopg.errors.DiskFull) or disk.is_full():
        return full_disk()
    if is_passing(cause):
        return (
            f"The connection to the database at {location()} was lost: {_first_line(cause)}. "
            "What was stored before is safe. Check `imin status` and try again."
        )
    if isinstance(cause, _IN_THE_WAY) and (users := cause.diag.message_detail):
        return (
            f"Something of yours in the database at {location()} is in the way: "
            f"{_first_line(cause)} ({'; '.join(users.rstrip('.').splitlines())}). Drop it, or base "
            "it on imin's views and not on its tables, then try again. Nothing was changed."
        )
    return (
        f"The database at {location()} refused the request: {_first_line(cause)}. "
        "Check the server's log and this user's rights."
    )


def _cause(error: BaseException) -> BaseException:
    return error.orig if isinstance(error, DBAPIError) and error.orig else error


def _first_line(error: BaseException) -> str:
    return str(error).strip().partition("\n")[0].rstrip(".")
