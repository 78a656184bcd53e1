"""The command that sets runs side by side."""

from typing import Annotated, Any

import typer

from cli.output.formats import proved, three_places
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
from db.queries.comparison import compare_runs
from db.queries.settings import kind_of_problem
from db.queries.standings import RATIO_CAVEAT, SHARE_MEANING
from imin_core.errors import InputError
from imin_core.running.problem_wording import blocked_noun
from imin_core.running.wording import accounts, counted

_RUNS_ABREAST = 4
_MOST_LABELS_SHOWN = 10
_FIGURES = (
    Column("name", "name"),
    Column("status", "status"),
    Column("kind", "problem"),
    Column("blocked", "blocked"),
    Column("own_cost", "cost", "{:,.6g}".format),
    Column("budget_needed_at_least", "budget needed at least", "{:,.6g}".format),
    Column("spread_before", "spread before", accounts),
    Column("spread_after", "spread after", accounts),
    Column("saved", "saved", accounts),
    Column("share_of_bound", "share of the bound", three_places),
    Column("optimum_bound", "optimum at most", lambda bound: accounts(bound, round_up=True)),
    Column("certified_ratio", "certified ratio", proved),
    Column("proof", "its proof stopped"),
    Column("paper_ratio", "paper's ratio", three_places),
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
    comparison = compare_runs(runs)
    if output == Format.JSON:
        render_record(comparison, output)
    elif output == Format.CSV:
        render(comparison["pairs"], (), output)
    else:
        _print_tables(**comparison)


def _print_tables(
    runs: list[dict[str, Any]], differences: dict[str, list[Any]], pairs: list[dict[str, Any]]
) -> None:
    timed = [run | _in_words(run) for run in runs]
    figures = {
        figure.title: [
            None if run[figure.key] is None else (figure.format or str)(run[figure.key])
            for run in timed
        ]
        for figure in _FIGURES
    }
    _print_abreast(runs, {title: row for title, row in figures.items() if any(row)})
    if any(run["share_of_bound"] is not None for run in runs):
        paragraph(f"{RATIO_CAVEAT} {SHARE_MEANING}")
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


def _in_words(run: dict[str, Any]) -> dict[str, Any]:
    asked, is_done = run["parameters"], run["blockers"] is not None
    count = len(run["blockers"] or run["blocked_arcs"] or ())
    return {
        "kind": problem_words(kind_of_problem(asked)),
        "blocked": counted(count, blocked_noun(asked)) if is_done else None,
        "own_cost": run["cost"] if asked.get("costs") else None,
        "time": run_time(run),
        "proof": _proof_stop(run),
    }


def _proof_stop(run: dict[str, Any]) -> str | None:
    if (stop := run["certificate_stop"]) == "target":
        return f"at target {run['parameters']['target_ratio']:g}"
    return _STOPS.get(stop, stop)


def _print_abreast(runs: list[dict[str, Any]], rows: dict[str, list[Any]]) -> None:
    for begin in range(0, len(runs), _RUNS_ABREAST):
        places = range(begin, min(begin + _RUNS_ABREAST, len(runs)))
        columns = [Column(str(place), f"run {runs[place]['id']}") for place in places]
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


def _pair_row(pair: dict[str, Any]) -> dict[str, Any]:
    low, high = pair["low"], pair["high"]
    interval = None if low is None else f"{accounts(low)} to {accounts(high)}"
    return {**pair, "runs": f"{pair['second']} against {pair['first']}", "interval": interval}


def register(app: typer.Typer) -> None:
    app.command()(compare)
