"""What a sweep's report measures, and how it words a mean."""

from collections.abc import Callable
from dataclasses import dataclass

from cli.output.formats import proved, three_places
from cli.reports.model import PAPER
from db.store.sweeps import Cell
from flows.sweeps.summary import GAPS, Point, Summary, figure, seconds
from imin_core.running.wording import accounts


@dataclass(frozen=True)
class Measure:
    name: str
    title: str
    axis: str
    meaning: str
    of: Callable[[Cell], float | None]
    best: Callable[..., float] = max
    number: Callable[[float], str] = accounts
    is_time: bool = False
    is_ratio: bool = False

    def over(self, point: Point) -> Summary:
        return point.summary(self.of, fresh_only=self.is_time)

    def words(self, summary: Summary) -> str:
        gaps = ", ".join(f"{summary.gaps[gap]:,} {gap}" for gap in GAPS if summary.gaps[gap])
        if summary.mean is None:
            return next(iter(summary.gaps)) if len(summary.gaps) == 1 else gaps or "-"
        words = self.number(summary.mean)
        if summary.sd is not None:
            words += f" ± {summary.sd:,.{len(words.partition('.')[2])}f}"
        return f"{words} ({gaps})" if gaps else words


def own_samples(cell: Cell) -> int | None:
    return sum(n for stage, n in cell.samples.items() if stage not in ("spread", "choose")) or None


SAVING = Measure(
    "saving",
    "Saving",
    "Accounts saved",
    "Accounts saved (the decrease in expected spread)",
    figure("saved"),
)
TIME = Measure(
    "time",
    "Time",
    "Time (s)",
    "Seconds spent picking the blockers, without scoring or certifying them,",
    seconds,
    best=min,
    is_time=True,
)
CERTIFIED_RATIO = Measure(
    "certified-ratio",
    "Certified ratio",
    "Certified ratio",
    "The proved share of the best possible saving",
    figure("certified_ratio"),
    number=proved,
    is_ratio=True,
)
PAPER_RATIO = Measure(
    "paper-ratio",
    "The paper's ratio",
    "Paper's ratio",
    f"The approximation ratio of {PAPER},",
    figure("paper_ratio"),
    number=three_places,
    is_ratio=True,
)
SAMPLES = Measure(
    "samples",
    "Samples",
    "Samples",
    "Samples read to pick the blockers, without those that estimate the spread or choose among "
    "candidates,",
    own_samples,
    best=min,
)
