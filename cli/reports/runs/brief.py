"""One run on one or two sheets, for a reader who must act on it and knows no theory."""

from collections.abc import Iterator, Mapping
from functools import partial

from cli.output.formats import local_time, percent
from cli.output.render import Column, worded
from cli.output.run_view import cut_title, title_of
from cli.reports.cutting import shortened
from cli.reports.model import Block, Figure, Report, Section, Table
from cli.reports.runs.advice import large_outbreaks, picks_that_pay, why_no_more_pays
from cli.reports.runs.assumptions import assumptions
from cli.reports.runs.over_time import reach_over_time
from cli.reports.runs.reasons import picks_table, reasons_table
from cli.reports.runs.run_figures import draw_returns
from cli.reports.runs.subject import Subject
from cli.reports.runs.vocabulary import Vocabulary
from db.comparing.scenarios import Scenario, cut_of, stored_busiest, stored_scenarios
from db.queries.stored_run import StoredRun
from imin_core.running.plan import BUSIEST
from imin_core.wording.answer import (
    describe_proof,
    describe_saving,
    describe_target,
    lead_of,
    replay_of,
)
from imin_core.wording.figures import accounts, counted, rounded_down, share
from imin_core.wording.problem import unit_of
from imin_core.wording.scenarios import AS_ASSUMED, describe_scenarios

# With these limits in characters, a run fits on two sheets. An e-mail address stays whole.
_LONGEST_LABEL, _LONGEST_NAME, _LONGEST_TITLE = 64, 28, 120
_LONGEST_LIST, _LARGEST_TABLE, _LONGEST_COMMAND = 400, 900, 300
# The picks that are explained, and the shielded accounts named for each. The first to fit counts.
_LAYOUTS = ((12, 3), (12, 2), (12, 1), (10, 1), (7, 1), (5, 1), (3, 1))
_MOST_SCENARIOS = 6
_LEAST_SHIELDING = 0.05  # A smaller chance is no reason to name an account.


def brief_of_run(
    run: StoredRun,
    names: Mapping[str, str] | None = None,
    title: str | None = None,
    about: str = "rumour",
) -> Report:
    """Of a scored run. The scenarios and the busiest list are those that are stored."""
    assert run.saving is not None
    words = Vocabulary.of(about, run.asked.block)
    subject = Subject(run, names or {}, _LONGEST_LABEL, _LONGEST_NAME, words)
    parts = {
        lead_of(run).removesuffix("."): _answer(subject),
        "What to block, and why": _picks(subject),
        "What if our assumptions are wrong?": _scenarios(subject),
        "Where a larger budget stops paying": _returns(subject),
        "How often a large outbreak still happens": _outbreaks(subject),
        "What we assumed": [*assumptions(subject), subject.made_by(_LONGEST_COMMAND)],
    }
    sections = [Section(words(heading), list(blocks)) for heading, blocks in parts.items()]
    return Report(
        shortened(title or f"{words('Containing the rumour in')} {run.dataset}", _LONGEST_TITLE),
        f"{shortened(title_of(run), _LONGEST_TITLE)}, {local_time(run.started_at)}. Figures are "
        f"averages over {counted(run.saving.simulations, 'simulated outbreak')}.",
        [section for section in sections if section.blocks],
        is_brief=True,
    )


def _answer(subject: Subject) -> Iterator[Block]:
    run, words = subject.run, subject.words
    if run.replay:
        yield words(" ".join(replay_of(run)[1:]))
        yield "All the figures that follow come from a model. Where they differ, go by those above."
    saving = describe_saving(run)[0 if run.replay else 1 :]
    sentences = [*saving, *describe_proof(run)[:1], *describe_target(run)]
    if subject.costs:
        sentences.append(f"These blocks cost {worded(run.cost)} in all.")
    if run.answer and run.method != BUSIEST and (busiest := stored_busiest(run)):
        count = len(busiest.answer or ())
        obvious = f"the {count:,} busiest {subject.noun}s" if count != 1 else "the busiest one"
        theirs, ours = (share(cut_of(one, run)) for one in (busiest, run))
        cut = "about the same cut" if theirs == ours else f"a cut of {theirs} in place of {ours}"
        sentences.append(f"The obvious choice, blocking {obvious}, would give {cut}.")
    yield words(" ".join(sentences))
    if any("score" in note.code for note in run.remarks):
        yield "The averages are less certain than usual here, so go by the interval."
    if run.notes:
        yield f"The full report has {counted(len(run.notes), 'technical note')} on this answer."


