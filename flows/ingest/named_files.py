"""Keeps a stored graph from standing in for a file that has changed since."""

from contextlib import suppress
from os.path import isdir, isfile
from pathlib import Path

from db.store.datasets import Dataset, find_dataset
from flows.ingest.origins import DEMO, Origin
from imin_core.errors import option
from imin_core.reading import ReadOptions


def file_comes_first(dataset: Dataset, path: Path) -> bool:
    """Whether a word that is both this data set's name and `path` means the file."""
    is_its_origin = str(path.absolute()) == dataset.origin
    # Unlike pathlib's, these are false for a word that is too long or a folder that is closed.
    if dataset.name == DEMO or not (isfile(path) or (is_its_origin and isdir(path))):  # noqa: PTH112, PTH113
        return False
    # The first schema did not keep how a file was read, so an untouched one is not read again.
    return not is_its_origin or dataset.read_options is not None or _was_touched(dataset)


def staleness(dataset: Dataset) -> list[str]:
    """A warning, if the data set's file was edited after it was ingested."""
    with suppress(OSError, ValueError):
        path = Path(dataset.origin)
        if path.is_absolute() and path.stat().st_mtime > dataset.created_at.timestamp():
            return [
                f"{path} was edited after it was stored as {dataset.name!r}. This is the stored "
                "graph; name the file for the present one."
            ]
    return []


def options_for(origin: Origin) -> tuple[ReadOptions, list[str]]:
    """Read a file as it was read when it was stored under its own name. Sentences say how."""
    earlier = find_dataset(origin.default_name)
    if earlier is None:
        return ReadOptions.checked({}), []
    if earlier.origin != origin.shown:
        both = (
            f"{earlier.name!r} is both a file and a data set from {earlier.origin}. Using the file."
        )
        return ReadOptions.checked({}), [both] * (origin.file_name == earlier.name)
    options = earlier.read_options
    if options is None:
        options = {"undirected": True} if earlier.summary.get("undirected") else {}
        unknown = (
            f"imin 0.1 did not store the options with which {earlier.name!r} was read. The file is "
            f"now read {'as undirected' if options else 'with none'}; if it needs others, such as "
            f"{option('reverse')}, ingest it under a new name."
        )
        return ReadOptions.checked(options), [unknown]
    how = ", ".join(name if value is True else f"{name} {value}" for name, value in options.items())
    return ReadOptions.checked(options), [f"Read as {earlier.name!r} was: {how}."] * bool(options)


def _was_touched(dataset: Dataset) -> bool:
    # The time of the last change of any kind also tells of a file that was moved here.
    return Path(dataset.origin).stat().st_ctime > dataset.created_at.timestamp()
