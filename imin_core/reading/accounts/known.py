"""What an entry holds, and which of the graph's labels a piece of text stands for."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from imin_core.graphs.spreadsheet import unguarded
from imin_core.reading import notation, size_limits

if TYPE_CHECKING:
    from imin_core.graphs.labels import Labels


class Known:
    def __init__(self, labels: "Labels", *, typed: bool) -> None:
        self.labels = labels
        self.only_numbers = labels.text.isdigit()
        self.typed = typed  # Or else read from a file.

    def __contains__(self, text: str) -> bool:
        return self.spelling(text) is not None

    def exactly(self, texts: list[str]) -> bool:
        """Whether all are labels just as they stand."""
        return bool(texts) and bool((self.labels.find_all(texts) >= 0).all())

    def spelling(self, text: str) -> str | None:
        """The graph's label that `text` stands for, if there is one."""
        return next(
            (form for form in self._forms(text) if self.labels.find(form) is not None), None
        )

    def spellings(self, texts: list[str]) -> list[str | None]:
        """`spelling` for many texts, most of which are labels as they stand."""
        found = zip(texts, self.labels.find_all(texts).tolist(), strict=True)
        return [
            text if node >= 0 and text[0] != "'" else self.spelling(text) for text, node in found
        ]

    def _forms(self, text: str) -> Iterator[str]:
        # imin's own CSV guards labels against spreadsheets.
        yield text if self.typed else unguarded(text)
        if notation.is_digits(text):
            return
        yield from (text, unguarded(text), self.labels.as_spelled(text))
        yield from (text.strip(), text.replace("\xa0", " "))
        if len(text) > 2 and text[0] + text[-1] in ("''", "“”", "‘’"):
            yield text[1:-1]
        # A comma parts labels: 1,0 is never the number 1.
        if "," not in text and not text.endswith(".000") and not notation.lost_digits(text):
            yield notation.whole_number(text) or text

    def refuse_damaged(self, unknown: str, where: str) -> None:
        if len(unknown.encode(errors="replace")) > size_limits.LABEL_BYTES:
            size_limits.refuse(f"a label on {where}", size_limits.LABEL_BYTES, "bytes", "Check it.")
        long_id = len(unknown) > notation.SPREADSHEET_DIGITS and notation.is_digits(unknown)
        # Its zeros could be chance, but not beside the fact that the graph lacks it.
        if notation.lost_digits(unknown) or (
            long_id and unknown.endswith("000") and notation.were_rounded([unknown] * 8)
        ):
            notation.refuse_rounded(where, unknown)


@dataclass(frozen=True)
class Shape:
    """An entry: one account or a pair, and perhaps a `further` cell, such as "cost" or "name"."""

    accounts: int = 1
    further: str = ""

    @property
    def width(self) -> int:
        return self.accounts + bool(self.further)

    def fit(self, cells: list[str], known: Known) -> float:
        """How much of an entry these cells are, from 0 to 1."""
        cells = [cell for cell in cells[:50] if cell]
        labels = min(sum(cell in known for cell in cells), self.accounts)
        has_further = self.further == "name" or any(map(notation.is_amount, cells[1:]))
        return (
            labels + (bool(self.further) and has_further and len(cells) > max(labels, 1))
        ) / self.width
