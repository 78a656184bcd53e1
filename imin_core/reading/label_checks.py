"""Look at a file's labels as a whole, for the damage that shows only there."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Protocol

from imin_core.errors import InputError, option
from imin_core.reading import notation
from imin_core.reading.phrases import counted, listed, shown

_FEW_WORDS = 4
_HEADINGS = ("source", "target", "from", "to", "src", "dst")


class Places(Protocol):
    def first(self, label: str) -> str:
        """Where the label first occurs, such as "line 7"."""

    def only_at_an_end(self, label: str) -> bool:
        """Whether the label occurs in nothing but the first or the last row."""

    def apart(self, labels: Sequence[str]) -> bool:
        """Whether these labels share no row with any other."""


def _keep() -> str:
    return f" If it really is a label, use {option('verbatim_labels', True)}."


def check_long_ids(ids: Sequence[str], first: Callable[[str], str]) -> None:
    if notation.cut_by_spreadsheet(ids):
        notation.refuse_rounded(first(ids[0]), ids[0], _keep())


def respell(others: Sequence[str], plain: int, places: Places, notes: list[str]) -> dict[str, str]:
    """Return new spellings for whole numbers in float notation; refuse signs of damage.

    `others` are the distinct labels that are not just digits, in order of appearance, and
    `plain` counts the rest. Among names, every label stays as it is typed.
    """
    if others and all(re.fullmatch(r'="\d+"', label) for label in others):
        notes.append(
            f"Ids such as {others[0][:60]}, Excel's way to keep every digit, were unwrapped."
        )
        return {label: label[2:-1] for label in others}
    numbers = {label: None for label in others if notation.is_number(label.strip())}
    words = [label for label in others if label not in numbers]
    for label in numbers:
        if notation.lost_digits(label) and (not words or "+" in label):
            notation.refuse_rounded(places.first(label), label, _keep())
    if words:
        _check_words(words, plain + len(numbers), places, notes)
        return _without_stray_blanks(others, places, notes)

    spellings = {}
    for label in numbers:
        text = label.strip()
        if (digits := notation.whole_number(text)) is not None:
            if plain and text[-4:] in (".000", ",000") and 0 < int(digits) < 1000:
                return {}  # Beside plain numbers, 1,000 is a thousand and not one.
            spellings[label] = digits
        elif not text.lstrip("+-").isdigit():
            if re.match(r"0[.,]", text) and plain > 4 * len(numbers):
                raise _odd_one(label, "a probability in the wrong column", places)
            return {}  # Beside 2.5, the label 2.0 is a name too.
        elif text != label:
            spellings[label] = text
    if spellings:
        label, digits = next(iter(spellings.items()))
        notes.append(
            f"Ids such as {shown(label)} were read as whole numbers ({digits}); "
            f"{option('verbatim_labels', True)} keeps them as typed."
        )
    return spellings


def _without_stray_blanks(
    labels: Sequence[str], places: Places, notes: list[str]
) -> dict[str, str]:
    """Join a label to its twin if only padding inside quotes or a no-break space parts them."""
    tidy = {
        label: plain for label in labels if (plain := label.strip().replace("\xa0", " ")) != label
    }
    known = set(labels) if tidy else set()
    twins = {label: plain for label, plain in tidy.items() if plain in known or plain.isdigit()}
    if twins:
        label, plain = next(iter(twins.items()))
        notes.append(
            f"Labels that differ only in their blanks were joined, such as {shown(label)} on "
            f"{places.first(label)} and {shown(plain)}; {option('verbatim_labels', True)} keeps "
            "them apart."
        )
    return twins


def _odd_one(label: str, likely: str, places: Places) -> InputError:
    return InputError(
        f"{places.first(label)} has {shown(label)} where the other labels are whole numbers, so it "
        f"looks like {likely}. Correct it or remove the row.{_keep()}"
    )


def _check_words(words: list[str], numbers: int, places: Places, notes: list[str]) -> None:
    if numbers >= 2 and all(word.strip().lower() in notation.MISSING for word in words):
        raise _odd_one(words[0], "a missing value", places)
    if len(words) <= _FEW_WORDS and numbers > 2 * len(words) + 2:
        for word in words:
            if "".join(filter(str.isprintable, word)).isdecimal():
                raise _odd_one(word, "a number with unusual or invisible characters", places)
        if places.apart(words) or all(map(places.only_at_an_end, words)):
            raise _odd_one(words[0], "a heading or a total", places)
        notes.append(
            f"All labels are numbers except {listed(words)}, first on {places.first(words[0])}."
        )
    headings = {word.lower(): word for word in words if word.lower() in _HEADINGS}
    for pair in zip(_HEADINGS[::2], _HEADINGS[1::2], strict=True):
        found = [headings[name] for name in pair if name in headings]
        if len(found) == 2 and len(words) > 2 and places.apart(found):
            raise InputError(
                f"{places.first(found[0])} has {listed(found)}, which looks like the header of a "
                f"joined file. Remove the row.{_keep()}"
            )
    foreign = [word for word in words if not word.isascii()]
    if twins := len(foreign) - len({unicodedata.normalize("NFC", word) for word in foreign}):
        notes.append(
            f"Kept apart: {counted(twins, 'label')} that only the Unicode form of an accent "
            "tells from another."
        )
