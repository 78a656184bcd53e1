"""What a sweep's report measures, and how it words a mean."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from cli.reports.cutting import shortened
from cli.reports.model import PAPER
from db.comparing.matches import Contest
from db.comparing.points import GAPS, Point, Summary, figure, seconds
from db.store.sweeps import Cell
from imin_core.wording.answer import PAPER_RATIO_MEANING
from imin_core.wording.figures import accounts, at_least, proved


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
    is_signed: bool = False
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


def signed(number: float) -> str:
    return ("+" if number > 0 else "−" if number else "") + accounts(abs(number))


def lead_over(baseline: str, contests: Iterable[Contest]) -> Measure:
    """`baseline` is that method's name in the report."""
    leads: dict[int | None, float] = {m.rival.id: m.lead for c in contests for m in c.matches}
    return Measure(
        "lead",
        "Differences",
        f"Lead over {shortened(baseline, 16)} (%)",
        f"The lead over {baseline}, in percent,",
        lambda cell: leads.get(cell.run_id),
        best=None,
        number=signed,
        is_signed=True,
        remark=f"Curves that lie close hide one another, so here each cell is set against "
        f"{baseline} on the same sources. Its lead is the difference in saving or, under a target, "
        f"in cost, as a percentage of the larger of the two. Above 0, it beats {baseline}.",
    )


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
    "The budget below which no blocks can reach the target, protected ones aside, as each run "
    "proved it with confidence 1 − δ,",
    figure("budget_needed_at_least"),
    best=None,
    number=at_least,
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
    "The proved share of the best saving within each run's limits",
    figure("certified_ratio"),
    best=None,
    number=proved,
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
    number=proved,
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
