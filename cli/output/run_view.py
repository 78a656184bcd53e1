"""Prints one run: its answer after it has finished, and more of it for `imin show`."""

import sys
from dataclasses import asdict
from typing import Any

from cli.output.command_line import LONGEST_COMMAND, command_of
from cli.output.formats import duration, local_time, percent
from cli.output.render import (
    Column,
    Format,
    heading,
    note,
    paragraph,
    render,
    render_record,
    say,
    size,
)
from db.queries.lookup import find_run
from db.queries.method_sources import stored_method
from db.queries.stored_run import Json, StoredRun, StoredStage
from imin_core.errors import InputError
from imin_core.model.account_table import AccountTable
from imin_core.running.parameters import LIMITS
from imin_core.wording.answer import describe
from imin_core.wording.figures import accounts, at_least, at_most, counted, printable, proved, shown
from imin_core.wording.problem import describe_problem, option_words

_PICKS_AT_A_GLANCE = 10
STAGES = (
    Column("name", "stage"),
    Column("status", "status"),
    Column("seconds", "time", duration),
    Column("peak_memory", "peak memory", size),
    Column("samples", "samples"),
    Column("cache", "cache"),
)
_STREAMS = (
    Column("stage", "stage"),
    Column("name", "stream"),
    Column("kind", "kind"),
    Column("samples", "samples"),
    Column("steps", "steps"),
    Column("bytes", "size", size),
)
PICK = (Column("position", "#"), Column("label", "blocker"))
SAVINGS = (
    Column("added", "saves further", accounts),
    Column("saved", "saved so far", accounts),
    Column("saved_margin", "± (95%)", at_most),
)
REASONS = (
    Column("heard", "hears it", percent),
    Column("loss", "lost if left out", accounts),
    Column(
        "shields",
        "shields most",
        lambda shields: ", ".join(f"{s['label']} ({percent(s['chance'])})" for s in shields) or "-",
    ),
)
_CANDIDATES = (
    Column("stage", "stage"),
    Column("saved", "saves about", accounts),
    Column("ratio", "own ratio", proved),
    Column("blockers", "blockers, in pick order"),
)
ROUNDS = (
    Column("stage", "stage"),
    Column("round", "round"),
    Column("samples", "samples"),
    Column("lower", "lower bound", at_least),
    Column("upper", "upper bound", at_most),
    Column("ratio", "ratio", proved),
)


def print_run(reference: str | int, output: Format) -> None:
    """Print a run's answer, or why it has none."""
    run = find_run(reference)
    if output == Format.TABLE:
        _print_answer(run)
        note(f"For its stages and what each blocker saves: imin show {run.id}")
    else:
        render_record(run.as_json(), output)
        for sentence in run.notes:
            note(f"Note: {sentence}")


def print_overview(run: StoredRun) -> None:
    """What fits a screen or two, however many are blocked."""
    _print_answer(run)
    picks = [pick.as_json() for pick in run.picks[:_PICKS_AT_A_GLANCE]]
    part = f" (the first {len(picks)} of {len(run.picks):,})" * (len(picks) < len(run.picks))
    _print_table(f"What each further blocker saves{part}", picks, *PICK, *SAVINGS)
    _print_table("Stages", [*map(stage_row, run.stages)], *STAGES)
    say()
    note(
        f"For every blocker with its reasons, the bounds and the options: imin show {run.id} --all"
    )


def print_in_full(run: StoredRun) -> None:
    _print_answer(run)
    picks = [pick.as_json() for pick in run.picks]
    _print_table("What each further blocker saves", picks, *PICK, *SAVINGS)
    if run.lacks_reasons:
        say()
        paragraph(lacks(run, "the reasons for each block"))
    else:
        _print_table("Why each is on the list", picks, *PICK, *REASONS)
    _print_table("Stages", [*map(stage_row, run.stages)], *STAGES)
    if len(run.picks_by_stage) > 1 or run.answer is None:
        _print_table("Candidates", _candidate_rows(run), *_CANDIDATES)
    _print_table(f"Bounds by round, in {measured_in(run)} saved", round_rows(run), *ROUNDS)
    _print_table("Samples read", [*map(asdict, run.streams)], *_STREAMS)
    heading("Parameters")
    render_record(parameter_words(run), Format.TABLE)
    heading("Record")
    render_record(record_words(run), Format.TABLE)


def print_source(run: StoredRun, output: Format) -> None:
    if (method := stored_method(run.id)) is None:
        raise InputError(
            f"Run {run.id} used {run.method}, which is built in. Only a method of your own has a "
            "stored source."
        )
    if output != Format.TABLE:
        record = {"run_id": run.id, "method": method.name, "file": method.path}
        render_record(record | {"source": method.source}, output)
    elif sys.stdout.isatty():
        say(method.source.expandtabs().removesuffix("\n"))
    else:
        sys.stdout.buffer.write(method.to_bytes())


