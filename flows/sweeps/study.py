"""Reads a sweep file and checks all that can be checked without its graphs."""

import math
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise, product
from pathlib import Path
from typing import Any

from db.store.datasets import check_name
from db.store.sweeps import check_sweep_name
from flows.runs.requests import parameters_of
from flows.urls import is_url, without_secrets
from imin_core.errors import InputError, did_you_mean
from imin_core.own.method import OwnFile, names_a_file, read_method
from imin_core.reading import ReadOptions
from imin_core.reading.accounts import file_and_column
from imin_core.running.parameters import (
    LABEL_LISTS,
    LIMITS,
    NAMING_ACCOUNTS,
    OF_ELEMENTS,
    TABLES,
    Parameters,
)
from imin_core.running.plan import DEFAULT_METHOD
from imin_core.running.unread import InFile, Typed

OPTIONS = tuple(name for name in Parameters.offered() if name != "blockers")
_FILES = {f"{name}_file": name for name in NAMING_ACCOUNTS if name in OPTIONS}
_GRID_KEYS = ("datasets", "repeats", "time_limit", *OPTIONS, *_FILES)
_TOP_KEYS = ("name", "bypass_cache", "labels", "grid")
_SOURCE_KEYS = ("sources", "sources_file", "draw_sources")
_RIVALS = (_SOURCE_KEYS, LIMITS)  # A table has one key of each, which replaces that at the top.
# What a request needs beside each of these, even if it is empty.
_BESIDE: dict[str, dict[str, Any]] = {
    "costs": {"budget": 0},
    "sources": {"suspects": {"": 1}},
    "suspects": {"sources": [""]},
}
_NONE = ""  # TOML has no word for it.
_MOST_CELLS = 100_000
_LARGEST_FILE = 10**7


@dataclass(frozen=True)
class GraphEntry:
    """An item of `datasets`."""

    source: str
    name: str | None
    options: ReadOptions


@dataclass(frozen=True)
class Grid:
    datasets: tuple[GraphEntry, ...]
    axes: Mapping[str, tuple[Any, ...]]  # Each option's values, all of them hashable.
    repeats: int
    time_limit: float | None

    @property
    def size(self) -> int:
        return len(self.datasets) * self.repeats * math.prod(map(len, self.axes.values()))

    def points(self) -> Iterator[dict[str, Any]]:
        """Each combination of the values of the options that the grid sets."""
        for values in product(*self.axes.values()):
            point = dict(zip(self.axes, values, strict=True))
            of_pairs = () if point.get("block", "nodes") == "nodes" else OF_ELEMENTS
            yield {n: _as_pairs(n, v) if n in of_pairs else v for n, v in point.items()}


@dataclass(frozen=True)
class Study:
    name: str
    label: str  # What errors call the file.
    folder: Path  # Where its relative paths start.
    document: Mapping[str, Any]
    grids: tuple[Grid, ...]
    bypass_cache: bool


