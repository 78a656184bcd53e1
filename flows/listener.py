"""How a flow tells whoever started it what is going on."""

from imin_core.records import Progress
from imin_core.running.observer import Observer


class Listener(Observer):
    """Hears nothing; subclasses override what they need."""

    def note(self, text: str) -> None:
        """A sentence for the user. It may quote labels and files, so show it as plain text."""

    def waiting(self, stage: str, reason: str) -> None:
        """The stage computes nothing just now: it is about to start, or another run has it."""
        self.progress(Progress(stage, reason))

    def run_started(self, run_id: int, flow_run_id: str | None) -> None:
        """The run is stored and its first stage is about to start."""

    def run_answered(self) -> None:
        """Its answer is stored. Only the UI's page is yet to be finished."""