def print_command(run: StoredRun, output: Format) -> None:
    if len((command := command_of(run)).encode()) > LONGEST_COMMAND:
        note(f"The lists and tables of run {run.id} are too long for a shell, but they are stored.")
        command = f"imin rerun {run.id}"
    if output == Format.TABLE:
        say(command)
    else:
        render_record({"run_id": run.id, "command": command}, output)


def title_of(run: StoredRun) -> str:
    name = f" ({run.name})" if run.name else ""
    return f"Run {run.id}{name} on {run.dataset}"


def measured_in(run: StoredRun) -> str:
    return "value" if run.asked.has_values else "accounts"


def cut_title(run: StoredRun) -> str:
    return "cut beyond the sources" if run.targets_a_share else "cut"


def lacks(run: StoredRun, what: str) -> str:
    """A word on what a run of the first release did not store."""
    return (
        f"Run {run.id} was stored by an earlier release of imin, and lacks {what}. "
        f"`imin rerun {run.id}` makes a run with them."
    )


def round_rows(run: StoredRun) -> list[Json]:
    return [{"stage": stage, **row} for stage in run.rounds for row in run.round_rows(stage)]


def stage_row(stage: StoredStage) -> Json:
    row = {column.key: getattr(stage, column.key, None) for column in STAGES}
    if stage.status == "cached":
        return row | {"seconds": None, "cache": f"from run {stage.cached_from or 'elsewhere'}"}
    reused = stage.reused_chunks
    return row | {"cache": f"{counted(reused, 'chunk')} of samples" if reused else None}


def parameter_words(run: StoredRun) -> Json:
    """Parameters under their options' names, with the sources whether named or drawn."""
    options = vars(run.asked) | {"sources": run.sources}
    unused = {
        "blockers",
        "logged_starts",
        "log",
        *(name for name in LIMITS if options[name] is None),
    }
    if run.asked.has_start:
        unused.add("draw_sources")
    return {
        name.replace("_", "-"): setting_words(value)
        for name, value in options.items()
        if name not in unused
    }


def setting_words(value: Any) -> Any:
    """An option's value, as text or as a list of texts. Numbers keep every digit."""
    if isinstance(value, AccountTable):
        value = value.brief()
    if isinstance(value, dict):
        return f"{counted(value['rows'], 'row')} (table {value['digest'][:8]})"
    if isinstance(value, list | tuple):
        return list(map(shown, value))
    return str(value) if type(value) in (int, float) else value


def problem_words(run: StoredRun) -> str | None:
    """How its problem differs from the plain one."""
    return option_words(run.asked, run.asked.kind) or None


def run_time(run: StoredRun, mark: str = "cached") -> str | None:
    if run.seconds is None:
        return None
    return duration(run.seconds) + (f" ({mark})" if run.used_cache else "")


def record_words(run: StoredRun) -> Json:
    record = {
        "started": local_time(run.started_at),
        "repeats run": run.repeats and str(run.repeats),
        "sweep": run.sweep,
        "tags": run.tags,
        "came from": run.came_from,
        "method's file": run.method_file,
        "method's digest": run.method_digest,
        "graph digest": run.dataset_digest,
        "flow run": run.flow_run_id,
        "versions": run.versions,
    }
    return {name: value for name, value in record.items() if value}


def _print_answer(run: StoredRun) -> None:
    took = f" in {run_time(run, 'used the cache')}" if run.status == "completed" else ""
    paragraph(f"{printable(title_of(run))}: {run.status}{took}.")
    paragraph(" ".join(describe_problem(run.asked, run.sources)))
    if run.answer is not None:
        say()
        for sentence in describe(run):
            paragraph(sentence)
    for sentence in run.notes:
        paragraph(f"Note: {sentence}")
    if run.error:
        # A traceback keeps its lines.
        (say if "\n" in run.error else paragraph)(f"Error: {run.error}")
    if run.note:
        paragraph(f"Your note: {run.note}")
    if run.replaced_by:
        paragraph(f"Run {run.replaced_by} has replaced it.")
    elif run.status not in ("completed", "running"):
        paragraph(f"`imin rerun {run.id}` repeats it and reuses the stages that finished.")


def _print_table(title: str, rows: list[Json], *columns: Column) -> None:
    if rows:
        heading(title)
        render(rows, columns, Format.TABLE)


def _candidate_rows(run: StoredRun) -> list[Json]:
    figures = {stage.name: stage.figures or {} for stage in run.stages}
    choice = figures.get("choose", {})
    return [
        {
            "stage": f"{stage} (chosen)" if stage == choice.get("winner") else stage,
            "saved": choice.get(f"saved_{stage}"),
            "ratio": figures[stage].get("ratio"),
            "blockers": list(map(shown, picks)),
        }
        for stage, picks in run.picks_by_stage.items()
        if stage != "choose"
    ]
