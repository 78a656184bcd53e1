"""Digests of the engine's code that change with what it does, not with how it is laid out."""

import ast
import hashlib
import json
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, TypeGuard

import imin_core
from db.postgres.home import private_folder
from flows.service.settings import write_private
from imin_core.errors import IminError
from imin_core.running import file_stamps

_PACKAGE = imin_core.__name__
_ROOT = Path(imin_core.__file__).parent.parent
_OWN_SOURCE = Path(__file__).read_bytes()
_ENGINE = "imin_core.running.engine"  # It gives every stage its problem and its options.
_IMPORTERS = ("importlib", "runpy", "pkgutil", "__import__")


def digest_of(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


@cache
def code_of(module: str) -> dict[str, str]:
    """The digests of all the code that can shape what a stage's or a sampler's module returns."""
    return dict(sorted(_closure([_ENGINE, module]).items()))


def sampler_digest(module: str) -> str | None:
    """What the keys of this module's samples are made with today, or None if it is gone."""
    return digest_of(code_of(module)) if _file_of(module) else None


def load_keyed_code(module: str) -> None:
    """Import all of `code_of(module)` now, so that no later edit can part it from its digests."""
    for name in code_of(module):
        _load(name)


def examine_source(source: bytes, package: str) -> tuple[str, list[str]]:
    """The digest of a module's syntax tree, and the dotted names that it imports."""
    tree = ast.parse(source)
    return digest_of(_shape(tree))[:20], sorted(set(_imports(tree, package)))


@cache
def syntax_digest(source: str) -> str:
    """Of a user's file. It is parsed, not run, and what it imports is left out."""
    with warnings.catch_warnings(action="ignore"):
        return digest_of(_shape(ast.parse(source)))[:20]


def _closure(modules: Iterable[str]) -> dict[str, str]:
    """The digests of these modules, their packages and all that they import, directly or not."""
    digests: dict[str, str] = {}
    waiting = list(modules)
    while waiting:
        name = waiting.pop()
        if name not in digests and name != _PACKAGE:
            digests[name], imports = _examine(name)
            _refuse_hidden_imports(name, imports)
            own = (other for other in imports if other.startswith(f"{_PACKAGE}."))
            waiting += [name.rpartition(".")[0], *filter(_file_of, own)]
    return digests


def _refuse_hidden_imports(module: str, imports: list[str]) -> None:
    """What is imported by a computed name would be in no key. The top package does that too."""
    for name in imports:
        package, _, member = name.rpartition(".")
        is_public = package == _PACKAGE and not (
            _file_of(name) or (_ROOT / package / member).is_dir()
        )
        is_computed = name.partition(".")[0] in _IMPORTERS and module != _ENGINE
        if name == _PACKAGE or is_public or is_computed:
            raise IminError(
                f"{module} imports {name}, which hides code from the stages' keys. Import each "
                "name from the module that defines it."
            )


def _file_of(module: str) -> Path | None:
    """Among the files as they were when the engine was first imported."""
    path = _ROOT.joinpath(*module.split("."))
    files = (path / "__init__.py", path.with_suffix(".py"))
    return next((file for file in files if file in file_stamps.AT_IMPORT), None)


def _require_unchanged(file: Path) -> None:
    if file_stamps.stamp_of(file) != file_stamps.AT_IMPORT[file]:
        raise IminError(
            f"{file} has changed since this process started, so its results could not be told from "
            "the old code's. Run the command again, or restart the Dask worker if it ran on one."
        )


@cache
def _load(module: str) -> None:
    if file := _file_of(module):
        try:
            import_module(module)
        finally:
            _require_unchanged(file)


@cache
def _examine(module: str) -> tuple[str, list[str]]:
    """Parsing costs more than a small run's stages, so the answer for each text is kept."""
    if (file := _file_of(module)) is None:  # A folder without an __init__.py.
        return "", []
    try:
        source = file.read_bytes()
    finally:
        _require_unchanged(file)
    package = module if file.name == "__init__.py" else module.rpartition(".")[0]
    text = hashlib.sha256(_OWN_SOURCE + package.encode() + source).hexdigest()
    memo = private_folder("code") / f"{module}.json"
    with suppress(OSError, ValueError):
        known_text, digest, imports = json.loads(memo.read_text())
        if known_text == text:
            return digest, imports
    try:
        digest, imports = examine_source(source, package)
    except SyntaxError as error:
        raise IminError(f"{file}, line {error.lineno}: {error.msg}.") from None
    with suppress(OSError):
        write_private(memo, json.dumps([text, digest, imports]))
    return digest, imports


def _imports(node: ast.AST, package: str) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        base = resolve_name("." * node.level + (node.module or ""), package)
        yield from [base] * (base != _PACKAGE)
        yield from (f"{base}.{alias.name}" for alias in node.names)
    elif isinstance(node, ast.Name) and node.id == "__import__":
        yield node.id
    else:
        for child in node.orelse if _is_for_types(node) else ast.iter_child_nodes(node):
            yield from _imports(child, package)


def _is_for_types(node: object) -> TypeGuard[ast.If]:
    return isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING")


def _shape(node: object) -> Any:
    """The tree as plain data. Empty fields are left out, as each Python version adds some."""
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, list):
        return [_shape(item) for item in node if not _is_idle(item)]
    if not isinstance(node, ast.AST):
        return node
    fields = dict(ast.iter_fields(node))
    if isinstance(node, ast.JoinedStr):  # Python 3.12 pads some f-strings with empty parts.
        fields["values"] = [part for part in node.values if getattr(part, "value", None) != ""]
    shapes = {name: _shape(value) for name, value in fields.items()}
    return [type(node).__name__, {name: s for name, s in shapes.items() if s not in (None, [])}]


def _is_idle(node: object) -> bool:
    if isinstance(node, ast.Expr):
        return isinstance(node.value, ast.Constant)  # A docstring.
    return _is_for_types(node) and not node.orelse
