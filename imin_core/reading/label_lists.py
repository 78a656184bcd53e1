"""Lists of sources, blockers and protected accounts, typed or in a file.

`known`, the graph's labels, settles what the text alone cannot: whether blanks separate, whether
a line is a header or a comment, and whether 7.0 means 7. Unknown labels are returned as they are.
"""

import os
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from imin_core.errors import InputError
from imin_core.reading import notation, size_limits
from imin_core.reading.columns import ends_by_name, words_of
from imin_core.reading.delimited.fields import Dialect, Row, rows_of
from imin_core.reading.delimited.sniffing import MARK, PLAIN_COMMENT
from imin_core.reading.phrases import about, listed, shown
from imin_core.reading.read_options import BLANKS
from imin_core.reading.unpack.containers import opened
from imin_core.reading.unpack.metered import Stream
from imin_core.reading.unpack.text import text_blocks
from imin_core.reading.unpack.workbooks import sheet_as_csv

if TYPE_CHECKING:
    from imin_core.graphs.labels import Labels

_LIST_BYTES = 50_000_000
# Headings, from those that say what the list is for to those that only say "a label".
_HEADINGS = (
    r"(source|seed|blocker|block|blocked|protect|protected|rumou?r)s?",
    r"(node|account|user|username|vertex|vertices|handle)s?|(id|label|name)s?",
    r"x|v|value|screen|set|list",
)


class _Known:
    def __init__(self, labels: "Labels | None") -> None:
        self.labels = labels

    def has(self, text: str) -> bool:
        return self.labels is not None and self.labels.find(text) is not None

    def spelling(self, text: str) -> str | None:
        """The graph's label that `text` stands for, if there is one."""
        if self.has(text) or self.labels is None:
            return text if self.labels is not None else None
        forms = [unicodedata.normalize(form, text) for form in ("NFC", "NFD")]
        forms += [text.strip(), text.replace("\xa0", " ")]
        if len(text) > 2 and text[0] + text[-1] in ("''", "“”", "‘’"):
            forms.append(text[1:-1])
        if not notation.lost_digits(text) and text[-4:] not in (".000", ",000"):
            forms.append(notation.whole_number(text) or text)
        return next(filter(self.has, forms), None)

    def pieces(self, text: str) -> list[str]:
        """`text` itself, unless it is no label but several with blanks between them."""
        several = self.spelling(text) is None and not self.unknown(text.split())
        return text.split() if several else [text]

    def unknown(self, cells: list[str]) -> int:
        return sum(self.spelling(cell) is None for cell in cells if cell)


def parse_labels(text: str, known: "Labels | None" = None) -> list[str]:
    """Split typed labels at commas or line ends; quote a label that holds a comma.

    >>> parse_labels('7, "Harbour News, Ltd"')
    ['7', 'Harbour News, Ltd']
    """
    graph = _Known(known)
    with about(f"the list {shown(text)}"):
        lines = [(n, line) for n, line in enumerate(re.split(r"\r\n?|\n", text), 1) if line.strip()]
        rows = _split(lines, graph)
        return _finished([(row.line, cell) for row in rows for cell in row.cells], graph)


def read_labels(path: str | os.PathLike[str], known: "Labels | None" = None) -> list[str]:
    """Read labels, one a line, in one row or in one column of a table; "-" is standard input."""
    graph = _Known(known)
    with opened(Path(path)) as content:
        if content.workbook:
            with sheet_as_csv(content.workbook, "", []) as stream:
                lines = list(_lines(stream))
        else:
            lines = list(_lines(content.stream))
        if lines and re.match(r"(?i)\s*<(!doctype|html|\?xml)", lines[0][1]):
            raise InputError("it is an HTML or XML page, not a list. Give one label a line.")
        rows = _split(_without_comments(lines, graph), graph)
        if not (labels := _finished(_cells(rows, graph), graph)):
            raise InputError("it lists no accounts. Give one label a line.")
        return labels


