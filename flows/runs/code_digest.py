"""Digests of the engine's code that change with what it does, not with how it is laid out."""

import ast
import hashlib
import json
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, TypeGuard

import imin_core
from db.postgres.home import private_folder
from flows.service.settings import write_private
from imin_core.errors import IminError

_PACKAGE = imin_core.__name__
_ROOT = Path(imin_core.__file__).parent.parent


def digest_of(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


@cache
def code_of(module: str) -> dict[str, str]:
    """The digest of a module and of every engine module that it imports, directly or not."""
    digests: dict[str, str] = {}
    waiting = [module]
    while waiting:
        if (name := waiting.pop()) not in digests:
            digests[name], imports = _examine(name)
            waiting += filter(_is_keyed, imports)
    return dict(sorted(digests.items()))


def examine_source(source: bytes, module: str) -> tuple[str, list[str]]:
    """The digest of one module's syntax tree, and the engine's names that it imports."""
    tree = ast.parse(source)
    names = {name for name in _imports(tree, module) if name.startswith(f"{_PACKAGE}.")}
    return digest_of(_shape(tree))[:20], sorted(names)


@cache
def _is_keyed(name: str) -> bool:
    # Readers reach a stage only through the graph, which is keyed by its content. A package
    # has no file of its name, which leaves its __init__ out.
    return not name.startswith(f"{_PACKAGE}.reading.") and _file_of(name).is_file()


def _file_of(module: str) -> Path:
    return _ROOT / f"{module.replace('.', '/')}.py"


@cache
def _examine(module: str) -> tuple[str, list[str]]:
    """Parsing costs more than a small run's stages, so the answer for each text is kept."""
    source = _file_of(module).read_bytes()
    text = hashlib.sha256(_own_source() + source).hexdigest()
    memo = private_folder("code") / f"{module}.json"
    with suppress(OSError, ValueError):
        known_text, digest, imports = json.loads(memo.read_text())
        if known_text == text:
            return digest, imports
    try:
        digest, imports = examine_source(source, module)
    except SyntaxError as error:
        raise IminError(f"{_file_of(module)}, line {error.lineno}: {error.msg}.") from None
    with suppress(OSError):
        write_private(memo, json.dumps([text, digest, imports]))
    return digest, imports


@cache
def _own_source() -> bytes:
    return Path(__file__).read_bytes()


def _imports(node: ast.AST, module: str) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        base = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
        yield base
        yield from (f"{base}.{alias.name}" for alias in node.names)
    else:
        for child in node.orelse if _is_for_types(node) else ast.iter_child_nodes(node):
            yield from _imports(child, module)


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
