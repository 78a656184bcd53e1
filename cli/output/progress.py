"""A flow's progress on stderr: a live bar on a terminal, and one line for each stage."""

import sys
from typing import TYPE_CHECKING, Self

from cli.output.render import note
from flows.listener import Listener
from imin_core.records import Progress
from imin_core.wording.figures import printable

if TYPE_CHECKING:
    from rich import progress as bars


class TerminalListener(Listener):
    def __init__(self) -> None:
        self.run_id: int | None = None
        self.flow_run_id: str | None = None
        self._bar: bars.Progress | None = None
        self._shown: tuple[str, int] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._clear()

    def note(self, text: str) -> None:
        self._clear()
        note(text)

    def progress(self, report: Progress) -> None:
        if not sys.stderr.isatty():
            return
        if self._bar is None or self._shown != (report.stage, report.total):
            self._clear()
            self._bar, self._shown = _new_bar(), (report.stage, report.total)
            self._bar.add_task(report.stage, total=report.total or None, message="")
            self._bar.start()
        message = printable(report.message)
        self._bar.update(self._bar.task_ids[0], completed=report.done, message=message)

    def run_started(self, run_id: int, flow_run_id: str | None) -> None:
        self.run_id, self.flow_run_id = run_id, flow_run_id

    def stage_done(self, name: str, seconds: float | None) -> None:
        self.note(f"{name:<16} {'cached' if seconds is None else f'{seconds:.2f} s':>9}")

    def _clear(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None


class QuietListener(TerminalListener):
    """For one of several runs, whose stages would drown what matters."""

    def stage_done(self, name: str, seconds: float | None) -> None:
        self._clear()


def _new_bar() -> "bars.Progress":
    from rich import progress as bars  # Only a terminal waits for these.
    from rich.console import Console

    return bars.Progress(
        bars.TextColumn("{task.description:<16}", markup=False),
        bars.BarColumn(bar_width=20),
        bars.TaskProgressColumn(),
        bars.TextColumn("{task.fields[message]}", markup=False),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
