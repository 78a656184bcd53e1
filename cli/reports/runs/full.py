"""The report of one run, from what is stored."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from cli.output.formats import counted, duration, percent, proved, three_places
from cli.output.render import Column
from cli.output.run_view import (
    ROUNDS,
    SAVINGS,
    STAGES,
    Run,
    parameter_words,
    record_words,
    round_rows,
    stage_row,
)
from cli.reports.model import PAPER, Block, Figure, Report, Section, Table, settings_table
from cli.reports.runs.picture import MOST_NAMED, draw_picture, picture_of
from cli.reports.runs.run_figures import draw_cascades, draw_rounds, draw_saving
from db.queries.run_data import stage_arrays
from db.queries.run_queries import run_json
from db.store.datasets import Dataset, find_by_digest, load_graph
from imin_core.running.wording import accounts, describe

_MOST_SOURCES_SHOWN = 20
_MOST_SAVED_LISTED = 20
_BOUNDS = {
    "lsbm": "LSBM bounds a quantity that never exceeds the saving; its ratio is the paper's claim.",
    "gsbm": "GSBM bounds a quantity that is never below the saving.",
    "opbm": "OPBM bounds a quantity that never exceeds the saving.",
    "certify": "The certificate bounds the true saving of the answer and of the best blockers.",
}
_HEADLINE = (
    Column("spread_before", "reached before", accounts),
    Column("spread_after", "reached after", accounts),
    Column("saved", "saved", accounts),
    Column("optimum_bound", "ceiling", partial(accounts, round_up=True)),
    Column("certified_ratio", "certified ratio", proved),
    Column("paper_ratio", "paper's ratio", three_places),
)
_PERCENTILES = {"smallest": 0, "p25": 25, "median": 50, "p75": 75, "p95": 95, "largest": 100}


def report_of_run(run_id: int) -> Report:
    """A run that did not complete gets the sections that its finished stages allow."""
    run = run_json(run_id)
    dataset = find_by_digest(run["dataset_digest"], run["dataset"])
    parts = {
        "The answer": _answer(run),
        "Saving against budget": _saving(run),
        "Who is blocked and who is saved": _picture(run, dataset),
        "Cascades before and after": _cascades(run),
        "Bounds by round": _bounds(run),
        "How it was made": _making(run),
    }
    sections = [Section(title, list(blocks)) for title, blocks in parts.items()]
    name = f" ({run['name']})" if run["name"] else ""
    facts = [f"Method {run['method']}", f"k = {run['k']:,}"]
    if dataset:
        facts.append(f"{counted(dataset.nodes, 'account')} and {counted(dataset.arcs, 'arc')}")
    return Report(
        f"Run {run['id']}{name} on {run['dataset']}",
        f"{', '.join(facts)}. Status: {run['status']}.",
        [section for section in sections if section.blocks],
    )


def _answer(run: Run) -> Iterator[Block]:
    if run["status"] == "running":
        yield "This run has not ended, so it has no answer yet."
    elif run["status"] != "completed":
        yield (
            f"This run has no answer: its status is {run['status']}. The command imin rerun "
            f"{run['id']} repeats it and reuses the stages that finished."
        )
    if run["error"]:
        yield f"Error: {run['error']}"
    if sources := run["sources"]:
        shown = sources[:_MOST_SOURCES_SHOWN]
        more = f" and {len(sources) - len(shown):,} more" if len(shown) < len(sources) else ""
        drawn = "" if run["parameters"].get("sources") else ", drawn at random"
        yield (
            f"The rumour starts at {counted(len(sources), 'source')}{drawn}: "
            f"{', '.join(shown)}{more}. A blocked account neither hears it nor passes it on. An "
            "account is saved if the rumour would have reached it and now does not."
        )
    if run["blockers"] is not None:
        yield " ".join(describe(run))
    yield from (f"Note: {sentence}" for sentence in run["notes"])
    if run["saved"] is not None:
        keys = ("id", "dataset", "method", "k", "sources", "saved_low", "saved_high", "delta")
        caption = (
            "Accounts reached and saved, on average. Those reached include the sources. The "
            "certified ratio is the proved share of the best possible saving."
        )
        if run["paper_ratio"] is not None:
            caption += f" The paper is {PAPER}."
        row = {key: run[key] for key in (*keys, *(column.key for column in _HEADLINE))}
        columns = [column for column in _HEADLINE if row[column.key] is not None]
        yield Table("answer", caption, columns, [row])


def _saving(run: Run) -> Iterator[Block]:
    if run["saved"] is None:
        return
    if not run["savings"]:
        yield "Nobody is blocked, so nobody is saved."
        return
    caption = (
        "What the first blockers of this run save together, with a 95% interval at each budget, "
        f"from {counted(run['simulations'], 'simulated cascade')}."
    )
    if run["optimum_bound"] is not None:
        caption += (
            f" The ceiling is proved for k = {run['k']:,}, with probability 1 − "
            f"{run['delta']:.2g}. So it holds for every smaller budget too, though less tightly."
        )
    yield Figure("saving", caption, partial(draw_saving, run))
    caption = "The blockers in pick order. Each saves further accounts, given those before it."
    yield Table("blockers", caption, SAVINGS, run["savings"])


def _picture(run: Run, dataset: Dataset | None) -> Iterator[Block]:
    arrays = run["savings"] and stage_arrays(run["id"], "score", ("saved_nodes", "saved_counts"))
    if not arrays:
        return
    if dataset is None:
        yield "The data set was removed. Ingest the same graph again to see its accounts here."
        return
    graph = load_graph(dataset)
    nodes, counts = arrays["saved_nodes"], arrays["saved_counts"]
    blockers = {graph.labels.find(label) for label in run["blockers"]}
    ranked = (place for place in np.argsort(-counts, kind="stable") if nodes[place] not in blockers)
    saved_in = {
        int(nodes[place]): int(counts[place]) / run["simulations"]
        for place in islice(ranked, _MOST_SAVED_LISTED)
    }
    caption = (
        "The sources, the blockers that save most, and the unblocked accounts that are saved most "
        f"often; at most {MOST_NAMED} of each are named. Bars compare the figures within a column. "
        "All arcs from a named account to one in the next column are drawn. An account with no "
        "such arc is joined to the nearest source or blocker."
    )
    yield Figure("accounts", caption, partial(draw_picture, picture_of(graph, run, saved_in)))
    if saved_in:
        columns = (Column("label", "account"), Column("share", "cascades saved in", percent))
        rows = [{"label": graph.labels[node], "share": share} for node, share in saved_in.items()]
        # The file keeps its released name, though "protected" means "may not be blocked".
        yield Table("protected", "The unblocked accounts that are saved most often.", columns, rows)


def _cascades(run: Run) -> Iterator[Block]:
    sizes = stage_arrays(run["id"], "score", ("before", "after"))
    if sizes is None:
        return
    before, after = sizes["before"], sizes["after"]
    if before.min() == before.max() == after.min():
        yield f"Every simulated cascade reaches {counted(int(before[0]), 'account')}."
        return
    caption = (
        f"The sizes of {counted(len(before), 'simulated cascade')}, sources included. A cascade is "
        "one way in which the rumour may spread; each was played without and with the blockers."
    )
    yield Figure("cascades", caption, partial(draw_cascades, before, after))
    rows = [
        {"blocking": name, "mean": float(sizes[name].mean())}
        | {
            key: int(np.percentile(sizes[name], rank, method="inverted_cdf"))
            for key, rank in _PERCENTILES.items()
        }
        for name in ("before", "after")
    ]
    columns = [Column("blocking", "blocking"), Column("mean", "mean", accounts)]
    columns += [Column(key, f"{key[1:]}%" if key[0] == "p" else key) for key in _PERCENTILES]
    yield Table("cascades", "Accounts reached by a cascade: mean and percentiles.", columns, rows)


def _bounds(run: Run) -> Iterator[Block]:
    if not (rounds := run["rounds"]):
        return
    panels = {"Certificate" if name == "certify" else name.upper(): rounds[name] for name in rounds}
    caption = " ".join(
        [
            "Each round doubles the samples. The ratio is the last lower bound over the upper one, "
            "or 1 if the blockers are known to be the best.",
            *(_BOUNDS[stage] for stage in rounds if stage in _BOUNDS),
        ]
    )
    yield Figure("bounds", caption, partial(draw_rounds, panels))
    yield Table("bounds", "The bounds of each round, in accounts saved.", ROUNDS, round_rows(run))


def _making(run: Run) -> Iterator[Block]:
    if run["seconds"] is not None and run["status"] == "completed":
        cached = ", but it used stored results, so that is no timing" if run["used_cache"] else ""
        yield f"The run took {duration(run['seconds'])}{cached}."
    if run["stages"]:
        keys = [column.key for column in STAGES]
        rows = [{key: row[key] for key in keys} for row in map(stage_row, run["stages"])]
        caption = "The stages. One that took anything from the cache does not show its full cost."
        yield Table("stages", caption, STAGES, rows)
    yield settings_table("parameters", "Parameters.", parameter_words(run["parameters"]))
    record = record_words(run)
    versions = record.pop("versions", {})
    yield settings_table("record", "The record of the run, and versions.", record | versions)
