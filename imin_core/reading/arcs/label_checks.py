"""Look at a table's labels as a whole: for other spellings, for damage, and for doubts."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow.compute as pc

from imin_core.graphs.labels import Labels
from imin_core.graphs.spreadsheet import unguarded
from imin_core.reading import arrow, notation
from imin_core.reading.arcs.collector import Collector
from imin_core.reading.headings import HEADING_LIKE, is_heading
from imin_core.reading.phrases import listed, shown
from imin_core.reading.read_options import ReadOptions

_PRINTED_LIST = re.compile(
    r"""\[(|\d+|['"].*|.*,.*)\]|\{(['"].*|.*,.*)\}|\(['"].*,.*\)|c\(["\d].*\)|character\(0\)"""
)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([,.'’\s])\d{3}(\1\d{3})*")
_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
_BROKEN = re.compile(r"\n|^[(\[][^)\]]*$")
_FEW_WORDS = 4


def respelled(names: Any) -> Any:
    """Labels without padding or a spreadsheet's guard, and 7 for 7.0 if all are whole numbers."""
    if pc.any(pc.match_substring_regex(names, r"""^['=\s\pZ]|[\s\pZ]$""")).as_py():
        bare = (re.sub(r'^="(\d+)"$', r"\1", name.strip() or name) for name in names.to_pylist())
        names = arrow.strings_of(list(map(unguarded, bare)))
    others = names.filter(pc.invert(pc.ascii_is_decimal(names)))
    if not len(others) or not pc.all(pc.match_substring_regex(others, r"^[-+\d.,eE]+$")).as_py():
        return names
    whole = {}
    for name in others.to_pylist():
        whole[name] = digits = notation.whole_number(name)
        # Beside plain numbers, 1.000 may be a thousand. Beside 2.5, the label 2.0 is a name too.
        thousands = len(others) < len(names) and re.fullmatch(r"[1-9]\d{0,2}[.,]000", name)
        if thousands or notation.lost_digits(name) or not (digits or name.lstrip("+-").isdigit()):
            return names
    return arrow.strings_of([whole.get(name) or name for name in names.to_pylist()])


def label_doubts(
    arcs: Collector, options: ReadOptions, declared: bool, exported: bool = False
) -> Iterator[str]:
    """Refuse rounded ids. Nodes that a document has `declared` are each one account.

    Labels that imin has `exported` were settled when they were first read.
    """
    labels, ends = arcs.numbered()
    keep = f"If it is a label, use {options.spelt('verbatim_labels', True)}."

    def rows_of(label: str) -> Any:
        return np.flatnonzero((ends == labels.find(label)).any(axis=0))

    def where(label: str) -> str:
        return arcs.place(int(rows[0])) if len(rows := rows_of(label)) else "the list of nodes"

    def first(found: list[str]) -> str:
        among = np.isin(ends, labels.find_all(found)).T.ravel()
        return labels[int(ends.T.flat[among.argmax()])] if among.any() else found[0]

    short = int(np.count_nonzero(np.diff(labels.offsets) <= notation.SPREADSHEET_DIGITS))
    texts = (
        list(map(labels.__getitem__, range(short, len(labels))))
        if labels.text.isdigit()
        else list(labels)
    )
    long_ids = [t for t in texts if len(t) > notation.SPREADSHEET_DIGITS and notation.is_digits(t)]
    words = [text for text in texts if not notation.is_digits(text)]
    floats = list(filter(notation.is_number, words))
    rounded = [t for t in floats if notation.lost_digits(t) and ("+" in t or floats == words)]
    if rounded := rounded or long_ids * notation.were_rounded(long_ids):
        notation.refuse_rounded(where(first(rounded)), first(rounded), f" {keep}")
    if exported:
        return
    if missing := sorted(notation.placeholders_among(words).intersection(words)):
        yield (
            f"{where(first(missing))} has {shown(first(missing))}, which may stand for a missing "
            f"account. To drop such rows, use {options.spelt('skip_incomplete', True)}. {keep}"
        )
        words = [word for word in words if word not in missing]
    if declared or not words:
        return
    if broken := [word for word in words if _BROKEN.search(word)]:
        yield (
            f"{where(first(broken))} has {shown(first(broken))}, which holds a line break or half "
            f"a pair of brackets. Correct it. {keep}"
        )
    elif lists := _lists(words, has_ids=len(words) < len(labels)):
        yield (
            f"{where(first(lists))} has {shown(first(lists))}, which may be a list of accounts. "
            f"Give each arc a row of its own, as pandas' explode does. {keep}"
        )
    elif (row := _row_of_headings(words, labels, ends)) is not None:
        yield (
            f"{arcs.place(row)} has {listed(labels[node] for node in ends[:, row])}, so it may be "
            f"the headings of a file that was joined on. Remove the row. {keep}"
        )
    elif len(words) <= _FEW_WORDS and len(labels) > 3 * len(words) + 2:
        for word in [word for word in words if len(rows_of(word)) == 1][:1]:
            yield (
                f"{where(word)} has {shown(word)} among whole numbers, so it may be a heading, a "
                f"total or a slip. Correct it or remove the row. {keep}"
            )
    if twins := _twins(words, labels):
        yield (
            f"{shown(twins[0])} on {where(twins[0])} and {shown(twins[1])} on {where(twins[1])} "
            "may be one account. Spell each account in one way, or keep them apart with "
            f"{options.spelt('verbatim_labels', True)}."
        )


def _lists(words: list[str], has_ids: bool) -> list[str]:
    """A cell may hold several accounts: as a program prints a list, or with marks between them."""
    if not re.search(r"[\[{(,;|]|\s[@\d]", "\0".join(words)):
        return []
    if all(map(_THOUSANDS.fullmatch, words)) and any(re.search(r"\D0", word) for word in words):
        return []  # 1,002 is no list, so the other ids are written with separators too.
    known = set(words)

    def lists_labels(word: str) -> bool:
        pieces = (
            re.split(r"\s*[,;|]\s*|\s+(?=@)", word) if re.search(r"[^\d\s]", word) else word.split()
        )
        labels = [p in known or p[:1] == "@" or (has_ids and p.isdigit()) for p in pieces]
        return len(pieces) > 1 and (all(labels) or (any(labels) and ", " not in word))

    return [word for word in words if _PRINTED_LIST.fullmatch(word) or lists_labels(word)]


def _row_of_headings(words: list[str], labels: Labels, ends: Any) -> int | None:
    """The first row whose two labels are both headings, such as source and target."""
    texts = arrow.strings_of(words)
    found = texts.filter(pc.match_substring_regex(texts, HEADING_LIKE)).to_pylist()
    if len(headings := list(filter(is_heading, found))) < 2:
        return None
    rows = np.isin(ends, labels.find_all(headings)).all(axis=0) & (ends[0] != ends[1])
    return int(rows.argmax()) if rows.any() else None


def _twins(words: list[str], labels: Labels) -> tuple[str, str] | None:
    """Two labels that differ only in case, an @, separators of thousands or what cannot be seen."""
    seen: dict[str, str] = {}
    for word in words:
        plain = word if word.isascii() else unicodedata.normalize("NFC", _INVISIBLE.sub("", word))
        grouped = word[0].isdigit() and _THOUSANDS.fullmatch(word)
        if grouped and labels.find(plain := word.replace(grouped[1], "")) is not None:
            return plain, word
        key = " ".join(plain.split()).casefold().lstrip("@")
        if (other := seen.setdefault(key, word)) is not word:
            return other, word
    return None
