"""Made-up runs and sweeps for reports, and ways to read a report's files back."""

import csv
import subprocess

import numpy as np
from matplotlib.figure import Figure as Canvas

from cli.reports.runs.brief import brief_of_run
from cli.reports.runs.full import report_of_run
from db.queries.lookup import find_run
from db.store.runs import start_run
from db.store.stages import run_stage
from db.store.sweeps import cells_by_key, mark_cell, reset_cell, store_sweep
from imin_core.records import Outcome, Round
from imin_core.running.parameters import Parameters
from imin_core.running.resolve import resolve
from imin_core.running.result import assemble
from tests.database.made_up import gives
from tests.support.data import missing
from tests.support.programs import program

ODD_LABELS = [
    *("灯台", "50%_a&b#\\x", "$x$", "$\\frac{$", "<script>alert(1)</script>", "=1+1", "[x]", "*b*"),
    *("a|b", "a@b.example|c", "\\end{document}", "Zoë--Łuk", "_under", "🙂", "two\nlines"),
    *("<img src=x onerror=alert(1)>", "`^^M~\"'", "![a](b.png)", "w" * 1000),
]


def scored_run(
    dataset,
    graph,
    *,
    sources=("s",),
    drawn=False,
    blockers=("a", "b"),
    saved_in=None,
    reached_in=None,
    shields=None,
    certified=0.7999,
    proof_rounds=(),
    saved=2.0,
    seconds=1.5,
    name=None,
    cell_id=None,
    key=None,
    **options,
):
    """Store a completed run that saves `saved`, and return its id.

    `saved_in` says in how many of 100 cascades an account is saved, and `reached_in` in how many
    it is reached; release 0.1.0 did not store that. Runs with one `key` share their
    selection, so the later ones are cached.
    """
    options = {
        "k": len(blockers),
        "sources": None if drawn else sources,
        "method": "lsbm",
        **options,
    }
    if options["method"] == "given":
        options["blockers"] = blockers
    request = resolve(graph, Parameters.checked(options))
    parameters = request.parameters
    steps = np.arange(1, len(blockers) + 1)
    after = len(sources) + np.arange(100, dtype=np.int32) % (3 if saved else 1)
    before = after + round(saved)
    rounds = (Round(1, 100, 0.5, 4.0, 0.125), Round(2, 200, 1.5, 3.0, 0.5)) if blockers else ()
    outcomes = {
        "sources": Outcome({"problem": "p"}, arrays={"sources": nodes(graph, sources)}),
        parameters.stages(evaluate=False)[-1].name: Outcome(
            {"ratio": None},
            blockers=tuple(nodes(graph, blockers).tolist()),
            rounds=rounds if parameters.method == "lsbm" else (),
        ),
        "score": Outcome(
            {"spread_before": before.mean(), "spread_after": after.mean(), "simulations": 100}
            | {"saved": saved, "saved_low": 0.9 * saved, "saved_high": 1.1 * saved},
            arrays={
                "before": before,
                "after": after,
                "saved_by_prefix": saved * np.sqrt(steps / len(steps)),
                "saved_by_prefix_margin": np.full(len(steps), saved / 10),
                **counts(graph, "saved", saved_in or {}),
                **(counts(graph, "reached", reached_in) if reached_in else {}),
                **(reasons(graph, len(steps), shields) if shields else {}),
            },
        ),
        "certify": Outcome(
            {"certified_ratio": certified, "optimum_bound": 1.25 * saved, "stop": "plateau"}
            | {"paper_ratio": 0.25 if parameters.method == "sandimin" else None},
            rounds=proof_rounds,
        ),
    }
    versions = {"imin": "1.2.3"}
    with start_run(dataset, parameters, name=name, versions=versions, cell_id=cell_id) as run:
        for stage, outcome in outcomes.items():
            shared = key if key and stage == parameters.stages(evaluate=False)[-1].name else run.id
            compute = gives(outcome, seconds)
            run_stage(run.id, stage, f"{stage} {shared}", {}, compute, labels=graph.labels)
        run.finish(assemble(request, outcomes))
    return run.id


def made_up_sweep(dataset, graph, cells, name="study", spec=None):
    """`cells` are (repeat, grid, a status or the keywords of `scored_run`).

    The keyword `on` gives another data set and its graph.
    """
    grids = [
        (str(place), repeat, {"dataset": dataset.name, "method": "lsbm", "k": 2} | grid)
        for place, (repeat, grid, _) in enumerate(cells)
    ]
    store_sweep(name, spec or {}, grids)
    stored = cells_by_key(name)
    for (key, repeat, grid), (_, _, ending) in zip(grids, cells, strict=True):
        cell = stored[key].id
        reset_cell(cell, bypass_cache=False, time_limit=60)
        if isinstance(ending, dict):
            asked = {"method": grid["method"], "random_seed": repeat - 1, **ending}
            scored_run(*asked.pop("on", (dataset, graph)), cell_id=cell, **asked)
            mark_cell(cell, "completed")
        else:
            mark_cell(cell, ending, "No room for $x$ <b>" if ending == "failed" else None)


def counts(graph, name, by_label):
    numbers = np.array(list(by_label.values()), np.int64)
    return {f"{name}_nodes": nodes(graph, by_label), f"{name}_counts": numbers}


def reasons(graph, blockers, shields):
    """Every blocker shields the same accounts."""
    return {
        "blocker_heard": np.full(blockers, 0.5),
        "blocker_loss": np.full(blockers, 1.5),
        "shielded_offsets": np.arange(blockers + 1) * len(shields),
        "shielded_nodes": np.tile(nodes(graph, shields), blockers),
        "shielded_chances": np.tile(list(shields.values()), blockers),
    }


def nodes(graph, labels):
    return np.array([graph.labels.find(label) for label in labels], np.int32)


def full_report(run_id):
    return report_of_run(find_run(run_id))


def brief(run_id, **options):
    return brief_of_run(find_run(run_id), **options)


def shown(report):
    """All its words, those of the figures too."""
    words = [report.title, report.subtitle, *(section.title for section in report.sections)]
    words += [b for section in report.sections for b in section.blocks if isinstance(b, str)]
    for table in report.tables:
        words += [table.caption, *table.titles, *(" | ".join(row) for row in table.cells)]
    for figure in report.figures:
        figure.draw(canvas := Canvas())
        words += [label for axes in canvas.axes for label in (axes.get_xlabel(), axes.get_ylabel())]
        words.append(figure.caption)
    return "\n".join(words)


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def compiled(folder, name="report"):
    """Compile a document, and return its log and its text without white space."""
    pdflatex, pdftotext = program("pdflatex"), program("pdftotext")
    if subprocess.run([program("kpsewhich"), "booktabs.sty"], capture_output=True).returncode:
        missing("LaTeX's package booktabs is not installed")
    options = ["-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape"]
    done = subprocess.run([pdflatex, *options, name], cwd=folder, capture_output=True)
    assert done.returncode == 0, done.stdout.decode(errors="replace")[-2000:]
    text = subprocess.check_output([pdftotext, "-raw", f"{name}.pdf", "-"], cwd=folder).decode()
    return (folder / f"{name}.log").read_text(errors="replace"), "".join(text.split())
