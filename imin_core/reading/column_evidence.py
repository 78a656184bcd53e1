"""What the first rows say about the columns that were taken as the ends for their position.

The two ends of arcs draw on one set of labels, and seldom agree in a row. Times, counts and
relations do neither.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, combinations, pairwise
from operator import eq

from imin_core.reading import notation
from imin_core.reading.phrases import shown

Values = Sequence[Sequence[str]]  # Column by column.
TELLING_ROWS = 5  # With fewer, numbers agree by chance.
_CLEARLY_MORE = 2.5


@dataclass(frozen=True)
class Rival:
    """Two columns that may be the ends, unless those that were taken overlap by over `bar`."""

    columns: tuple[int, int]
    example: str
    bar: float


def counts_rows(column: Sequence[str]) -> bool:
    """Whether the column rises as an index does, even one whose table was filtered."""
    return _rises(column) and len(set(column)) == len(column)


def doubt_about(values: Values, candidates: list[int]) -> str:
    """Why the first two candidates are hardly the ends, whatever follows; "" if they may be."""
    first, second, *others = candidates
    for index in (first, second):
        if fraction := _fraction(values[index]):
            return f"column {index + 1} holds fractions such as {shown(fraction)}"
    for index, other, edge in ((first, second, 0), (second, first, -1)):
        marks = {cell[edge] for cell in values[index] if cell}
        one_sided = not marks & {cell[edge] for cell in values[other] if cell}
        if len(marks) == 1 and marks <= set("()[]{};,") and one_sided:
            return f"{shown(marks.pop())} clings to every label in column {index + 1}, so remove it"
    rows = len(values[first])
    if len(others) > 3 and rows <= 2 and all(map(notation.is_digits, chain(*values))):
        return "it has many columns of ids but hardly any rows, so it may need transposing"
    if not others or rows < TELLING_ROWS or not _numbers_rows(values[first]):
        return ""
    # In a path, a cycle or a tree, the first column numbers the rows too.
    rising = counts_rows(values[first])
    tree = counts_rows(values[second][:-1]) if rising else set(values[first]) == set(values[second])
    overlap = _overlap(values[second], values[others[0]])
    if not tree and (overlap >= (0.25 if rising else 0.5) or (rising and overlap and rows >= 100)):
        return f"column {first + 1} numbers the rows, as an index does"
    return ""


def rivals_of(values: Values, candidates: list[int]) -> list[Rival]:
    """The first rows of a sorted file mislead, so the whole result decides against these."""
    first, second, *others = candidates
    free = [first, second, *(index for index in others if not _measures(values[index]))]
    rivals = []
    for one, other in list(combinations(free, 2))[1:]:
        if (bar := _bar(values, (first, second), (one, other))) is not None:
            rows = zip(values[one], values[other], strict=True)
            example = next((" -> ".join(map(shown, row)) for row in rows if all(row)), "")
            rivals.append(Rival((one, other), example, bar))
    return sorted(rivals, key=lambda rival: -rival.bar)


def _bar(values: Values, taken: tuple[int, int], pair: tuple[int, int]) -> float | None:
    first, second, one, other = (values[index] for index in (*taken, *pair))
    if len(one) < 2 or _kind(one) != _kind(other):
        return None
    overlap, agreeing = _overlap(one, other), sum(map(eq, one, other))
    if 2 * agreeing > len(one):
        return None
    richer = len(set(other)) > len(set(second))
    if overlap < 0.25 or len(one) < TELLING_ROWS:
        # As in a star, only their kind speaks for them: enough if the result has no path.
        mixed = _kind(first) != _kind(second)
        words = _kind(one) == "word" and (overlap or (richer and pair[0] == taken[0]))
        return 0 if (mixed or words) and _kind(one) != "text" and pair[0] in taken else None
    if pair[0] not in taken:  # Attributes of the two ends, such as their ages, overlap too.
        return 0.1
    if pair[0] == taken[0] and not richer:  # Sorted sources begin with ids as small as counts.
        return 0
    if agreeing and len(one) < 50:
        return 0 if overlap > 0.5 else None
    if agreeing or not _rises(first):
        return overlap / _CLEARLY_MORE
    # The first column may be a time. Where it shares the ids' range, it also makes self-loops.
    uses, loops = Counter(other), any(map(eq, first, second))
    if sum(uses[cell] for cell in one) >= 7 * len(one):  # Seven would agree by chance.
        return 1
    ties = [(b, d) for (a, b), (c, d) in pairwise(zip(first, second, strict=True)) if a == c]
    sorted_list = len(ties) > 1 and all(map(_rises, ties))
    signs = loops + (len(uses) >= 12 and overlap >= 0.5 and not sorted_list)
    return (overlap / _CLEARLY_MORE, overlap / 1.1, 1)[signs]


def _overlap(one: Sequence[str], other: Sequence[str]) -> float:
    """The share of their labels that both columns hold."""
    ones, others = set(one) - {""}, set(other) - {""}
    shared = len(ones & others)
    by_chance = shared < 3 and _kind(one) == "number"
    return 0 if by_chance or not shared else shared / len(ones | others)


def _kind(column: Sequence[str]) -> str:
    cells = [cell for cell in column[:50] if cell]
    if notation.mostly_numbers(cells):
        return "number"
    words = sum(bool(re.match(r"\W?\d*[^\W\d]", cell)) and cell.count(" ") < 3 for cell in cells)
    return "word" if 2 * words > len(cells) else "text"


def _measures(column: Sequence[str]) -> bool:
    """Whether a further column shows itself as probabilities, times or counts."""
    if not all(map(notation.is_number, filter(None, column))):
        return False
    uses = Counter(column)
    timed = _rises(column) and len(uses) < len(column)
    counted = 5 * uses["1"] >= 2 * len(column) or len(uses) <= 2 < len(column)
    return bool(_fraction(column)) or timed or counted


def _fraction(column: Sequence[str]) -> str:
    fractions = [cell for cell in column if re.fullmatch(r"-?0[.,]0*[1-9]\d*", cell)]
    return fractions[0] if 2 * len(fractions) > len(column) else ""


def _rises(column: Sequence[str]) -> bool:
    if not all(notation.is_digits(cell) and len(cell) < 19 for cell in column):
        return False
    return all(int(before) <= int(after) for before, after in pairwise(column))


def _numbers_rows(column: Sequence[str]) -> bool:
    start = int(counts_rows(column) and column[0] == "1")
    return set(column) == {str(row + start) for row in range(len(column))}
