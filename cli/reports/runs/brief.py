"""One run on one or two sheets, for a reader who must act on it and knows no theory."""

from collections.abc import Iterator, Mapping
from functools import partial

from cli.output.formats import local_time, percent
from cli.output.render import Column, worded
from cli.reports.model import Block, Figure, Report, Section, Table, shortened
from cli.reports.runs.advice import large_outbreaks, picks_that_pay
from cli.reports.runs.reasons import picks_table, reasons_table
from cli.reports.runs.run_figures import draw_returns
from cli.reports.runs.subject import Subject, name_of
from db.queries.run_queries import run_json
from imin_core.errors import InputError
from imin_core.running.problem_wording import describe_problem
from imin_core.running.wording import (
    accounts,
    counted,
    describe_proof,
    describe_saving,
    headline,
    least_budget,
)

# With these limits in characters, any run fits on two sheets.
_LONGEST_NAME, _LONGEST_LIST, _LARGEST_TABLE = 28, 500, 1200
# The picks that are explained, and the shielded accounts named for each. The first to fit counts.
_LAYOUTS = ((15, 3), (15, 2), (12, 2), (12, 1), (10, 1), (7, 1), (5, 1))
_MODELS = {
    "cascade": "An account that hears the rumour gets one try at passing it along each of its "
    "links (arcs), and each try succeeds by chance.",
    "threshold": "An account takes the rumour up once enough of those who reach it have done so. "
    "Each link (arc) has a weight, and how much is enough varies by chance.",
}


def brief_of_run(run_id: int, names: Mapping[str, str] | None = None) -> Report:
    subject = Subject(run := run_json(run_id), names or {})
    if run["saved"] is None:
        raise InputError(
            f"Run {run_id} ({run['status']}) has no answer to act on. Without --brief, the report "
            "shows how far it got."
        )
    parts = {
        "What to block, and why": _picks(subject),
        "How sure we are": _certainty(subject),
        "Where a larger budget stops paying": _returns(subject),
        "How often a large outbreak still happens": _outbreaks(subject),
        "What we assumed": _assumptions(subject),
    }
    sections = [Section(title, list(blocks)) for title, blocks in parts.items()]
    return Report(
        headline(run).removesuffix("."),
        f"{subject.title}, {local_time(run['started_at'])}. Figures are averages over "
        f"{counted(run['simulations'], 'simulated outbreak')}.",
        [section for section in sections if section.blocks],
        is_brief=True,
    )


def _picks(subject: Subject) -> Iterator[Block]:
    run = subject.run
    if not (rows := run["savings"]):
        return
    cost = [f"These blocks cost {worded(run['cost'])} in all."] if subject.costs else []
    if sentences := cost + least_budget(run):
        yield " ".join(sentences)
    tables = (_explained(subject, *layout) for layout in _LAYOUTS)
    for table in tables:
        if sum(len(cell) for row in table.cells for cell in row) <= _LARGEST_TABLE:
            break
    yield table
    if subject.lacks_reasons:
        yield subject.lacks_reasons
    if rest := [name_of(row) for row in rows[len(table.rows) :]]:
        yield (
            f"Also block: {subject.listed(rest, _LONGEST_LIST, _LONGEST_NAME)}. The full report "
            f"has all {len(rows):,}."
        )


def _explained(subject: Subject, picks: int, shielded: int) -> Table:
    if not subject.lacks_reasons:
        return reasons_table(subject, picks, shielded, _LONGEST_NAME)
    caption = "In the order picked. Each saves further accounts, given those before it."
    added = [Column("added", "saves further", accounts)]
    return picks_table(subject, "blockers", caption, added, picks, _LONGEST_NAME)


def _certainty(subject: Subject) -> Iterator[Block]:
    run = subject.run
    _, interval = describe_saving(run)
    yield " ".join([interval, *describe_proof(run)[:1]])
    yield from (f"Note: {shortened(note, _LONGEST_LIST)}" for note in run["notes"])
    yield "This covers the luck of the simulations. It does not cover errors in the assumptions."


def _returns(subject: Subject) -> Iterator[Block]:
    run, rows = subject.run, subject.run["savings"]
    added = [row["added"] for row in rows]
    if not (paying := picks_that_pay(added, subject.costs)):
        return
    for_cost = " for its cost" if subject.costs else ""
    if paying < len(rows):
        saved = rows[paying - 1]["saved"]
        spent = f", which cost {worded(subject.budgets.item(paying))}" if subject.costs else ""
        yield (
            f"After {counted(paying, 'block')}{spent}. Up to there the list saves "
            f"{subject.amount(saved)}, or {percent(saved / run['saved'])} of its whole saving. "
            f"Each further block adds less than a tenth of what the best one does{for_cost}."
        )
    else:
        yield (
            f"Not within this budget. The last block still saves {subject.amount(added[-1])}, at "
            f"least a tenth of what the best one does{for_cost}. A larger budget was not tried, "
            "and may well pay."
        )
    if len(rows) > 1:
        caption = "The rumour's reach as the list is blocked, one after another."
        yield Figure("returns", caption, partial(draw_returns, subject, paying))


def _outbreaks(subject: Subject) -> Iterator[Block]:
    assert subject.score is not None
    before, after = subject.score["before"], subject.score["after"]
    large, *others = outbreaks = large_outbreaks(before, after)
    still = (
        f"that happens {percent(large.after)} of the time"
        if large.after
        else f"none of the {len(after):,} simulated outbreaks did"
    )
    unit = "in value" if subject.unit == "value" else "accounts"
    yield (
        f"Without these blocks, an outbreak reaches {worded(large.size)} {unit} or more "
        f"{percent(large.before)} of the time. With them, {still}."
    )
    if others:
        columns = [
            Column("size", f"{subject.unit} reached", lambda size: f"{worded(size)} or more"),
            Column("before", "without these blocks", percent),
            Column("after", "with them", lambda share: percent(share) if share else "not seen"),
        ]
        rows = sorted(map(vars, outbreaks), key=lambda row: row["size"])
        yield Table("outbreaks", "The chance of an outbreak of each size.", columns, rows)


def _assumptions(subject: Subject) -> Iterator[Block]:
    sources = [subject.named(label, _LONGEST_NAME) for label in subject.run["sources"]]
    start, spreading, *rest = describe_problem({**subject.run, "sources": sources})
    yield f"{start} Its reach counts them too."
    spreading = f"{_MODELS[subject.asked.get('model', 'cascade')]} {spreading}"
    if subject.asked["probability"] == "in-degree":
        spreading += " So the more accounts someone listens to, the less each of them counts."
    yield spreading
    yield " ".join([subject.what_blocking_does, *rest])
    yield "Blocks are in place before the rumour spreads, and the network is as it was recorded."
