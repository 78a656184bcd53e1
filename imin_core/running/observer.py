"""What a run tells its caller, stage by stage. It loads no NumPy, so that a command starts fast."""

from collections.abc import Callable
from dataclasses import dataclass

from imin_core.records import Outcome, Progress
from imin_core.running.stage import Stage


@dataclass(frozen=True)
class Done:
    outcome: Outcome | None  # None in a dry run, for a stage that would be computed.
    seconds: float | None = None  # None if it was not computed now.
    peak_memory: int | None = None  # Bytes.


class Observer:
    """Hears nothing; subclasses override what they need. Calls come on the caller's thread.

    An exception raised in any of them ends the run.
    """

    def progress(self, report: Progress) -> None:
        """Comes at least once a second while a stage samples."""

    def around(self, stage: Stage, work: Callable[[], Done]) -> Done:
        """Do a stage's work, which is safe to repeat if it fails."""
        return work()

    def stage_done(self, name: str, seconds: float | None) -> None:
        """`seconds` is None if the stage was cached."""
