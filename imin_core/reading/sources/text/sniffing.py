"""Look at the first lines of a text: its comments, and how its fields are separated."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice

from imin_core.errors import InputError
from imin_core.reading import notation, size_limits
from imin_core.reading.headings import known_pairs
from imin_core.reading.read_options import BLANKS, DELIMITERS
from imin_core.reading.sources.text.fields import Dialect, Splitter
from imin_core.reading.table import SAMPLE_ROWS, Row
from imin_core.reading.unpack.text import Block

_SAMPLE_BYTES = 400_000
_SAMPLE_BLOCKS = 9
_LINES_FOR_DELIMITER = 100
MARK = re.compile(r"[ \t]*+(?:[#%]++|//++|```)")
# "# text" is surely a comment, whereas "#flood" may be a name.
PLAIN_COMMENT = re.compile(r"[ \t]*+(?:(?:[#%]++|//++)(?:[ \t]|$)|##|%%|```)")
_DATE_AND_TIME = re.compile(rb"(?<=\d{4}-\d\d-\d\d) (?=\d\d:\d\d)")
_BRACES = re.compile(r"""[\s,;|]\{(?:\}$|['"])""")
_SINGLE_QUOTES = re.compile(r"'(?:\\'|''|[^'])*+'[\s,;|][^']*+'[^']*+'")
_DECIMAL_COMMA = re.compile(r'"?[01],\d++"?')

Lines = list[tuple[int, str]]


@dataclass(frozen=True)
class Head:
    """The start of a text. `blocks` yields the text again, these lines included."""

    lines: Lines  # Not blank, and with at most a sample's worth of plain comments.
    blocks: Iterator[Block]
    whole: bool  # No other line follows.
    delimiter: str = ""  # Excel may name it in a first line.
    start: int = 1  # The line after that.


def read_head(blocks: Iterator[Block]) -> Head:
    lines: Lines = []
    kept: list[Block] = []
    size = rows = 0

    def sampled() -> Iterator[tuple[int, str]]:
        for block in islice(blocks, _SAMPLE_BLOCKS):
            kept.append(block)
            yield from block.lines()

    for number, line in sampled():
        if PLAIN_COMMENT.match(line) and '"' not in line:  # It may end a quoted field.
            lines += [(number, line)] * (len(lines) - rows < SAMPLE_ROWS)
        elif line.strip():
            lines.append((number, line))
            size, rows = size + len(line), rows + 1
        if rows == SAMPLE_ROWS or (size > _SAMPLE_BYTES and rows >= 3):
            break
    whole = rows < SAMPLE_ROWS and size <= _SAMPLE_BYTES
    if named := re.fullmatch(r'(?i)"?sep=(.)"?[ ,;]*', lines[0][1] if lines else ""):
        return Head(lines[1:], chain(kept, blocks), whole, named[1], lines[0][0] + 1)
    return Head(lines, chain(kept, blocks), whole)


def with_whole_dates(head: Head) -> Head:
    """Join each date to its time of day, where blanks separate fields and would part the two."""
    texts = [line for _, line in head.lines if not MARK.match(line)][-20:]
    dated = any(_DATE_AND_TIME.search(text.encode()) for text in texts)
    if not dated or any(re.search(r'[,;|"]', text.partition("{")[0]) for text in texts):
        return head
    blocks = (Block(_DATE_AND_TIME.sub(b"T", b.data), b.first_line) for b in head.blocks)
    return read_head(blocks)


def sample_rows(lines: Lines, dialect: Dialect) -> Iterator[Row]:
    """Split a sample, which may end inside a quoted field."""
    splitter, count = Splitter(dialect), 0
    for number, line in lines:
        if not splitter.inside_quotes and MARK.match(line) and dialect.split(line) is None:
            continue  # A comment's quote must not swallow the lines below it.
        if (row := splitter.feed(number, line)) and any(row.cells):
            count += 1
            yield row
    if count < 2:
        splitter.finish()


def usual_width(rows: list[Row]) -> int:
    """The commonest number of fields; in a tie the later, as titles come first."""
    widths = Counter(len(row.cells) for row in reversed(rows))
    return widths.most_common(1)[0][0] if rows else 0


def find_dialect(
    head: Head,
    delimiter: str = "",
    fit: Callable[[list[Row], Dialect], float] | None = None,
    delimiters: Iterable[str] = DELIMITERS.values(),
) -> Dialect:
    """`fit` rates the rows that a dialect gives; by default, by how much they look like arcs."""
    lines = [line for line in head.lines if not PLAIN_COMMENT.match(line[1]) or '"' in line[1]]
    unmarked = [line for line in lines if not MARK.match(line[1]) or line[1].count('"') % 2]
    lines = (unmarked if len(unmarked) > 1 else lines)[:_LINES_FOR_DELIMITER]
    for number, line in lines:
        if max(map(line.count, DELIMITERS.values())) > 25 * size_limits.COLUMNS:
            size_limits.refuse(
                f"line {number}", size_limits.COLUMNS, "fields", "Give one arc a line."
            )
    texts = [line.strip() for _, line in lines]
    braces = 2 * sum(text.endswith("}") and bool(_BRACES.search(text)) for text in texts) > len(
        texts
    )
    single = sum(bool(_SINGLE_QUOTES.match(text)) for text in texts)
    quote = "'" if 2 * single >= len(texts) > 0 and not braces else '"'
    if delimiter := delimiter or head.delimiter:
        return Dialect(delimiter, quote, braces)
    outside = [line.partition("{")[0] if braces else line for _, line in lines]
    dialects = [
        Dialect(delimiter, quote, braces)
        for delimiter in delimiters
        if delimiter in (BLANKS, fit and ",") or any(delimiter in text for text in outside)
    ]
    fits = [(fit or _fit_of_arcs)(_rows_so_far(lines, dialect), dialect) for dialect in dialects]
    # Names may hold blanks and commas, so among fair fits the rarer character wins.
    best, its_fit = next(
        pair for pair in zip(dialects, fits, strict=True) if pair[1] >= 0.7 * max(fits)
    )
    even = len({len(text.split()) for text in texts}) == 1
    return dialects[-1] if best.delimiter == "\t" and even and fits[-1] > its_fit else best


def _rows_so_far(lines: Lines, dialect: Dialect) -> list[Row]:
    rows: list[Row] = []
    with suppress(InputError):
        rows.extend(sample_rows(lines, dialect))
    return rows


def _fit_of_arcs(rows: list[Row], dialect: Dialect) -> float:
    if dialect.delimiter == BLANKS and not any(len(row.cells) > 1 for row in rows):
        return 0.01
    width = usual_width([row for row in rows if len(row.cells) > 1])
    margin = next((i for i in range(9) if any(any(row.cells[i : i + 1]) for row in rows)), 0)
    fit = 0.0
    for index, row in enumerate(rows):
        if index < 20 and width - 1 <= len(row.cells) <= width and known_pairs(row.cells[:50]):
            sure = dialect.delimiter != BLANKS or not re.search(r"[\t,;|]", row.text)
            fit += 1 + len(rows) * sure
        ends = [cell for cell in row.cells[margin : margin + 2] if cell]
        if len(ends) < 2 or (dialect.delimiter == "," and _has_decimal_comma(row.text)):
            continue
        if _are_ids(ends, dialect):
            fit += 2
        elif re.fullmatch(r"0[.,]\d++", ends[1]) or any(end[-1] in ",;|" for end in ends):
            fit += 0.2
        else:
            fit += 1 if len(row.cells) == width else 0.5
    return fit


def _has_decimal_comma(line: str) -> bool:
    words = line.split()
    decimals = [word for word in words if _DECIMAL_COMMA.fullmatch(word)]
    return len(words) > 2 and len(decimals) == line.count(",")


def _are_ids(ends: list[str], dialect: Dialect) -> bool:
    """Whether both are numbers: 7, 7,0 or 7,000,000, but not 2,3, which is a piece of CSV."""
    if all(re.fullmatch(r"\d{1,3}(?:[ ,]\d{3})++", end) for end in ends):
        return True
    return all(
        re.fullmatch(r"\d{1,3}(?:,\d{3})++", end)
        or (
            notation.is_number(end)
            and (dialect.delimiter == "," or "," not in end or re.search(r",0+$|,\d+[eE]", end))
        )
        for end in ends
    )
