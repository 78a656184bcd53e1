"""Decide which columns of a sheet hold the accounts, and which their numbers or names."""

from imin_core.errors import InputError
from imin_core.reading import notation
from imin_core.reading.accounts.known import Known
from imin_core.reading.accounts.sheet import Shape, Sheet, heading_rank, is_amount
from imin_core.reading.columns import ends_by_name, words_of
from imin_core.reading.measures import Measure
from imin_core.reading.phrases import listed, spelled

_ORDINALS = {"rank", "position", "index", "row", "no", "nr", "unnamed"}
_SYNONYMS = {
    "chance": {"probability", "prob", "p"},
    "cost": {"costs", "price"},
    "value": {"values"},
}


class Roles:
    """Each method takes its columns out of those that are left."""

    def __init__(self, sheet: Sheet, known: Known, shape: Shape) -> None:
        self._known, self._shape, self._first = known, shape, sheet.rows[0]
        width = max(len(row.cells) for row in sheet.rows)
        self.names = sheet.names + [""] * (width - len(sheet.names))
        self._cells = [
            [row.cells[i] for row in sheet.rows[:200] if any(row.cells[i : i + 1])]
            for i in range(width)
        ]
        self._left = [i for i in range(width) if self._cells[i] or self.names[i]]
        if sheet.names:
            self._narrow([i for i in self._left if self.names[i]], shape.width)
            ordinals = [i for i in self._left if set(words_of(self.names[i])) <= _ORDINALS]
            self._narrow([i for i in self._left if i not in ordinals], shape.width)
        # What is too short for an entry is reported with its line.
        self._left += range(width, width + shape.width - len(self._left))
        self._cells += [[]] * shape.width
        self.names += [""] * shape.width

    def number(self, measure: Measure) -> int:
        words = {measure.noun, *_SYNONYMS.get(measure.noun, ())}
        found = [i for i in self._left if self.names[i].lower() in words] or [
            i for i in self._left if words & set(words_of(self.names[i]))
        ]
        if not found:
            ends = ends_by_name(self.names) or ([], [])
            free = [
                i
                for i in self._left
                if heading_rank(self.names[i]) not in (0, 1) and i not in ends[0] + ends[1]
            ] or self._left
            found = [
                i for i in free if 2 * sum(map(is_amount, self._cells[i])) > len(self._cells[i])
            ]
            labelled = [i for i in self._left if self._share_known(i)]
            labels_first = set(self._left[:-1]) <= set(labelled)
            if not found or (len(self._left) == self._shape.width and (found[1:] or labels_first)):
                found = free[-1:]
            elif labelled == self._left[: self._shape.accounts]:
                found = [i for i in found if i not in labelled] or free[-1:]
        if len(found) > 1:
            raise self._unclear(f"the {measure.noun}s", f"head that column {measure.noun!r}")
        self._left.remove(found[0])
        return found[0]

    def accounts(self) -> list[int]:
        count, left = self._shape.accounts, self._left
        ends = ends_by_name([name if i in left else "" for i, name in enumerate(self.names)])
        if ends and count == 2 and len(ends[0]) == len(ends[1]) == 1:
            self._left = ends[0] + ends[1]
        elif not ends and count == 1:  # Otherwise an edge list was given by mistake.
            ranks = {i: rank for i in left if (rank := heading_rank(self.names[i])) is not None}
            ranks = {i: rank for i, rank in ranks.items() if self._share_known(i)} or ranks
            self._narrow([i for i in ranks if ranks[i] == min(ranks.values())], count)
        self._narrow([i for i in self._left if self._share_known(i)], count)
        if (whole := [i for i in self._left if self._share_known(i) == 1]) == self._left[:count]:
            self._left = whole
        if len(self._left) > count:
            heads = "that column 'account'" if count == 1 else "those columns 'from' and 'to'"
            raise self._unclear("the accounts", f"head {heads}")
        found, self._left = self._left, [i for i in left if i not in self._left]
        return found

    def name(self) -> int:
        self._narrow([i for i in self._left if {"name", "label"} & set(words_of(self.names[i]))], 1)
        self._narrow([i for i in self._left if not notation.mostly_numbers(self._cells[i])], 1)
        self._narrow([i for i in self._left if "display" in words_of(self.names[i])], 1)
        return self._left[0]

    def _narrow(self, columns: list[int], least: int) -> None:
        if len(columns) >= least:
            self._left = columns

    def _share_known(self, column: int) -> float:
        cells = self._cells[column]
        return sum(cell in self._known for cell in cells) / max(len(cells), 1)

    def _unclear(self, what: str, fix: str) -> InputError:
        width = self._shape.width
        return InputError(
            f"line {self._first.line} has several columns ({listed(self._first.cells)}), and it is "
            f"not clear which holds {what}. Give {spelled(width)} field{'s' * (width > 1)} a line, "
            f"or {fix}."
        )
