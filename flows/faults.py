"""One wording, and one status, for whatever ends a piece of work."""

from db.postgres.faults import explain
from imin_core.errors import option


class Stopped(BaseException):
    """Somebody asked the work to stop. Like Ctrl-C, it passes `except Exception`."""


class Abandoned(BaseException):
    """The command that a run was done for is gone, so the run ends as if it had been killed too."""


def word(error: BaseException) -> str:
    if isinstance(error, KeyboardInterrupt):
        return "Stopped with Ctrl-C."
    if isinstance(error, Stopped):
        return str(error)
    if isinstance(error, MemoryError):
        return f"The machine ran out of memory. Lower {option('max_memory')}."
    if isinstance(error, Abandoned):
        return "The command that started it was killed."
    if not isinstance(error, Exception):
        return "The process was told to end (SIGTERM)."
    return explain(error) or f"{type(error).__name__}: {error}"


def status_after(error: BaseException) -> str:
    if isinstance(error, KeyboardInterrupt | Stopped):
        return "cancelled"
    return "failed" if isinstance(error, Exception) else "crashed"