def _lines(stream: Stream) -> Iterator[tuple[int, str]]:
    size = 0
    try:
        for block in text_blocks(stream, "", []):
            if (size := size + len(block.data)) > _LIST_BYTES:
                size_limits.refuse(
                    "the list", _LIST_BYTES, "bytes", "Check that it is the right file."
                )
            yield from ((number, line) for number, line in block.lines() if line.strip())
    except InputError as error:  # A list has no options.
        text = re.sub(r"Name its encoding.*", "Save it as UTF-8.", str(error))
        text = re.sub(r", or name its encoding.*", ".", text)
        raise InputError(re.sub(r"not a graph that.*", "not a list of labels.", text)) from None


def _without_comments(lines: list[tuple[int, str]], graph: _Known) -> list[tuple[int, str]]:
    numeric = any(notation.is_number(line.strip()) for _, line in lines) and all(
        MARK.match(line) or not re.search(r"[^\W\d]", line.partition("#")[0])
        for _, line in lines[1:]
    )
    kept = []
    for number, line in lines:
        text = line.strip()
        if graph.spelling(text) is None:
            if PLAIN_COMMENT.match(line) or re.fullmatch(r'(?i)"?sep=."?', text):
                continue
            # #flood is a name, unless the rest says otherwise; #N/A is a fault to be named.
            if (mark := MARK.match(text)) and text.lower() not in notation.MISSING:
                first = re.split(r"[,;\t|]", text)[0].strip()
                disabled = graph.has(text[mark.end() :])
                prose = " " in first and graph.unknown(first.split()) == len(first.split())
                if not graph.has(first) and (numeric or disabled or prose):
                    continue
            if '"' not in line:
                line = re.sub(r"[ \t]#[ \t].*", "", line)
        kept.append((number, line))
    return kept


def _split(lines: list[tuple[int, str]], graph: _Known) -> list[Row]:
    """Split at the separator that leaves the fewest unknown labels."""
    joined = "\n".join(line for _, line in lines).strip()
    if joined[:1] + joined[-1:] in ("[]", "()", "{}") and graph.unknown(joined.split("\n")):
        # A list as Python or JSON prints it.
        inner = list(enumerate(joined[1:-1].split("\n"), lines[0][0]))
        quote = "'" if joined[1:].lstrip().startswith("'") else '"'
        delimiter = "," if "," in joined else BLANKS
        rows = list(rows_of(inner, Dialect(delimiter, quote)))
        if graph.labels is None or not graph.unknown([c for row in rows for c in row.cells]):
            return rows
    unquoted = re.sub(r'"[^"\n]*"', "", joined)
    delimiters = [delimiter for delimiter in "\t;|," if delimiter in unquoted] or [","]
    if graph.labels is None:
        blanks = re.fullmatch(r"[\d\s.eE+]+", unquoted) is not None
        return list(rows_of(lines, Dialect(BLANKS if blanks else delimiters[0])))

    def split(delimiter: str) -> list[Row]:
        whole = [Row(n, [line.strip()], line) for n, line in lines if graph.spelling(line.strip())]
        done = {row.line for row in whole}
        rest = [(number, line) for number, line in lines if number not in done]
        return sorted([*whole, *rows_of(rest, Dialect(delimiter))])

    def misses(rows: list[Row]) -> tuple[int, int]:
        """Rows without any known label; then unknown labels, as a table has other columns."""
        unknown = [(graph.unknown(row.cells), sum(map(bool, row.cells))) for row in rows]
        return sum(missed == cells for missed, cells in unknown), sum(m for m, _ in unknown)

    best = min((split(delimiter) for delimiter in delimiters), key=misses)
    if misses(best)[1] and re.search(r"\S[ \t]+\S", joined):
        by_blanks = split(BLANKS)
        if misses(by_blanks)[0] < misses(best)[0]:
            return by_blanks
    return best


def _rank(name: str) -> int | None:
    """How surely a heading names the column of labels: 0 is surest, None is no heading."""
    words = words_of(name)
    ranks = [
        next((rank for rank, known in enumerate(_HEADINGS) if re.fullmatch(known, word)), None)
        for word in words
    ]
    found = [rank for rank in ranks if rank is not None]
    numbered = re.search(r"\d", name) and name.lower() != "v1"  # user17 is a label.
    return min(found) if found and len(found) == len(words) and not numbered else None


