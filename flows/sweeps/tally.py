"""A sweep's progress: a line for each cell, and an estimate of the time left."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from statistics import fmean

from humanize import naturaldelta

from db.store.sweeps import Cell
from flows.listener import Listener
from flows.sweeps.jobs import Job
from imin_core.records import Progress
from imin_core.wording.figures import accounts


class Tally:
    def __init__(self, to_do: Sequence[Job], total: int, listener: Listener) -> None:
        self.listener = listener
        self.workers = 1
        self._total = total
        self._left = Counter(map(_kind, to_do))
        self._seconds: dict[tuple[str, str], list[float]] = defaultdict(list)
        self._estimate = ""

    def show(self, activity: str) -> None:
        """Raises `Cancellation` once the sweep is cancelled."""
        message = f"{self._estimate} {activity}".strip()
        self.listener.progress(Progress("sweep", message, self._done, self._total))

    def finished(self, job: Job, cell: Cell, seconds: float | None) -> None:
        self._left[_kind(job)] -= 1
        if seconds is not None:
            self._seconds[_kind(job)].append(seconds)
        left = self.seconds_left()
        self._estimate = f"About {naturaldelta(max(left, 1))} left." if left else ""
        line = f"[{self._done}/{self._total}] {job.title}: {_verdict(cell)} {self._estimate}"
        self.listener.note(line.strip())

    def seconds_left(self) -> float | None:
        """Cells are taken to last as long as those of their data set and method did."""
        if not self._seconds:
            return None
        means = {kind: fmean(seconds) for kind, seconds in self._seconds.items()}
        usual = fmean(means.values())
        work = sum(count * means.get(kind, usual) for kind, count in self._left.items())
        return work / max(1, min(self.workers, self._left.total()))

    @property
    def _done(self) -> int:
        return self._total - self._left.total()


def _kind(job: Job) -> tuple[str, str]:
    return job.grid["dataset"], job.grid["method"]


def _verdict(cell: Cell) -> str:
    if cell.status == "completed":
        saved = accounts(cell.figures["saved"] or 0)
        return f"saves {saved}, picked in {cell.seconds:.2f} s ({cell.timing})."
    return f"{'INF' if cell.status == 'inf' else cell.status}. {cell.error or ''}".strip()
