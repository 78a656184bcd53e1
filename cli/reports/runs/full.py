"""The report of one run, from what is stored."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from cli.output.formats import duration, percent
from cli.output.render import Column
from cli.output.run_view import (
    ROUNDS,
    SAVINGS,
    STAGES,
    parameter_words,
    record_words,
    round_rows,
    stage_row,
    title_of,
)
from cli.reports.model import PAPER, Block, Figure, Report, Section, Table, settings_table
from cli.reports.runs.over_time import reach_over_time
from cli.reports.runs.picture import MOST_NAMED, draw_picture, picture_of
from cli.reports.runs.reasons import picks_table, reasons_table
from cli.reports.runs.run_figures import draw_cascades, draw_rounds, draw_saving
from cli.reports.runs.subject import Subject
from db.queries.reach import reach_of
from db.queries.stored_run import StoredRun
from db.store.datasets import load_graph
from imin_core.running.parameters import LIMITS
from imin_core.wording.answer import (
    PAPER_RATIO_MEANING,
    describe_bound,
    describe_proof,
    describe_saving,
    describe_target,
    headline,
    lead_of,
    picks,
    ratio_meaning,
    replay_of,
    telling_bound,
)
from imin_core.wording.figures import accounts, at_least, at_most, counted, proved
from imin_core.wording.problem import budget_words, describe_problem, option_words

_MOST_SAVED_LISTED = 20
_LONGEST_COMMAND = 2000
_BOUNDS = {
    "lsbm": "LSBM bounds a quantity that never exceeds the saving; its ratio is the paper's claim.",
    "gsbm": "GSBM bounds a quantity that is never below the saving.",
    "opbm": "OPBM bounds a quantity that never exceeds the saving.",
    "certify": "The certificate bounds the true saving of the answer and of the best blockers.",
}
_FIGURES = (
    Column("spread_before", "reached before", accounts),
    Column("spread_after", "reached after", accounts),
    Column("saved", "saved", accounts),
    Column("optimum_bound", "best saving at most", at_most),
    Column("cost", "cost"),
    Column("budget_needed_at_least", "budget needed at least", at_least),
    Column("certified_ratio", "certified ratio", proved),
    Column("paper_ratio", "paper's ratio", proved),
)
_PERCENTILES = {"smallest": 0, "p25": 25, "median": 50, "p75": 75, "p95": 95, "largest": 100}


def report_of_run(run: StoredRun, names: Mapping[str, str] | None = None) -> Report:
    """A run that did not complete gets the sections that its finished stages allow."""
    subject = Subject(run, names or {})
    parts: dict[str, Iterable[Block]] = {
        "The answer": _answer(subject),
        "The problem": _problem(subject),
        "Saving against budget": _saving(subject),
        "Why each is on the list": _reasons(subject),
        "Who is saved": _saved(subject),
        "Reach over time": filter(None, [reach_over_time(subject, 2.9)]),
        "Cascades before and after": _cascades(subject),
        "Bounds by round": _bounds(subject),
        "How it was made": [*_making(run), subject.made_by(_LONGEST_COMMAND)],
    }
    sections = [Section(title, list(blocks)) for title, blocks in parts.items()]
    others = [name for name in run.asked.kind if name not in LIMITS]
    facts = [f"Method {run.method}", budget_words(run.asked), option_words(run.asked, others)]
    if dataset := subject.dataset:
        facts.append(f"{counted(dataset.nodes, 'account')} and {counted(dataset.arcs, 'arc')}")
    about = f"{', '.join(filter(None, facts))}. Status: {run.status}."
    return Report(
        lead_of(run).removesuffix(".") if run.saving else title_of(run),
        f"{title_of(run)}. {about}" if run.saving else about,
        [section for section in sections if section.blocks],
    )


def _answer(subject: Subject) -> Iterator[Block]:
    run = subject.run
    if run.status == "running":
        yield "This run has not ended, so it has no answer yet."
    elif run.status != "completed":
        yield (
            f"This run has no answer: its status is {run.status}. The command imin rerun "
            f"{run.id} repeats it and reuses the stages that finished."
        )
    if run.error:
        yield f"Error: {run.error}"
    if run.saving:
        if run.replay:
            yield " ".join(replay_of(run)[1:])
            yield headline(run)
        yield picks(run)
        yield " ".join([*describe_saving(run)[1:], *describe_proof(run), *describe_target(run)])
    yield from (f"Note: {sentence}" for sentence in run.notes)
    if run.saving:
        keys = ("id", "dataset", "method", "k", "sources", "saved_low", "saved_high", "delta")
        caption = (
            f"{subject.unit.capitalize()} reached and saved, on average, the sources included. "
            f"{ratio_meaning([run])} So do the bounds."
        )
        if run.paper_ratio is not None:
            caption += f" {PAPER_RATIO_MEANING} The paper is {PAPER}."
        record = {key: getattr(run, key) for key in (*keys, *(column.key for column in _FIGURES))}
        row = record | {"optimum_bound": telling_bound(run), "cost": subject.costs and run.cost}
        columns = [column for column in _FIGURES if row[column.key] is not None]
        yield Table("answer", caption, columns, [row], [record])


def _problem(subject: Subject) -> Iterator[Block]:
    sources = list(map(subject.named, subject.run.sources or ()))
    yield " ".join(describe_problem(subject.run.asked, sources))
    yield (
        f"{subject.what_blocking_does} An account is saved if the rumour would have reached it "
        "and now does not."
    )


def _saving(subject: Subject) -> Iterator[Block]:
    run = subject.run
    if run.saving is None:
        return
    if not run.picks:
        yield "Nobody is blocked, so nobody is saved."
        return
    caption = (
        "What the first blocks of this run save together, with a 95% interval at each budget, "
        f"from {counted(run.saving.simulations, 'simulated cascade')}."
    )
    if telling_bound(run) is not None:
        caption += f" {describe_bound(run)} That holds for a smaller budget too, if less tightly."
    yield Figure("saving", caption, partial(draw_saving, subject))
    caption = f"The blocks in pick order, and the {subject.unit} saved given those before each."
    yield picks_table(subject, "blockers", caption, SAVINGS)


def _reasons(subject: Subject) -> Iterator[Block]:
    if subject.run.picks:
        yield subject.lacks_reasons or reasons_table(
            replace(subject, longest_label=64, longest_name=28)
        )


def _saved(subject: Subject) -> Iterator[Block]:
    run = subject.run
    if not run.picks:
        return
    if subject.dataset is None:
        yield "The data set was removed. Ingest the same graph again to see its accounts here."
        return
    graph = load_graph(subject.dataset)
    reach = reach_of(run, graph.labels)
    assert reach is not None
    chances = reach.saved.copy()
    chances[graph.labels.find_all(run.blockers)] = 0
    ranked = np.argsort(-chances, kind="stable")[:_MOST_SAVED_LISTED].tolist()
    saved_in = {node: chances.item(node) for node in ranked if chances[node]}
    if subject.noun == "account":
        caption = (
            "The sources, the blockers that save most, and the unblocked accounts that are saved "
            f"most often; at most {MOST_NAMED} of each are named. Bars compare the figures within "
            "a column. All arcs from a named account to one in the next column are drawn. An "
            "account with no such arc is joined to the nearest source or blocker."
        )
        if run.asked.suspects or run.asked.one_of:
            caption += " Unblocked accounts that may start it stand among the sources."
        if run.asked.follows_times:
            caption += " The lines show who met whom, whatever the order of time."
        picture = picture_of(graph, subject, saved_in)
        yield Figure("accounts", caption, partial(draw_picture, picture))
    if saved_in:
        columns = (
            Column("label", "account", subject.named),
            Column("share", "cascades saved in", percent),
        )
        rows = [{"label": graph.labels[node], "share": share} for node, share in saved_in.items()]
        # The file keeps its released name, though "protected" means "may not be blocked".
        yield Table("protected", "The unblocked accounts that are saved most often.", columns, rows)


def _cascades(subject: Subject) -> Iterator[Block]:
    if (sizes := subject.score) is None:
        return
    before, after = sizes["before"], sizes["after"]
    yield from subject.if_it_starts
    if before.min() == before.max() == after.min():
        size = before.item(0)
        reach = subject.amount(size) if subject.unit == "value" else counted(size, "account")
        yield f"Every simulated cascade reaches {reach}."
        return
    caption = (
        f"The sizes of {counted(len(before), 'simulated cascade')}, sources included. A cascade is "
        "one way in which the rumour may spread; each was played without and with the blocks."
    )
    yield Figure("cascades", caption, partial(draw_cascades, before, after, subject.unit))
    rows = [
        {"blocking": name, "mean": float(sizes[name].mean())}
        | {
            key: np.percentile(sizes[name], rank, method="inverted_cdf").item()
            for key, rank in _PERCENTILES.items()
        }
        for name in ("before", "after")
    ]
    columns = [Column("blocking", "blocking"), Column("mean", "mean", accounts)]
    columns += [Column(key, f"{key[1:]}%" if key[0] == "p" else key) for key in _PERCENTILES]
    caption = f"{subject.unit.capitalize()} reached by a cascade: mean and percentiles."
    yield Table("cascades", caption, columns, rows)


def _bounds(subject: Subject) -> Iterator[Block]:
    if not (rounds := subject.run.rounds):
        return
    panels = {"Certificate" if name == "certify" else name.upper(): rounds[name] for name in rounds}
    caption = " ".join(
        [
            "Each round has more samples. A title gives the ratio that the last round shows.",
            *(_BOUNDS[stage] for stage in rounds if stage in _BOUNDS),
        ]
    )
    yield Figure("bounds", caption, partial(draw_rounds, panels, subject.unit))
    caption = f"The bounds of each round, in {subject.unit} saved."
    yield Table("bounds", caption, ROUNDS, round_rows(subject.run))


def _making(run: StoredRun) -> Iterator[Block]:
    if run.seconds is not None and run.status == "completed":
        cached = ", but it used stored results, so that is no timing" if run.used_cache else ""
        yield f"The run took {duration(run.seconds)}{cached}."
    if run.stages:
        caption = "The stages. One that took anything from the cache does not show its full cost."
        yield Table("stages", caption, STAGES, list(map(stage_row, run.stages)))
    yield settings_table("parameters", "Parameters.", parameter_words(run))
    record = record_words(run)
    versions = record.pop("versions", {})
    yield settings_table("record", "The record of the run, and versions.", record | versions)
