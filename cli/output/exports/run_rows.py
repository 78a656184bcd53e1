"""A run's results as rows, each kind with the names of its fields."""

from collections.abc import Iterable, Mapping
from itertools import count

from cli.output.render import Row, note
from cli.output.run_view import REASONS, ROUNDS, SAVINGS, lacks, round_rows
from db.queries.stored_run import StoredRun
from imin_core.errors import InputError
from imin_core.model.account_table import ends_of
from imin_core.running.plan import REPLAY, SCORE

Sheet = tuple[Iterable[Row], list[str]]

_DISPLAY_NAMES = {"label": "name", "from": "from_name", "to": "to_name"}


def unfinished(run: StoredRun, missing: str) -> InputError:
    fix = "Wait for it" if run.status == "running" else f"`imin rerun {run.id}` finishes it"
    return InputError(f"Run {run.id} ({run.status}) has no {missing}. {fix}.")


def blockers(run: StoredRun, names: Mapping[str, str] | None) -> Sheet:
    if run.answer is None:
        raise unfinished(run, "blockers")
    if run.lacks_reasons:
        note(lacks(run, "heard, loss and shields"))
    ends = _ends(run)
    keys = ["position", *ends, *(column.key for column in (*SAVINGS, *REASONS))]
    rows = [{k: v for k, v in pick.as_json().items() if k in keys} for pick in run.picks]
    if names is None:
        return rows, keys
    named = (row | {_DISPLAY_NAMES[end]: names.get(row[end]) for end in ends} for row in rows)
    return named, [*keys, *(_DISPLAY_NAMES[end] for end in ends)]


def bounds(run: StoredRun) -> Sheet:
    return round_rows(run), [column.key for column in ROUNDS]


def candidates(run: StoredRun) -> Sheet:
    keys = ["stage", "position", *_ends(run), "gain"]
    rows = (
        (stage, place, *ends_of(pick), gain)
        for stage, picks in run.picks_by_stage.items()
        for place, (pick, gain) in enumerate(zip(picks, run.gains[stage], strict=True), 1)
    )
    return (dict(zip(keys, row, strict=True)) for row in rows), keys


def cascades(run: StoredRun) -> Sheet:
    from db.queries.run_data import stage_arrays  # The other kinds need not wait for NumPy.

    arrays = stage_arrays(run.id, SCORE.name, ("before", "after"), ["start_chance"])
    if arrays is None:
        raise unfinished(run, "cascades")
    keys = ["world", "before", "after"]
    sizes = zip(count(), arrays["before"].tolist(), arrays["after"].tolist())
    given = {name: arrays[name].item() for name in arrays.keys() & {"start_chance"}}
    return (dict(zip(keys, row, strict=True)) | given for row in sizes), [*keys, *given]


def replay(run: StoredRun) -> Sheet:
    from db.queries.run_data import stage_arrays
    from imin_core.graphs.labels import Labels

    if run.asked.log is None:
        raise InputError(f"Run {run.id} has no replay. `imin replay {run.id} LOG` makes one.")
    if (arrays := stage_arrays(run.id, REPLAY.name)) is None:
        raise unfinished(run, "replay")
    names = Labels(arrays["name_text"].tobytes(), arrays["name_offsets"])
    columns = (arrays[name].tolist() for name in ("name_of", "sizes", "prevented_shares"))
    rows = (
        {"cascade": names[n], "shares": s, "prevented": p} for n, s, p in zip(*columns, strict=True)
    )
    return rows, ["cascade", "shares", "prevented"]


def _ends(run: StoredRun) -> list[str]:
    """The fields that name what it blocks."""
    return ["label"] if run.asked.block == "nodes" else ["from", "to"]
