"""A user's function, or the text of its file. Nothing here executes it."""

import ast
import io
import symtable
import tokenize
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from imin_core.errors import InputError, did_you_mean

FORM = "FILE.py:FUNCTION"
_LARGEST_FILE = 10**6


@dataclass(frozen=True)
class OwnMethod:
    """As text it is the function's name, by which runs and reports know it."""

    name: str

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class OwnFunction(OwnMethod):
    """Passed to `solve`, and called in the caller's process."""

    function: Callable[[Any], Iterable[object]]

    @classmethod
    def of(cls, function: Callable[[Any], Iterable[object]]) -> "OwnFunction":
        named = getattr(function, "func", function)  # A partial has no name.
        return cls(getattr(named, "__name__", type(named).__name__), function)


@dataclass(frozen=True)
class OwnFile(OwnMethod):
    """The text is read once and travels with the request, so later edits cannot reach a run."""

    path: str  # Absolute.
    source: str = field(repr=False)

    @property
    def typed(self) -> str:
        return f"{self.path}:{self.name}"

    def to_bytes(self) -> bytes:
        """As a file that Python reads as this text: in the encoding that it declares, if any."""
        encoding, _ = tokenize.detect_encoding(io.BytesIO(self.source.encode()).readline)
        return self.source.encode(encoding)


def names_a_file(text: str) -> bool:
    return ":" in text or text.strip().endswith(".py")


def read_method(typed: str, folder: Path = Path()) -> OwnFile:
    """From FILE.py:FUNCTION. A relative path starts at `folder`."""
    typed = typed.strip()
    file, _, name = (typed, "", "") if typed.endswith(".py") else typed.rpartition(":")
    if not file.endswith(".py") or not file.isprintable():
        raise InputError(f"{typed!r} names no Python file. Write {FORM}, such as mine.py:pick.")
    path = (folder / Path(file).expanduser() if file.startswith("~/") else folder / file).absolute()
    source = _source_of(path)
    _require_function(path, source, name.strip())
    return OwnFile(name.strip(), str(path), source)


def _source_of(path: Path) -> str:
    try:
        if not path.is_file():
            raise InputError(f"There is no file {str(path)!r}. Check the path in {FORM}.")
        if path.stat().st_size > _LARGEST_FILE:
            raise InputError(
                f"{path} is over 1 MB, and would be stored with every run. Move its data to a "
                "file that it reads."
            )
        with tokenize.open(path) as file:
            return file.read()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from None
    except (SyntaxError, UnicodeError):
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None


def _require_function(path: Path, source: str, name: str) -> None:
    try:
        with warnings.catch_warnings(action="ignore"):  # They show when the file is run.
            tree = ast.parse(source, path)
            symbols = symtable.symtable(source, str(path), "exec").get_symbols()
    except (SyntaxError, ValueError, RecursionError) as error:
        line = f", line {error.lineno}" if getattr(error, "lineno", None) else ""  # type: ignore[union-attr]
        why = error.msg if isinstance(error, SyntaxError) else error
        raise InputError(f"{path}{line} is not valid Python: {why}. Mend it.") from None
    bound = {s.get_name() for s in symbols if s.is_assigned() or s.is_imported()}
    may_bind_any = any(isinstance(node, ast.alias) and node.name == "*" for node in ast.walk(tree))
    if name in bound or (may_bind_any and name.isidentifier()):
        return
    functions = [node.name for node in tree.body if isinstance(node, ast.FunctionDef)]
    listed = f" It has {', '.join(functions)}." if functions else " It defines none."
    if not name:
        raise InputError(f"Name a function of {path.name} too, as in {FORM}.{listed}")
    raise InputError(f"{path} has no function {name!r}.{did_you_mean(name, functions) or listed}")
