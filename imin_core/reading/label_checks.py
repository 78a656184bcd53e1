"""Look at a file's labels as a whole, for the damage that shows only there."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Protocol

from imin_core.errors import InputError, option
from imin_core.reading import notation
from imin_core.reading.phrases import MissingEnd, counted, listed, shown

_PRINTED_LIST = re.compile(r"""\[(|\d+|['"].*|.*,.*)\]|\{['"].*\}|c\(["\d].*\)|character\(0\)""")
_FEW_WORDS = 4
_HEADINGS = ("source", "target", "from", "to", "src", "dst")


class Places(Protocol):
    def first(self, label: str) -> str:
        """Where the label first occurs, such as "line 7"."""

    def only_at_an_end(self, label: str) -> bool:
        """Whether the label occurs in nothing but the first or the last row."""

    def count(self, label: str) -> int:
        """The number of rows that hold the label."""

    def on_one_side(self, labels: Sequence[str]) -> bool:
        """Whether these labels are never sources, or never targets."""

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
        _check_lists(words, plain, places, notes)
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


def _odd_one(
    label: str, likely: str, places: Places, kind: type[InputError] = InputError
) -> InputError:
    return kind(
        f"{places.first(label)} has {shown(label)} where the other labels are whole numbers, so it "
        f"looks like {likely}. Correct it or remove the row.{_keep()}"
    )


def _check_words(words: list[str], numbers: int, places: Places, notes: list[str]) -> None:
    if numbers >= 2 and all(word.strip().lower() in notation.MISSING for word in words):
        raise _odd_one(words[0], "a missing value", places, MissingEnd)
    folded = [word.casefold() for word in words]
    _check_missing(words, folded, places, notes)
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
    _note_twins(words, folded, notes)


def _check_missing(words: list[str], folded: list[str], places: Places, notes: list[str]) -> None:
    """Among names, NA may be a name. One that is never a source, or never a target, is suspect."""
    for marker in sorted(notation.MISSING.intersection(folded)):
        word = words[folded.index(marker)]
        if marker in notation.NEVER_NAMES:
            raise MissingEnd(
                f"{places.first(word)} has {shown(word)}, which stands for a missing value. Fill "
                f"it in or remove the row.{_keep()}"
            )
        if places.on_one_side([word]):
            notes.append(
                f"{shown(word)} was taken as an account, in {counted(places.count(word), 'row')} "
                f"from {places.first(word)}. If it stands for a missing value, remove those rows."
            )


def _check_lists(words: list[str], numbers: int, places: Places, notes: list[str]) -> None:
    """A cell may hold several accounts: as a program prints a list, or with marks between them."""
    if not re.search(r"[\[{(,;|]|\s[@\d]", "\0".join(words)):
        return
    known = set(words)

    def lists_labels(word: str) -> bool:
        pieces = re.split(r"\s*[,;|]\s*|\s+(?=[@\d])", word)
        labels = [
            piece in known or piece[:1] == "@" or (numbers and piece.isdigit()) for piece in pieces
        ]
        return len(pieces) > 1 and (all(labels) or (any(labels) and not re.search(r", | \d", word)))

    printed = [word for word in words if _PRINTED_LIST.fullmatch(word)]
    if not (lists := printed or list(filter(lists_labels, words))):
        return
    found = f"{places.first(lists[0])} has {shown(lists[0])}, which looks like a list of accounts"
    if (printed or len(lists) > 1) and places.on_one_side(lists[:100]):
        raise InputError(
            f"{found}. Give each arc a row of its own, as pandas' explode does.{_keep()}"
        )
    notes.append(f"{found[0].upper()}{found[1:]}, but was taken as one.")


def _note_twins(words: list[str], folded: list[str], notes: list[str]) -> None:
    plain = [
        (key if key.isascii() else unicodedata.normalize("NFC", key)).lstrip("@") for key in folded
    ]
    if twins := len(plain) - len(set(plain)):
        key = Counter(plain).most_common(1)[0][0]
        pair = [word for word, other in zip(words, plain, strict=True) if other == key][:2]
        notes.append(
            f"Kept apart: {counted(twins, 'label')} that only case, an @ or the Unicode form of an "
            f"accent tells from another, such as {' and '.join(map(shown, pair))}."
        )
