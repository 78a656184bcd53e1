"""One run on one or two sheets, for a reader who must act on it and knows no theory."""

from collections.abc import Iterator, Mapping
from functools import partial

from cli.output.formats import local_time, percent
from cli.output.render import Column, worded
from cli.output.run_view import title_of
from cli.reports.cutting import shortened
from cli.reports.model import Block, Figure, Report, Section, Table
from cli.reports.runs.advice import large_outbreaks, picks_that_pay, why_no_more_pays
from cli.reports.runs.reasons import picks_table, reasons_table
from cli.reports.runs.run_figures import draw_returns
from cli.reports.runs.subject import Subject
from db.queries.stored_run import StoredRun
from imin_core.errors import InputError
from imin_core.wording.answer import describe_proof, describe_saving, describe_target, headline
from imin_core.wording.figures import accounts, counted
from imin_core.wording.problem import unit_of

# With these limits in characters, a run fits on two sheets. An e-mail address stays whole.
_LONGEST_LABEL, _LONGEST_NAME, _LONGEST_LIST, _LARGEST_TABLE = 64, 28, 500, 1200
# The picks that are explained, and the shielded accounts named for each. The first to fit counts.
_LAYOUTS = ((15, 3), (15, 2), (12, 2), (12, 1), (10, 1), (7, 1), (5, 1), (3, 1))
_MODELS = {
    "cascade": "An account that hears the rumour gets one try at passing it along each of its "
    "links (arcs), and each try succeeds by chance.",
    "threshold": "An account takes the rumour up once enough of those who reach it have done so. "
    "Each link (arc) has a weight, and how much is enough varies by chance.",
}


def brief_of_run(run: StoredRun, names: Mapping[str, str] | None = None) -> Report:
    subject = Subject(run, names or {}, _LONGEST_LABEL, _LONGEST_NAME)
    if run.saving is None:
        raise InputError(
            f"Run {run.id} ({run.status}) has no answer to act on. Without --brief, the report "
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
        f"{title_of(run)}, {local_time(run.started_at)}. Figures are averages over "
        f"{counted(run.saving.simulations, 'simulated outbreak')}.",
        [section for section in sections if section.blocks],
        is_brief=True,
    )


def _picks(subject: Subject) -> Iterator[Block]:
    run = subject.run
    cost = [f"These blocks cost {worded(run.cost)} in all."] if subject.costs else []
    if sentences := cost + describe_target(run):
        yield " ".join(sentences)
    if not run.picks:
        return
    tables = (_explained(subject, *layout) for layout in _LAYOUTS)
    for table in tables:
        if sum(len(cell) for row in table.cells for cell in row) <= _LARGEST_TABLE:
            break
    yield table
    if subject.lacks_reasons:
        yield subject.lacks_reasons
    if rest := [pick.name for pick in run.picks[len(table.rows) :]]:
        yield (
            f"Also block: {subject.listed(rest, _LONGEST_LIST)}. The full report "
            f"has all {len(run.picks):,}."
        )


def _explained(subject: Subject, picks: int, shielded: int) -> Table:
    if not subject.lacks_reasons:
        return reasons_table(subject, picks, shielded)
    caption = "In the order picked. Each saves further accounts, given those before it."
    added = [Column("added", "saves further", accounts)]
    return picks_table(subject, "blockers", caption, added, picks)


def _certainty(subject: Subject) -> Iterator[Block]:
    run = subject.run
    _, interval = describe_saving(run)
    yield " ".join([interval, *describe_proof(run)[:1]])
    yield from (f"Note: {shortened(note, _LONGEST_LIST)}" for note in run.notes)
    yield "This covers the luck of the simulations. It does not cover errors in the assumptions."


def _returns(subject: Subject) -> Iterator[Block]:
    picks = subject.run.picks
    added = [pick.added for pick in picks]
    if not (paying := picks_that_pay(added, subject.costs)):
        return
    for_cost = " for its cost" if subject.costs else ""
    if paying < len(picks):
        saved = picks[paying - 1].saved
        spent = f", which cost {worded(subject.budgets.item(paying))}" if subject.costs else ""
        yield (
            f"After {counted(paying, 'block')}{spent}. Up to there the list saves "
            f"{subject.amount(saved)}, or {percent(saved / picks[-1].saved)} of its whole saving. "
            f"Each further block adds less than a tenth of what the best one does{for_cost}."
        )
    elif reason := why_no_more_pays(subject.run):
        yield f"At the end of this list. {reason}"
    else:
        yield (
            f"Not within this budget. The last block still saves {subject.amount(added[-1])}, at "
            f"least a tenth of what the best one does{for_cost}. A larger budget was not tried, "
            "and may well pay."
        )
    if len(picks) > 1:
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
    unit = unit_of(subject.run.asked)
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
    start, spreading, *rest = subject.problem
    yield f"{start} Its reach counts them too."
    spreading = f"{_MODELS[subject.run.asked.model]} {spreading}"
    if subject.run.asked.probability == "in-degree":
        spreading += " So the more accounts someone listens to, the less each of them counts."
    yield spreading
    yield " ".join([subject.what_blocking_does, *rest])
    yield "Blocks are in place before the rumour spreads, and the network is as it was recorded."
