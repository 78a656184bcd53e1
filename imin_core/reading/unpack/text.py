"""Bytes in any encoding and with any line ends, as blocks of whole UTF-8 lines."""

import codecs
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO, cast

from imin_core.errors import InputError, option
from imin_core.reading import size_limits
from imin_core.reading.phrases import shown
from imin_core.reading.unpack.metered import Stream

BLOCK_BYTES = 2**21
_ENCODINGS = (
    "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be",
    "cp1252",
)  # fmt: skip


@dataclass(frozen=True)
class Block:
    """Whole lines, each ending in a line feed."""

    data: bytes
    first_line: int

    def lines(self) -> Iterator[tuple[int, str]]:
        """The lines that are not empty, with their numbers."""
        numbered = enumerate(self.data.decode().split("\n"), start=self.first_line)
        return ((number, line) for number, line in numbered if line)

    def starting_at(self, line: int) -> "Block":
        if line <= self.first_line:
            return self
        parts = self.data.split(b"\n", line - self.first_line)
        return Block(parts[-1], self.first_line + len(parts) - 1)


class Text:
    """A stream with its encoding. `given` is "" to detect it, and None if no option can name it."""

    def __init__(self, stream: Stream, given: str | None, notes: list[str]) -> None:
        self._stream = stream
        self._fix = "Save it as UTF-8"
        if given is not None:
            self._fix += f", or name its encoding with {option('encoding')}"
        # Plain ASCII says nothing about the encoding, however long it runs.
        telling = next((c for c in stream.ahead() if not c.isascii() or b"\0" in c), b"")
        self._encoding = given or (telling and _detected(telling)) or "utf-8"
        try:
            self.start = stream.head.decode(self._encoding, "replace").lstrip("\ufeff")
        except (LookupError, ValueError):
            raise InputError(
                f"there is no encoding {shown(self._encoding)}. Give {option('encoding')} one such "
                "as utf-8 or cp1251."
            ) from None
        if not given and not codecs.lookup(self._encoding).name.startswith("utf-8"):
            lines = telling.decode(self._encoding, "replace").splitlines()
            example = next((f", as in {shown(line)}" for line in lines if not line.isascii()), "")
            notes.append(f"The text was read as {self._encoding}{example}.")
            notes[-1] += f" If that looks wrong: {self._fix[0].lower()}{self._fix[1:]}." * bool(
                example
            )

    def blocks(self) -> Iterator[Block]:
        # An escaped byte fails only in `_checked`, which can tell its line.
        file = io.TextIOWrapper(cast(BinaryIO, self._stream), self._encoding, "surrogateescape")
        line = 1
        try:
            while text := file.read(BLOCK_BYTES):
                text += file.readline(size_limits.LINE_BYTES)
                data = self._checked(text, line)
                yield Block(data, line)
                line += data.count(b"\n")
        except UnicodeError:
            raise InputError(
                f"it is not valid {self._encoding} text, or it ends early. {self._fix}."
            ) from None

    def _checked(self, text: str, first_line: int) -> bytes:
        def line_at(index: int) -> str:
            return f"line {first_line + text.count(chr(10), 0, index)}"

        if not text.isascii():
            # Joined files bring their byte-order marks along.
            text = re.sub("(?m)^\ufeff", "", text) if "\ufeff" in text else text
            text = text.replace("\u2028", "\n")
        if (index := text.find("\0")) >= 0:
            raise InputError(
                f"{line_at(index)} holds a NUL byte, so it is not plain text. {self._fix}."
            )
        # Only the last line can be longer than a block.
        if len(text) - (index := text.rfind("\n", 0, -1) + 1) > size_limits.LINE_BYTES:
            size_limits.refuse(
                line_at(index), size_limits.LINE_BYTES, "characters", "Give one entry a line."
            )
        if not text.endswith("\n"):
            text = text.removesuffix("\x1a") + "\n"  # The end-of-file mark of DOS.
        try:
            return text.encode()
        except UnicodeEncodeError as error:
            raise InputError(
                f"{line_at(error.start)} is not valid {self._encoding} text. {self._fix}."
            ) from None


def _detected(sample: bytes) -> str | None:
    import chardet

    found = chardet.detect(sample, include_encodings=_ENCODINGS, no_match_encoding="utf-8")
    return found["encoding"]
