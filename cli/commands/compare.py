"""The command that sets runs side by side."""

from collections.abc import Sequence
from typing import Annotated, Any

import typer

from cli.output.render import (
    Column,
    Format,
    FormatOption,
    heading,
    paragraph,
    render,
    render_record,
)
from cli.output.run_view import problem_words, run_time, setting_words
from db.comparing.pairs import Comparison, compare_runs
from db.comparing.rivals import RATIO_CAVEAT
from db.queries.lookup import find_run
from db.queries.stored_run import Json, StoredRun
from imin_core.errors import InputError
from imin_core.wording.answer import log_name, ratio_meaning
from imin_core.wording.figures import accounts, at_least, at_most, counted, proved
from imin_core.wording.problem import blocked_noun
from imin_core.wording.replay import with_interval

_RUNS_ABREAST = 4
_MOST_LABELS_SHOWN = 10
_FIGURES = (
    Column("name", "name"),
    Column("status", "status"),
    Column("kind", "problem"),
    Column("blocked", "blocked"),
    Column("cost", "cost", "{:,.6g}".format),
    Column("budget_needed_at_least", "budget needed at least", at_least),
    Column("log", "replayed on"),
    Column("prevented", "prevented there"),
    Column("spread_before", "spread before", accounts),
    Column("spread_after", "spread after", accounts),
    Column("saved", "saved", accounts),
    Column("optimum_bound", "optimum at most", at_most),
    Column("certified_ratio", "certified ratio", proved),
    Column("stop", "its proof stopped"),
    Column("paper_ratio", "paper's ratio", proved),
    Column("time", "time"),
)
_STOPS = {"optimal": "at the optimum", "plateau": "at a plateau", "ceiling": "at a limit"}
_PAIRS = (
    Column("runs", "runs"),
    Column("shared", "shared blockers"),
    Column("overlap", "overlap", lambda share: f"{share:.0%}"),
    Column("difference", "saves more", accounts),
    Column("interval", "95% interval"),
    Column("paired", "paired"),
)


def compare(
    runs: Annotated[
        list[str], typer.Argument(metavar="RUN...", help="Two or more ids, names or 'last'.")
    ],
    output: FormatOption = Format.TABLE,
) -> None:
    """Set runs side by side: what differs, and which saves more.

    Example: imin compare 3 last
    """
    if len(runs) < 2:
        raise InputError("Name at least two runs, as in `imin compare 3 last`.")
    comparison = compare_runs(list(map(find_run, runs)))
    if output == Format.JSON:
        render_record(comparison.as_json(), output)
    elif output == Format.CSV:
        render(comparison.pairs, (), output)
    else:
        _print_tables(comparison)


def _print_tables(comparison: Comparison) -> None:
    runs, differences, pairs = comparison.runs, comparison.differences, comparison.pairs
    rows = list(map(_figures_of, runs))
    figures = {
        figure.title: [figure.text(row) for row in rows]
        for figure in _FIGURES
        if any(row[figure.key] is not None for row in rows)
    }
    _print_abreast(runs, figures)
    if with_proof := [run for run in runs if run.proof]:
        paragraph(f"{ratio_meaning(with_proof)} So do the bounds. {RATIO_CAVEAT}")
    heading("What differs")
    if differences:
        _print_abreast(runs, dict(map(_setting_row, differences.items())))
    else:
        paragraph("Nothing: the same graph, sources, parameters and versions.")
    heading("Pair by pair")
    render(map(_pair_row, pairs), _PAIRS, Format.TABLE)
    kinds = {pair["paired"] for pair in pairs}
    if False in kinds:
        paragraph("Unpaired runs were scored on different cascades, so their interval is wider.")
    if None in kinds:
        paragraph(
            "Savings compare only for scored runs of one problem. Its budget, costs and protected "
            "accounts may differ."
        )


def _figures_of(run: StoredRun) -> Json:
    stops = _STOPS | {"target": f"at target {run.asked.target_ratio:g}"}
    return vars(run) | {
        "kind": problem_words(run),
        "blocked": None
        if run.answer is None
        else counted(len(run.answer), blocked_noun(run.asked)),
        "cost": run.cost if run.asked.costs else None,
        "stop": run.proof and stops[run.proof.certificate_stop],
        "time": run_time(run),
        "log": run.replay and (log_name(run) or "those held out"),
        "prevented": run.replay and with_interval(run.replay),
    }


def _print_abreast(runs: Sequence[StoredRun], rows: dict[str, list[Any]]) -> None:
    for begin in range(0, len(runs), _RUNS_ABREAST):
        places = range(begin, min(begin + _RUNS_ABREAST, len(runs)))
        columns = [Column(str(place), f"run {runs[place].id}") for place in places]
        table = [
            {"title": title, **{str(place): row[place] for place in places}}
            for title, row in rows.items()
        ]
        if begin:
            paragraph("")
        render(table, [Column("title", ""), *columns], Format.TABLE)


def _setting_row(setting: tuple[str, list[Any]]) -> tuple[str, list[Any]]:
    name, values = setting
    if name == "dataset_digest":
        return "graph digest", [digest[:8] for digest in values]
    return name.replace("_", "-"), [_setting(value) for value in values]


def _setting(value: Any) -> Any:
    value = setting_words(value)
    if isinstance(value, list) and len(value) > _MOST_LABELS_SHOWN:
        return [*value[:_MOST_LABELS_SHOWN], f"and {len(value) - _MOST_LABELS_SHOWN:,} more"]
    return value


def _pair_row(pair: Json) -> Json:
    low, high = pair["low"], pair["high"]
    interval = None if low is None else f"{at_least(low)} to {at_most(high)}"
    return {**pair, "runs": f"{pair['second']} against {pair['first']}", "interval": interval}


def register(app: typer.Typer) -> None:
    app.command()(compare)