@contextmanager
def naming(place: str) -> Iterator[None]:
    """Put `place` before the message of an `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def read_study(path: Path) -> Study:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_FILE + 1)
        text = content.decode("utf-8-sig")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Name a sweep file.") from None
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 text. Save the sweep file as UTF-8.") from None
    if len(content) > _LARGEST_FILE:
        raise InputError(f"{path} is too large for a sweep file. Name a TOML file.")
    return parse_study(text, path.stem, str(path), path.absolute().parent)


def parse_study(text: str, default_name: str, label: str, folder: Path) -> Study:
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{label} is not valid TOML: {error}. A line reads like k = [10, 20] or "
            'method = "sandimin", with text in quotes.'
        ) from None
    with naming(label):
        top = _with_known_keys(document, (*_TOP_KEYS, *_GRID_KEYS))
        name, bypass = top.pop("name", default_name), top.pop("bypass_cache", False)
        if not isinstance(name, str):
            raise InputError(f"name must be text in quotes, not {name!r}.")
        with naming("name"):
            check_sweep_name(name)
        if not isinstance(bypass, bool):
            raise InputError(f"bypass_cache must be true or false, not {bypass!r}.")
        labels = top.pop("labels", {})
        grids = tuple(_grids(top, folder))
        _refuse_namesakes(grids)
        with naming("labels"):
            _check_labels(labels, grids)
        if (cells := sum(grid.size for grid in grids)) > _MOST_CELLS:
            raise InputError(
                f"The grid has {cells:,} cells, and a sweep may have {_MOST_CELLS:,}. "
                "Lower repeats, shorten the lists or split the file."
            )
        for point in (point for grid in grids for point in grid.points()):
            parameters_of(point)
    return Study(name, label, folder, document, grids, bypass)


def _with_known_keys(table: Mapping[str, Any], known: tuple[str, ...]) -> dict[str, Any]:
    """Keys may be spelt with hyphens, as the options of `imin run` are."""
    checked = {}
    for typed, value in table.items():
        key = typed.replace("-", "_")
        if key in _TOP_KEYS and key not in known:
            raise InputError(f"{key} is for the whole sweep. Move it to the top of the file.")
        if key not in known:
            hint = did_you_mean(key, known) or f" The keys are {', '.join(known)}."
            raise InputError(f"There is no key {typed!r}.{hint}")
        if key in checked:
            raise InputError(f"{key} is set twice. Remove one of the two lines.")
        checked[key] = value
    return checked


def _check_labels(labels: Any, grids: Iterable[Grid]) -> None:
    """Reports call methods by these. FILE.py:FUNCTION may be given by its function's name."""
    if not isinstance(labels, dict):
        raise InputError('It must be a table, such as labels = {gr = "Greedy"}.')
    names = (str(method) for grid in grids for method in grid.axes.get("method", [DEFAULT_METHOD]))
    methods = list(dict.fromkeys(names))
    for key, label in labels.items():
        if key.rpartition(":")[2] not in methods:
            hint = did_you_mean(key, methods) or f" Its methods are {', '.join(methods)}."
            raise InputError(
                f"This sweep has no method {key!r}.{hint} Every line below [labels] is a label."
            )
        if not isinstance(label, str) or not label.strip():
            raise InputError(f"The label of {key} must be text in quotes, not {_typed(label)}.")
        if list(labels.values()).count(label) > 1:
            raise InputError(f"Two methods are labelled {label!r}. Give each its own label.")


def _grids(top: dict[str, Any], folder: Path) -> Iterator[Grid]:
    tables = top.pop("grid", [])
    tables = [tables] if isinstance(tables, dict) else tables
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError("grid must be a table. Start each one with the line [[grid]].")
    shared = _settings(top, folder)
    if not tables:
        yield _grid(shared)
    for number, table in enumerate(tables, 1):
        with naming(f"[[grid]] number {number}"):
            own = _settings(_with_known_keys(table, _GRID_KEYS), folder)
            replaced = [key for rivals in _RIVALS if own.keys() & rivals for key in rivals]
            grid = _grid({key: v for key, v in shared.items() if key not in replaced} | own)
        yield grid


