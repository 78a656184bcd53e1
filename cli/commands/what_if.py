"""The command that tries a run's answer under other assumptions."""

import csv
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated

import typer

from cli.commands.options import given
from cli.commands.run import RunArgument, connect
from cli.commands.score import SCORE_OPTIONS
from cli.output.progress import QuietListener
from cli.output.render import Column, Format, FormatOption, note, paragraph, render, render_record
from cli.output.run_view import cut_title, title_of
from db.comparing.scenarios import Scenario
from db.queries.lookup import find_run
from db.queries.stored_run import StoredRun
from db.store.datasets import get_dataset
from db.store.references import WHAT_IF
from flows.runs.what_if import Variation, scenario_requests, transmission_times, usual_requests
from imin_core.errors import InputError, option_named
from imin_core.running.parameters import NAMING_ACCOUNTS, Parameters, Topic
from imin_core.wording.figures import accounts, printable, proved, share
from imin_core.wording.problem import describe_problem
from imin_core.wording.scenarios import AS_ASSUMED, describe_scenarios, least_share

_FIXED = (*Parameters.about(Topic.EFFORT), "blockers", "block", "skip_unknown")
_VARIABLE = ["transmission", "dataset", *(name for name in SCORE_OPTIONS if name not in _FIXED)]


def what_if(
    run: RunArgument,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="OPTION=A,B",
            help="A scenario for each value: of an option of the problem, of dataset, or of "
            "transmission, which is a factor. An empty value clears the option. May be repeated.",
        ),
    ] = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Score a run's list under other assumptions: by default, half and twice the transmission.

    Each scenario changes one thing, and is stored as a run.
    Example: imin what-if last --vary transmission=0.5,3 --vary max-hops=2
    """
    base = find_run(run)
    if vary:
        requests = scenario_requests(base, [one for text in vary for one in _varied(base, text)])
    else:
        requests, refusals = usual_requests(base)
        for sentence in refusals:
            note(sentence)
    connect()
    from flows.runs.run_flow import execute

    scenarios = [Scenario(AS_ASSUMED, base)]
    for request in requests:
        note(f"Trying {(words := (request.name or '').removeprefix(WHAT_IF))}.")
        with QuietListener() as listener:
            scenarios.append(Scenario(words, find_run(execute(request, listener))))
    _print(scenarios, output)


def _varied(run: StoredRun, text: str) -> Iterator[Variation]:
    flag, has_values, typed = text.partition("=")
    name, in_file = option_named(flag.strip(), _VARIABLE, "vary"), flag.strip().endswith("file")
    if not has_values or (in_file and name not in NAMING_ACCOUNTS):
        raise InputError(f"--vary takes OPTION=A,B, such as transmission=0.5,3, not {text!r}.")
    values = [v for row in csv.reader(typed.splitlines(), skipinitialspace=True) for v in row]
    for value in dict.fromkeys(values or [""]):
        spelt = name.replace("_", " ")
        words = printable(f"{spelt} {value}")
        if name == "transmission":
            yield transmission_times(run, _factor(value))
        elif name == "dataset":
            yield Variation(f"data set {printable(value)}", dataset=get_dataset(value))
        elif not value:
            yield Variation(f"without {spelt}", {name: Parameters.default(name)})
        elif in_file:
            yield Variation(words, given({f"{name}_file": Path(value)}))
        else:
            yield Variation(words, given({name: [value] if name in NAMING_ACCOUNTS else value}))


def _factor(text: str) -> float:
    try:
        factor = float(text)
    except ValueError:
        factor = math.nan
    if not 0 <= factor < math.inf:
        raise InputError(f"transmission takes factors, such as 0.5 or 3, not {text!r}.")
    return factor


def _print(scenarios: Sequence[Scenario], output: Format) -> None:
    runs = [scenario.run for scenario in scenarios]
    rows = [scenario.as_json(runs[0]) for scenario in scenarios]
    columns = (
        Column("scenario", "scenario"),
        Column("run", "run", str),
        Column("spread_before", "spread before", accounts),
        Column("spread_after", "after", accounts),
        Column("cut", cut_title(runs[0]), share),
        Column("certified_ratio", "proved share of the best", proved),
    )
    if output == Format.JSON:
        ratio, doubt = least_share(runs)
        least = {"least_certified_ratio": ratio, "confidence": 1 - doubt}
        render_record({"run": runs[0].id, "scenarios": rows, **least}, output)
    elif output == Format.CSV:
        render(rows, columns, output)
    else:
        problem = " ".join(describe_problem(runs[0].asked, runs[0].sources))
        paragraph(f"{printable(title_of(runs[0]))}. {problem}")
        paragraph("")
        render(rows, columns, output)
        paragraph("")
        paragraph(describe_scenarios(runs))
    for run in runs[1:]:
        for sentence in run.notes:
            note(f"Note on run {run.id}: {sentence}")


def register(app: typer.Typer) -> None:
    app.command("what-if")(what_if)
