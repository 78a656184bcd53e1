"""What is remembered of a file: how it was read, and whether it has changed since."""

from collections.abc import Mapping
from contextlib import suppress
from os.path import getmtime, isdir, isfile, realpath
from pathlib import Path
from typing import Any

from db.store.datasets import Dataset, list_datasets
from flows.ingest.origins import DEMO, Origin
from imin_core.errors import InputError, option
from imin_core.reading import ReadOptions

# An option that is typed takes the place of these remembered ones.
_REPLACES = {
    "columns": ("reverse",),
    "directed": ("undirected",),
    "undirected": ("directed",),
    "weight_column": ("count_repeats",),
    "count_repeats": ("weight_column",),
}
_NAMING_A_COLUMN = ("probability_column", "weight_column", "time_column", "leave_out")


def file_comes_first(dataset: Dataset, path: Path) -> bool:
    """Whether a word that is both this data set's name and `path` means the file."""
    is_its_origin = str(path.absolute()) == dataset.origin
    # Unlike pathlib's, these are false for a word that is too long or a folder that is closed.
    return dataset.name != DEMO and (isfile(path) or (is_its_origin and isdir(path)))  # noqa: PTH112, PTH113


def staleness(dataset: Dataset) -> list[str]:
    """A warning, if the data set's file was edited after it was ingested."""
    warning = (
        f"{dataset.origin} was edited after it was stored as {dataset.name!r}. This is the stored "
        "graph; name the file for the present one."
    )
    return [warning] * _was_edited(dataset)


def options_for(
    origin: Origin, typed: Mapping[str, Any] | None = None
) -> tuple[ReadOptions, list[str]]:
    """The `typed` options, on top of those that the file was stored with. Sentences say which."""
    typed = ReadOptions.checked(typed or {}).given
    readings = _readings_of(origin)
    same = [dataset for dataset in readings if dataset.read_options == typed]
    if typed and same:
        return ReadOptions.checked(typed), []
    kept = {dataset.name: _beside(typed, dataset.read_options or {}) for dataset in readings}
    if len({_spelt(options) for options in kept.values()}) > 1:
        ways = ", and ".join(
            f"as {dataset.name!r} with {_spelt(dataset.read_options or {}) or 'no options'}"
            for dataset in readings
        )
        raise InputError(
            f"{origin.shown} was read in several ways: {ways}. Name one of these data sets, or "
            "ingest the file under a new name and use that."
        )
    name, options = next(iter(kept.items()), ("", {}))
    said = [f"Read as {name!r} was: {_spelt(options)}."] * bool(options)
    return ReadOptions.checked({**options, **typed}), said


def _readings_of(origin: Origin) -> list[Dataset]:
    """The data sets that tell how this file or URL is meant, the newest first."""
    if origin.kind not in ("path", "url"):
        return []
    newest_first = sorted(list_datasets(), key=lambda dataset: -dataset.id)
    stored = [dataset for dataset in newest_first if _place(dataset.origin) == _place(origin.shown)]
    if current := [dataset for dataset in stored if not _was_edited(dataset)]:
        # Options that gave the same graph need no choice between them.
        return list({dataset.digest: dataset for dataset in reversed(current)}.values())[::-1]
    # Each edit may have needed further answers, which then stand for the earlier ones too.
    options = [(dataset.read_options or {}).items() for dataset in stored]
    return [
        dataset
        for place, dataset in enumerate(stored)
        if not any(options[place] <= newer for newer in options[:place])
    ]


def _place(origin: str) -> str:
    return realpath(origin) if Path(origin).is_absolute() else origin


def _was_edited(dataset: Dataset) -> bool:
    with suppress(OSError, ValueError):
        if Path(dataset.origin).is_absolute():
            return getmtime(dataset.origin) > dataset.created_at.timestamp()  # noqa: PTH204
    return False


def _beside(typed: Mapping[str, Any], remembered: Mapping[str, Any]) -> dict[str, Any]:
    """The remembered options that the typed ones leave standing."""
    replaced = {*typed, *(rival for name in typed for rival in _REPLACES.get(name, ()))}
    columns = {typed[name] for name in _NAMING_A_COLUMN if name in typed}
    replaced |= {name for name in _NAMING_A_COLUMN if remembered.get(name) in columns}
    return {name: value for name, value in remembered.items() if name not in replaced}


def _spelt(options: Mapping[str, Any]) -> str:
    return ", ".join(option(name, value) for name, value in sorted(options.items()))
