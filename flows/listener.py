"""How a flow tells whoever started it what is going on."""

from imin_core.records import Progress


class Listener:
    """Hears nothing; subclasses override what they need. Calls come on the flow's own thread.

    An exception raised in `progress` ends the run as failed, with its message.
    """

    def note(self, text: str) -> None:
        """A sentence for the user. It may quote labels and files, so show it as plain text."""

    def progress(self, report: Progress) -> None:
        """Comes at least once a second while a stage samples."""

    def waiting(self, stage: str, reason: str) -> None:
        """The stage computes nothing just now: it is about to start, or another run has it."""
        self.progress(Progress(stage, reason))

    def run_started(self, run_id: int, flow_run_id: str) -> None:
        """The run is stored and its first stage is about to start."""

    def stage_done(self, name: str, seconds: float | None) -> None:
        """`seconds` is None if the stage was cached."""