def _cells(rows: list[Row], graph: _Known) -> list[tuple[int, str]]:
    """The cells that are labels: all of them, or one column below a header."""
    header = _header(rows, graph)
    if header is not None:
        rows = [row for row in rows if row.line > header.line and row.cells != header.cells]
    width = max((len(row.cells) for row in rows), default=0)
    if width > size_limits.COLUMNS and len(rows) > 1:
        size_limits.refuse("the table", size_limits.COLUMNS, "columns", "Give one label a line.")
    everything = [(row.line, cell) for row in rows for cell in row.cells]
    filled = sorted({i for row in rows for i, cell in enumerate(row.cells) if cell})
    if len(filled) <= 1 or (len(rows) == 1 and (header is None or len(header.cells) == 1)):
        return everything

    def column(index: int) -> list[tuple[int, str]]:
        return [(row.line, "".join(row.cells[index : index + 1])) for row in rows]

    candidates = filled
    if header is not None:
        names = [""] * (width - len(header.cells)) + header.cells  # R omits the index's heading.
        candidates = [index for index in filled if names[index]] or filled
        ranks = {index: rank for index in candidates if (rank := _rank(names[index])) is not None}
        if not ends_by_name(names):  # An edge list was given by mistake.
            candidates = [i for i in ranks if ranks[i] == min(ranks.values())] or candidates
    elif len({sum(map(bool, row.cells)) for row in rows}) > 1:
        return everything  # A long row that was wrapped.
    if len(candidates) > 1 and graph.labels is not None:
        candidates = [
            index for index in candidates if not graph.unknown([c for _, c in column(index)])
        ] or candidates
    if len(candidates) > 1:
        raise InputError(
            f"line {rows[0].line} has several columns ({listed(rows[0].cells)}), and it is not "
            "clear which holds the accounts. Give one label a line, or head that column 'node'."
        )
    for line, label in (labels := column(candidates[0])):
        if not label:
            raise InputError(f"line {line} is missing its label. Fill it in or remove the row.")
    return labels


def _header(rows: list[Row], graph: _Known) -> Row | None:
    """The header, which may stand below a title. An unknown first label is no header."""
    for index, row in enumerate(rows[:10]):
        below = rows[index + 1 :]
        cells = [cell for cell in row.cells if cell]
        if below and row.cells == ["", "0"]:  # A pandas series.
            return row
        if graph.unknown(cells) < len(cells) or any(map(notation.is_number, cells)):
            return None
        if any(_rank(cell) is not None for cell in cells):
            return row
        words_above_numbers = below and all(notation.is_number(r.cells[-1]) for r in below)
        if words_above_numbers and _only_numbers(graph) and not re.search(r"\d", row.text):
            return row
        if graph.labels is None and len(cells) == 1 and " " not in cells[0]:
            return None
        if below and below[0].line == row.line + 1 and len(row.cells) == 1 and " " not in cells[0]:
            return None
    return None


def _only_numbers(graph: _Known) -> bool:
    return graph.labels is not None and graph.labels.text.isdigit()


def _finished(cells: list[tuple[int, str]], graph: _Known) -> list[str]:
    """Spell the labels as the graph does, refuse damaged ones, and drop repeats."""
    cells = [(line, piece) for line, text in cells if text for piece in graph.pieces(text)]
    numeric = all(notation.is_number(text) for _, text in cells)
    whole = numeric and all(notation.whole_number(t) or t.lstrip("-").isdigit() for _, t in cells)
    labels = []
    for line, text in cells:
        label = graph.spelling(text)
        if label is None:
            if len(text.encode(errors="replace")) > size_limits.LABEL_BYTES:
                size_limits.refuse(
                    f"a label on line {line}", size_limits.LABEL_BYTES, "bytes", "Check it."
                )
            if notation.lost_digits(text):
                notation.refuse_rounded(f"line {line}", text)
            if _only_numbers(graph) and notation.cut_by_spreadsheet([text] * 8):
                notation.refuse_rounded(f"line {line}", text)
            label = (whole and graph.labels is None and notation.whole_number(text)) or text
        labels.append(label)
    return list(dict.fromkeys(labels))
