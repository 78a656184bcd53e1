"""The files that a user's method reads, so that an edit to any of them recomputes its stage.

Python reports each file that is opened or imported, and each folder that is listed. What a C
library or another program opens is known only if its name stands in the code or in a command.
"""

import ast
import hashlib
import json
import os
import site
import sys
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path, user_config_path

FIGURE = "files_read"  # Of the stage: each file's digest, by its place.
_MISSING = "missing"
_READ, _WRITTEN, _NAMED = "read", "written", "named"
_BESIDE = "<beside the method>/"  # So that its folder may move. A relative place stays relative.
_LISTING = ("os.listdir", "os.scandir")


def are_unchanged(files: Mapping[str, str], method_path: str) -> bool:
    return all(_digest(_path_of(place, method_path)) == then for place, then in files.items())


def files_in(log: Path) -> dict[str, str]:
    """Each as it was when it was first touched. What the method wrote itself is no input."""
    digests: dict[str, str] = {}
    uses: dict[str, str] = {}
    for place, use, digest in map(json.loads, log.read_text().splitlines()):
        digests.setdefault(place, digest)
        if uses.get(place, _NAMED) == _NAMED:
            uses[place] = use
    # A named file may have two places: beside the method, and in the working folder.
    written = {digests[place] for place in uses if uses[place] == _WRITTEN} - {_MISSING}
    return {
        place: digest
        for place, digest in sorted(digests.items())
        if uses[place] == _READ or (uses[place] == _NAMED and digest not in written)
    }


class Recorder:
    """Appends to a log what this process reads from now on. Its forks go on doing so."""

    def __init__(self, log: Path, method_path: str, source: str) -> None:
        self._log = os.open(log, os.O_WRONLY | os.O_APPEND)
        self._method, self._start = Path(method_path), Path.cwd()
        self._seen: set[tuple[Path, str]] = set()
        self._busy = threading.local()
        installed = (sys.prefix, sys.base_prefix, site.getusersitepackages())
        system = ("/dev", "/etc", "/proc", "/sys", "/usr/lib", "/usr/share")
        own = (Path(__file__).parents[1], log.parent, user_cache_path(), user_config_path())
        self._not_the_users = [
            Path(folder)
            for folder in (*installed, *system, *own)
            if not self._method.is_relative_to(folder)
        ]
        self._record_named_in(source)
        sys.addaudithook(self._hear)

    def _hear(self, event: str, details: tuple[Any, ...]) -> None:
        if event not in ("open", "sqlite3.connect", "subprocess.Popen", *_LISTING):
            return
        if getattr(self._busy, "is_set", False):  # Taking a digest opens the file too.
            return
        self._busy.is_set = True
        try:
            if event == "subprocess.Popen":
                self._record_existing(map(os.fsdecode, details[1]))
            elif event in _LISTING:
                if "importlib" not in sys._getframe(1).f_code.co_filename:
                    self._record(os.fsdecode(details[0] or "."), _READ)
            else:
                is_output = event == "open" and _is_output(details[2])
                self._record(os.fsdecode(details[0]), _WRITTEN if is_output else _READ)
        except (TypeError, ValueError, OSError):
            pass  # It is a descriptor, or no name that could be opened.
        finally:
            self._busy.is_set = False

    def _record(self, name: str, use: str) -> None:
        if "__pycache__" in name:
            if use != _READ or not name.endswith(".pyc"):
                return
            name = source_from_cache(name)
        path = Path(os.path.normpath(Path(name).absolute()))
        if (path, use) in self._seen or path == self._method:
            return
        self._seen.add((path, use))
        if any(map(path.is_relative_to, self._not_the_users)):
            return
        line = json.dumps([self._place(name, path), use, _digest(path)])
        os.write(self._log, f"{line}\n".encode())
        if path.suffix == ".py" and use == _READ and path.is_file():
            self._record_named_in(path.read_bytes())

    def _place(self, name: str, path: Path) -> str:
        if not Path(name).is_absolute() and Path.cwd() == self._start:
            return os.path.normpath(name)
        if path.is_relative_to(self._method.parent):
            return _BESIDE + str(path.relative_to(self._method.parent))
        return str(path)

    def _record_named_in(self, source: str | bytes) -> None:
        with suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
            constants = (
                n.value for n in ast.walk(ast.parse(source)) if isinstance(n, ast.Constant)
            )
            self._record_existing(text for text in constants if isinstance(text, str))

    def _record_existing(self, names: Iterator[str]) -> None:
        for name in names:
            for candidate in (name, str(self._method.parent / name)):
                if os.path.isfile(candidate):  # noqa: PTH113  Path's raises for an overlong name.
                    self._record(candidate, _NAMED)


def _is_output(flags: int) -> bool:
    return flags & os.O_ACCMODE == os.O_WRONLY or bool(flags & (os.O_TRUNC | os.O_EXCL))


def _path_of(place: str, method_path: str) -> Path:
    if place.startswith(_BESIDE):
        return Path(method_path).parent / place.removeprefix(_BESIDE)
    return Path(place)


def _digest(path: Path) -> str:
    """Of a file's bytes, or of the names in a folder. A pipe has none that could come again."""
    with suppress(OSError, ValueError):
        if path.is_dir():
            names = sorted(entry.name for entry in path.iterdir() if entry.name != "__pycache__")
            return hashlib.sha256(repr(names).encode()).hexdigest()[:32]
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()[:32]
    return _MISSING