def _picks(subject: Subject) -> Iterator[Block]:
    if not (picks := subject.run.picks):
        return
    for table in (_explained(subject, *layout) for layout in _LAYOUTS):
        if sum(len(cell) for row in table.cells for cell in row) <= _LARGEST_TABLE:
            break
    yield table
    if subject.lacks_reasons:
        yield subject.lacks_reasons
    if rest := [pick.name for pick in picks[len(table.rows) :]]:
        yield (
            f"{subject.words('Also block:')} {subject.listed(rest, _LONGEST_LIST)}. The full "
            f"report has all {len(picks):,}."
        )


def _explained(subject: Subject, picks: int, shielded: int) -> Table:
    if not subject.lacks_reasons:
        return reasons_table(subject, picks, shielded, _LEAST_SHIELDING)
    caption = "In the order picked, with what each saves beyond those before it."
    added = [Column("added", "saves further", accounts)]
    return picks_table(subject, "blockers", caption, added, picks)


def _scenarios(subject: Subject) -> Iterator[Block]:
    run, words = subject.run, subject.words
    if not (others := stored_scenarios(run)):
        yield "No other assumptions were tried. The figures cover only the luck of the simulations."
        return
    # If not all fit, those in which the list does worst are the ones to know.
    worst = sorted(others, key=lambda one: cut_of(one.run, run))[:_MOST_SCENARIOS]
    shown = [Scenario(AS_ASSUMED, run), *(one for one in others if one in worst)]
    columns = [
        Column("scenario", "scenario", words),
        Column("spread_before", words(f"{subject.unit} reached"), accounts),
        Column("spread_after", "with this list", accounts),
        Column("cut", words(cut_title(run)), share),
        Column("certified_ratio", "share of the best", _at_least_percent),
    ]
    caption = "The same list under other assumptions."
    if len(worst) < len(others):
        caption += f" Of {len(others):,} that were tried, these give the smallest cuts."
    yield Table("scenarios", caption, columns, [scenario.as_json(run) for scenario in shown])
    yield words(describe_scenarios([run, *(scenario.run for scenario in others)]))


def _at_least_percent(ratio: float) -> str:
    return f"at least {rounded_down(100 * ratio, 0):g}%"


def _returns(subject: Subject) -> Iterator[Block]:
    picks = subject.run.picks
    added = [pick.added for pick in picks]
    if not (paying := picks_that_pay(added, subject.costs)):
        return
    for_cost = " for its cost" if subject.costs else ""
    if paying < len(picks):
        saved = picks[paying - 1].saved
        spent = f", which cost {worded(subject.budgets.item(paying))}" if subject.costs else ""
        text = (
            f"After {counted(paying, 'block')}{spent}. Up to there the list saves "
            f"{subject.amount(saved)}, or {percent(saved / picks[-1].saved)} of its whole saving. "
            f"Each further block adds less than a tenth of what the best one does{for_cost}."
        )
    elif reason := why_no_more_pays(subject.run):
        text = f"At the end of this list. {reason}"
    else:
        text = (
            f"Not within this budget. The last block still saves {subject.amount(added[-1])}, at "
            f"least a tenth of what the best one does{for_cost}. A larger budget was not tried, "
            "and may well pay."
        )
    yield subject.words(text)
    if len(picks) > 1 and not reach_over_time(subject, 0):  # Two figures would take a third sheet.
        caption = "The rumour's reach, sources included, as more of the list is blocked."
        yield Figure("returns", subject.words(caption), partial(draw_returns, subject, paying))


def _outbreaks(subject: Subject) -> Iterator[Block]:
    assert subject.score is not None
    before, after = subject.score["before"], subject.score["after"]
    sentences = subject.if_it_starts
    for large in large_outbreaks(before, after):
        still = f"that happens {percent(large.after)} of the time"
        sentences.append(
            f"Without these blocks, an outbreak reaches {worded(large.size)} "
            f"{unit_of(subject.run.asked)} or more {percent(large.before)} of the time. With them, "
            f"{still if large.after else f'none of the {len(after):,} simulated outbreaks did'}."
        )
        if not large.after:  # Nor did a larger one.
            break
    yield subject.words(" ".join(sentences))
    if figure := reach_over_time(subject, 1.9):
        yield figure
