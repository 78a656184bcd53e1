"""What a sweep's report measures, and how it words a mean."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from cli.output.formats import proved, three_places
from cli.reports.model import PAPER
from db.queries.standings import RATIO_CAVEAT, SHARE_MEANING
from db.store.sweeps import Cell
from flows.sweeps.summary import GAPS, Point, Summary, figure, seconds
from imin_core.running.wording import PAPER_RATIO_MEANING, accounts


@dataclass(frozen=True)
class Measure:
    name: str
    title: str
    axis: str
    meaning: str
    of: Callable[[Cell], float | None]
    best: Callable[..., float] | None = max  # None if it does not rank methods.
    number: Callable[[float], str] = accounts
    is_time: bool = False
    is_ratio: bool = False
    remark: str = ""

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
VALUE_SAVED = replace(
    SAVING,
    axis="Value saved",
    meaning="Value saved (the decrease in expected spread; without values, each account counts 1)",
)
NEEDED = Measure(
    "budget-needed",
    "Budget needed",
    "Budget needed",
    "The blocks, or their cost, with which the target was reached,",
    figure("cost"),
    best=min,
    remark="Under a target every method saves about the same, and the cheapest is the best.",
)
LEAST_NEEDED = Measure(
    "least-budget",
    "Proved least budget",
    "Proved least budget",
    "The budget below which no blocks can reach the target, as each run proved it,",
    figure("budget_needed_at_least"),
    best=None,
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
SHARE_OF_BOUND = Measure(
    "share-of-bound",
    "Share of the bound",
    "Share of the bound",
    "The saving as a share of the tightest bound on the best",
    figure("share_of_bound"),
    number=three_places,
    is_ratio=True,
    remark=SHARE_MEANING,
)
CERTIFIED_RATIO = Measure(
    "certified-ratio",
    "Certified ratio",
    "Certified ratio",
    "The proved share of the best possible saving",
    figure("certified_ratio"),
    best=None,
    number=proved,
    remark=f"{RATIO_CAVEAT} To rank methods, use the saving or the share of the bound.",
    is_ratio=True,
)
PAPER_RATIO = Measure(
    "paper-ratio",
    "The paper's ratio",
    "Paper's ratio",
    f"The approximation ratio of {PAPER},",
    figure("paper_ratio"),
    best=None,
    remark=PAPER_RATIO_MEANING,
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