def _settings(table: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    for rivals in (*_RIVALS, *_FILES.items()):
        if len(both := [key for key in rivals if key in table]) > 1:
            raise InputError(f"Set {both[0]} or {both[1]}, not both.")
    settings: dict[str, Any] = {}
    for key, value in table.items():
        if key == "repeats":
            settings[key] = _repeats(value)
        elif key == "time_limit":
            settings[key] = _time_limit(value)
        elif key == "datasets":
            items = _listed(key, value)
            with naming(key):
                settings[key] = tuple(dict.fromkeys(map(_graph_entry, items)))
        elif key in _FILES:
            settings[_FILES[key]] = tuple(_file(key, v, folder) for v in _listed(key, value))
        elif key == "method":
            methods = (_method(v, folder) for v in _listed(key, value))
            settings[key] = tuple(dict.fromkeys(methods))
        else:
            settings[key] = tuple(dict.fromkeys(_option(key, v) for v in _listed(key, value)))
    return settings


def _grid(settings: Mapping[str, Any]) -> Grid:
    if "datasets" not in settings:
        raise InputError('datasets is missing. Add a line such as datasets = ["demo"].')
    repeats = settings.get("repeats", 1)
    seeds = sorted(settings.get("random_seed", [0]))
    if any(later - earlier < repeats for earlier, later in pairwise(seeds)):
        raise InputError(
            f"random_seed: each repeat adds 1 to the seed, so with repeats = {repeats} these seeds "
            "would repeat one another. Give one seed."
        )
    _option("random_seed", seeds[-1] + repeats - 1)
    axes = {key: values for key, values in settings.items() if key in OPTIONS}
    return Grid(settings["datasets"], axes, repeats, settings.get("time_limit"))


def _listed(key: str, value: Any) -> list[Any]:
    """The values of an axis. A flat list of labels is one value."""
    if not isinstance(value, list):
        return [value]
    if key in (*LABEL_LISTS, "one_of") and not any(isinstance(x, list | dict) for x in value):
        return [value]
    if not value:
        raise InputError(f"{key} is an empty list. Give it at least one value.")
    return value


def _option(key: str, value: Any) -> Any:
    if key in ("max_hops", "start_time", "deadline", "delay") and value == _NONE:
        return None
    if key == "one_of" and isinstance(value, list):
        _check_plain(key, value)
        value = dict.fromkeys(map(str, value), 1)
    if Parameters.model_fields[key].annotation in (bool, bool | None) and isinstance(value, bool):
        return value
    if key not in TABLES:
        _check_plain(key, value if key in LABEL_LISTS and isinstance(value, list) else [value])
        return _checked(key, value)
    if not isinstance(value, dict):
        raise InputError(
            f'{key} takes a table such as {{ann = 0.5, "b.o" = 1}}, not {_typed(value)}. '
            f"For a file, set {key}_file."
        )
    _check_plain(key, value.values())
    return tuple((_checked(key, value) or {}).items())


def _method(value: Any, folder: Path) -> Any:
    if not (isinstance(value, str) and names_a_file(value)):
        return _option("method", value)
    with naming("method"):
        method = read_method(value, folder)
    return _checked("method", method)


def _refuse_namesakes(grids: Iterable[Grid]) -> None:
    """Tables know a method of the user's by its function's name alone."""
    known: dict[str, OwnFile] = {}
    for method in (method for grid in grids for method in grid.axes.get("method", ())):
        if isinstance(method, OwnFile) and known.setdefault(method.name, method) != method:
            raise InputError(
                f"method: {known[method.name].path} and {method.path} both name their function "
                f"{method}. Rename one of the two."
            )


def _as_pairs(key: str, value: Any) -> Any:
    """In a sweep file a pair is one text, such as "a->b"."""
    if isinstance(value, InFile) or not value:
        return value
    return Typed(tuple(f"{pair}={n!r}" for pair, n in value) if key in TABLES else value)


def _check_plain(key: str, items: Iterable[Any]) -> None:
    for item in items:
        if type(item) not in (str, int, float):  # The model would take true for 1.
            raise InputError(f"{key} takes numbers or text in quotes, not {_typed(item)}.")


def _checked(key: str, value: Any) -> Any:
    """The value in the one form that equal ones share."""
    try:
        alone = Parameters.checked({key: value} | _BESIDE.get(key, {}))
        return alone.options().get(key, getattr(alone, key))
    except InputError as error:
        raise InputError(str(error) if str(error).startswith(key) else f"{key}: {error}") from None


def _repeats(value: Any) -> int:
    if type(value) is not int or value < 1:
        raise InputError(f"repeats must be one whole number, at least 1, not {_typed(value)}.")
    return value


def _time_limit(value: Any) -> float:
    if type(value) not in (int, float) or not 0 < value < 10**12:
        raise InputError(f"time_limit must be one number of seconds above 0, not {_typed(value)}.")
    return float(value)


def _file(key: str, value: Any, folder: Path) -> InFile | tuple[()] | None:
    if value == _NONE:
        return () if _FILES[key] in LABEL_LISTS else None
    if not isinstance(value, str):
        raise InputError(f"{key} must be a path in quotes, not {_typed(value)}.")
    if not file_and_column(path := folder / value)[0].is_file():
        raise InputError(f"{key}: There is no file {str(path)!r}. Paths start at the sweep file.")
    return InFile(path)


def _graph_entry(item: Any) -> GraphEntry:
    table = item if isinstance(item, dict) else {"source": item}
    options = _with_known_keys(table, ("source", "name", *ReadOptions.model_fields))
    source, name = options.pop("source", None), options.pop("name", None)
    if not isinstance(source, str) or source.strip() in ("", "-"):
        raise InputError(
            'Each item is a name or a path in quotes, or a table such as {source = "a.csv", '
            f"undirected = true}}, not {_typed(item)}."
        )
    if is_url(source) and without_secrets(source) != source:
        raise InputError(
            f"A sweep file is stored, so {without_secrets(source)} may carry no password or query. "
            "Fetch it with `imin ingest`, and name the data set here."
        )
    if name is not None:
        check_name(name := str(name))
    return GraphEntry(source, name, ReadOptions.checked(options))


def _typed(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "this table" if isinstance(value, dict) else repr(value)
