"""Prints one run: in a few sentences after it has finished, or in full for `imin show`."""

import sys
from collections.abc import Mapping
from typing import Any

from cli.output.formats import duration, local_time, percent, proved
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
from db.queries.run_queries import run_json
from db.queries.settings import kind_of_problem
from imin_core.errors import InputError
from imin_core.running.parameters import LIMITS
from imin_core.running.problem_wording import budget_words, departures, describe_problem, has_values
from imin_core.running.wording import accounts, counted, describe, printable

Run = Mapping[str, Any]

_MOST_SOURCES_SHOWN = 20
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
SAVINGS = (
    Column("position", "#"),
    Column("label", "blocker"),
    Column("added", "saves further", accounts),
    Column("saved", "saved so far", accounts),
    Column("saved_margin", "± (95%)", accounts),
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
ROUNDS = (
    Column("stage", "stage"),
    Column("round", "round"),
    Column("samples", "samples"),
    Column("lower", "lower bound", accounts),
    Column("upper", "upper bound", lambda bound: accounts(bound, round_up=True)),
    Column("ratio", "ratio", proved),
)


def print_run(reference: str | int, output: Format) -> None:
    """Print a run's answer, or why it has none."""
    run = run_json(reference)
    if output == Format.TABLE:
        _print_answer(run)
        note(f"For stages, bounds and what each blocker saves: imin show {run['id']}")
    else:
        render_record(run, output)
        for sentence in run["notes"]:
            note(f"Note: {sentence}")


def print_in_full(run: Run) -> None:
    _print_answer(run, in_full=True)
    if run["savings"]:
        heading("What each further blocker saves")
        render(run["savings"], SAVINGS, Format.TABLE)
        heading("Why each is on the list")
        if run["savings"][0]["loss"] is None:
            paragraph(lacks(run, "these figures"))
        else:
            render(run["savings"], (*SAVINGS[:2], *REASONS), Format.TABLE)
    if run["stages"]:
        heading("Stages")
        render(map(stage_row, run["stages"]), STAGES, Format.TABLE)
    if len(run["candidates"]) > 1 or (run["candidates"] and run["blockers"] is None):
        heading("Candidates")
        _print_candidates(run)
    if run["rounds"]:
        unit = "value" if has_values(run["parameters"]) else "accounts"
        heading(f"Bounds by round, in {unit} saved")
        render(round_rows(run), ROUNDS, Format.TABLE)
    if run["streams"]:
        heading("Samples read")
        render(run["streams"], _STREAMS, Format.TABLE)
    heading("Parameters")
    render_record(parameter_words(run["parameters"]), Format.TABLE)
    heading("Record")
    render_record(record_words(run), Format.TABLE)


def print_source(reference: str, output: Format) -> None:
    run = find_run(reference)
    if (method := stored_method(run.id)) is None:
        raise InputError(
            f"Run {run.id} used {run.parameters['method']}, which is built in. Only a method of "
            "your own has a stored source."
        )
    if output != Format.TABLE:
        record = {"run_id": run.id, "method": method.name, "file": method.path}
        render_record(record | {"source": method.source}, output)
    elif sys.stdout.isatty():
        say(method.source.expandtabs().removesuffix("\n"))
    else:
        sys.stdout.buffer.write(method.to_bytes())


def lacks(run: Run, what: str) -> str:
    """A word on what a run of release 0.1.0 did not store."""
    return (
        f"Run {run['id']} was stored by an earlier release of imin, and lacks {what}. "
        f"`imin rerun {run['id']}` makes a run with them."
    )


def round_rows(run: Run) -> list[dict[str, Any]]:
    return [{"stage": stage, **row} for stage, rows in run["rounds"].items() for row in rows]


def parameter_words(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Parameters under their options' names. Numbers keep every digit, as they would be typed."""
    unused = {"blockers", "sources", *(name for name in LIMITS if parameters.get(name) is None)}
    if parameters.get("sources") or parameters.get("suspects"):
        unused.add("draw_sources")
    return {
        name.replace("_", "-"): setting_words(value)
        for name, value in parameters.items()
        if name not in unused
    }


def setting_words(value: Any) -> Any:
    """A stored option's value, as text or as a list of texts."""
    if isinstance(value, dict):
        return f"{counted(value['rows'], 'row')} (table {value['digest'][:8]})"
    if isinstance(value, list):
        return [name if isinstance(name, str) else "->".join(name) for name in value]
    return str(value) if isinstance(value, int | float) else value


def problem_words(options: Mapping[str, Any]) -> str | None:
    """How a problem differs from the default one."""
    words = departures(options)
    if "probability" in options:
        words.insert(0, f"p {options['probability']}")
    if "protect" in options:
        words.append(f"{len(options['protect']):,} protected")
    if options.keys() & {"budget", "until_saved"}:
        words.append(budget_words(options))
    return ", ".join(words) or None


def run_time(run: Run, mark: str = "cached") -> str | None:
    if run["seconds"] is None:
        return None
    return duration(run["seconds"]) + (f" ({mark})" if run["used_cache"] else "")


def _print_answer(run: Run, *, in_full: bool = False) -> None:
    name = f" ({printable(run['name'])})" if run["name"] else ""
    took = f" in {run_time(run, 'used the cache')}" if run["status"] == "completed" else ""
    paragraph(f"Run {run['id']}{name} on {printable(run['dataset'])}: {run['status']}{took}.")
    _print_problem(run, in_full)
    if run["blockers"] is not None:
        say()
        for sentence in describe(run):
            paragraph(sentence)
    for sentence in run["notes"]:
        paragraph(f"Note: {sentence}")
    if run["error"]:
        # A traceback keeps its lines.
        (say if "\n" in run["error"] else paragraph)(f"Error: {run['error']}")
    if run["note"]:
        paragraph(f"Your note: {run['note']}")
    if run["replaced_by"]:
        paragraph(f"Run {run['replaced_by']} has replaced it.")
    elif run["status"] not in ("completed", "running"):
        paragraph(f"`imin rerun {run['id']}` repeats it and reuses the stages that finished.")


def _print_problem(run: Run, in_full: bool) -> None:
    """The default problem goes without saying, unless the run is shown in full."""
    start, *rest = describe_problem(run)
    if sources := run["sources"]:
        shown = sources if in_full else sources[:_MOST_SOURCES_SHOWN]
        more = f" and {len(sources) - len(shown):,} more" if len(shown) < len(sources) else ""
        drawn = "" if run["parameters"].get("sources") else " (drawn at random)"
        start = f"The rumour starts at {', '.join(map(printable, shown))}{more}{drawn}"
        suspects = run["parameters"].get("suspects")
        start += f", and by chance at {counted(suspects['rows'], 'suspect')}." if suspects else "."
    paragraph(start)
    if in_full or kind_of_problem(run["parameters"]):
        paragraph(" ".join(rest))


def stage_row(stage: Run) -> dict[str, Any]:
    if stage["status"] == "cached":
        return {**stage, "seconds": None, "cache": f"from run {stage['cached_from']}"}
    reused = stage["reused_chunks"]
    return {**stage, "cache": f"{counted(reused, 'chunk')} of samples" if reused else None}


def _print_candidates(run: Run) -> None:
    figures = {stage["name"]: stage["figures"] or {} for stage in run["stages"]}
    choice = figures.get("choose", {})
    rows = [
        {
            "stage": f"{stage} (chosen)" if stage == choice.get("winner") else stage,
            "saved": choice.get(f"saved_{stage}"),
            "ratio": figures.get(stage, {}).get("ratio"),
            "blockers": setting_words(blockers),
        }
        for stage, blockers in run["candidates"].items()
        if stage != "choose"
    ]
    columns = (
        Column("stage", "stage"),
        Column("saved", "saves about", accounts),
        Column("ratio", "own ratio", proved),
        Column("blockers", "blockers, in pick order"),
    )
    render(rows, columns, Format.TABLE)


def record_words(run: Run) -> dict[str, Any]:
    record = {
        "started": local_time(run["started_at"]),
        "repeats run": run["repeats"] and str(run["repeats"]),
        "sweep": run["sweep"],
        "tags": run.get("tags"),
        "method's file": run["method_file"],
        "method's digest": run["method_digest"],
        "graph digest": run["dataset_digest"],
        "flow run": run["flow_run_id"],
        "versions": run["versions"],
    }
    return {name: value for name, value in record.items() if value}
