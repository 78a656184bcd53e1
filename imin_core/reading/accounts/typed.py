"""Entries as people type them or programs print them: several on a line, or in brackets."""

import ast
import csv
import io
import re
from collections.abc import Iterable
from contextlib import suppress

from imin_core.reading.accounts.known import Known, Shape
from imin_core.reading.phrases import quoted
from imin_core.reading.sources.text.fields import Dialect
from imin_core.reading.sources.text.sniffing import Lines
from imin_core.reading.table import Row

ARROW = "->"
_NUMBER_AFTER_ARROW = re.compile(r'("[^"]*+")|(->\s*+(?:(?:"[^"]*+")++|[^"=,;]++))\s*+=')
_LITERAL_CHARACTERS = 2_000_000


def pairs_text(pairs: Iterable[tuple[str, str]]) -> str:
    """Pairs as they are typed, with quotes around any label that could be misread."""

    def plain(label: str) -> str:
        return label if re.fullmatch(r"[\w@#.]++(?:[ -][\w@#.]++)*+", label) else quoted(label)

    return ", ".join(f"{plain(tail)}{ARROW}{plain(head)}" for tail, head in pairs)


def exact_rows(text: str, known: Known, shape: Shape) -> list[Row] | None:
    """The entries of a text in the plainest form, if it holds the graph's labels and no more."""
    entries: list[list[str]] = []
    if shape == Shape(accounts=2):
        entries = [Dialect(ARROW).split(entry) or [] for _, entry in cut([(1, text)], ",")]
    elif shape == Shape():
        with suppress(csv.Error):
            rows = list(
                csv.reader(io.StringIO(text, newline=""), skipinitialspace=True, strict=True)
            )
            if known.typed or len(rows) == 1 or all(len(row) == 1 for row in rows):
                entries = [[cell] for row in rows for cell in row]
    cells = [cell for entry in entries for cell in entry]
    if len(cells) == shape.width * len(entries) and known.exactly(cells):
        return [Row(1, entry) for entry in entries]
    return None


def cut(lines: Lines, marks: str) -> Lines:
    """An entry a line, where `marks` part them."""
    entry = re.compile(f'(?:"[^"]*+"|[^{marks}])++')
    return [(n, text) for n, line in lines for text in entry.findall(line) if text.strip()]


def with_arrows(lines: Lines) -> Lines:
    """Give `a->b=2` one kind of separator, as any table has."""
    return [(n, _NUMBER_AFTER_ARROW.sub(lambda m: m[1] or m[2] + ARROW, line)) for n, line in lines]


def literal_rows(lines: Lines, known: Known) -> list[Row] | None:
    """The entries of a list or a dictionary as Python, NumPy or JSON prints it."""
    text = "\n".join(line for _, line in lines).strip()
    if text[:1] + text[-1:] not in ("[]", "()", "{}") or lines[0][1].strip() in known:
        return None

    def cells(node: ast.AST | None) -> list[str]:
        if isinstance(node, ast.List | ast.Tuple | ast.Set):
            return [cell for item in node.elts for cell in cells(item)]
        if isinstance(node, ast.Constant | ast.UnaryOp):
            return [str(node.value) if isinstance(node, ast.Constant) else ast.unparse(node)]
        raise ValueError

    rows = [Row(lines[0][0], re.findall(r"[^\s,'\"]+", text[1:-1]), text)]
    with suppress(SyntaxError, ValueError, RecursionError, MemoryError):
        tree = ast.parse(text[:_LITERAL_CHARACTERS], mode="eval").body  # Never evaluated.
        if isinstance(tree, ast.Dict):
            entries = [
                (v, cells(k) + cells(v)) for k, v in zip(tree.keys, tree.values, strict=True)
            ]
        else:
            entries = [(item, cells(item)) for item in getattr(tree, "elts", [tree])]
        if all(len(entry) == 1 for _, entry in entries):
            entries = [(tree, cells(tree))]
        rows = [Row(lines[at.lineno - 1][0], entry, ", ".join(entry)) for at, entry in entries]
    filled = [row for row in rows if row.cells]
    return (
        filled if not filled or any(cell in known for row in rows for cell in row.cells) else None
    )
