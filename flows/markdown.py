"""Plain text as Markdown, for the UI and for reports: no markup, HTML or link comes through."""

import re
from collections.abc import Collection, Iterable, Sequence

from imin_core.wording.figures import printable

_MARKUP = re.compile(r"[\\`*_\[\]<>|~&$#]")
_LIST_OR_RULE = re.compile(r"^(\d*)([-+]|(?<=\d)[.)])(?=[ -]|$)")
_ADDRESS = re.compile(r"(?i)://|www\.|.@.")
# A code span cannot hold these safely: a bar would end a table's cell even there.
_BETWEEN_WORDS = re.compile(r"([ |\\`])")


def markdown_text(text: str) -> str:
    """One paragraph."""
    return _LIST_OR_RULE.sub(r"\1\\\2", _inline(text))


def markdown_table(
    titles: Sequence[str],
    rows: Iterable[Sequence[str]],
    right: Sequence[bool] = (),
    bold: Collection[tuple[int, int]] = (),
) -> str:
    """A table of plain texts. `right` says which columns are set flush right."""
    rule = ["---:" if flush else "---" for flush in right or [False] * len(titles)]
    body = [list(map(_inline, row)) for row in rows]
    for row, column in bold:
        body[row][column] = f"**{body[row][column]}**"
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (map(_inline, titles), rule, *body))


def _inline(text: str) -> str:
    # A bare address becomes a link however it is escaped, but not inside a code span.
    words = (
        f"`{word}`" if _ADDRESS.search(word) else _MARKUP.sub(r"\\\g<0>", word)
        for word in _BETWEEN_WORDS.split(printable(text))
    )
    return re.sub(r"^ | $", "&#32;", "".join(words))
