"""Which of the graph's labels a piece of text stands for."""

from collections.abc import Iterator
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
        self._spellings: dict[str, str | None] = {}

    def __contains__(self, text: str) -> bool:
        return self.spelling(text) is not None

    def exactly(self, texts: list[str]) -> bool:
        """Whether all are labels just as they stand."""
        return bool(texts) and bool((self.labels.find_all(texts) >= 0).all())

    def look_up(self, texts: list[str]) -> None:
        """Prepare `spelling` for many texts at once."""
        nodes = self.labels.find_all(texts).tolist()
        found = (text for text, node in zip(texts, nodes, strict=True) if node >= 0)
        self._spellings |= {text: text for text in found if not text.startswith("'")}

    def spelling(self, text: str) -> str | None:
        """The graph's label that `text` stands for, if there is one."""
        if text not in self._spellings:
            forms = (form for form in self._forms(text) if self.labels.find(form) is not None)
            self._spellings[text] = next(forms, None)
        return self._spellings[text]

    def _forms(self, text: str) -> Iterator[str]:
        # imin's own CSV guards labels against spreadsheets.
        yield from (text, unguarded(text)) if self.typed else (unguarded(text), text)
        yield self.labels.as_spelled(text)
        yield from (text.strip(), text.replace("\xa0", " "))
        if len(text) > 2 and text[0] + text[-1] in ("''", "“”", "‘’"):
            yield text[1:-1]
        # A comma parts labels: 1,0 is never the number 1.
        if "," not in text and not text.endswith(".000") and not notation.lost_digits(text):
            yield notation.whole_number(text) or text

    def refuse_damaged(self, unknown: str, where: str) -> None:
        if len(unknown.encode(errors="replace")) > size_limits.LABEL_BYTES:
            size_limits.refuse(f"a label on {where}", size_limits.LABEL_BYTES, "bytes", "Check it.")
        if notation.lost_digits(unknown) or (
            self.only_numbers and notation.cut_by_spreadsheet([unknown] * 8)
        ):
            notation.refuse_rounded(where, unknown)
