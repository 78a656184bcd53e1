"""Bytes in any encoding and with any line ends, as blocks of whole UTF-8 lines."""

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

    def __init__(self, stream: Stream, given: str | None) -> None:
        self.stream = stream
        self.encoding = given or _detected(b"".join(stream.ahead()))
        self._fix = "Save it as UTF-8"
        if given is not None:
            self._fix += f", or name its encoding with {option('encoding')}"
        try:
            self.start = stream.head.decode(self.encoding, "replace").lstrip("\ufeff")
        except (LookupError, ValueError):
            raise InputError(
                f"there is no encoding {shown(self.encoding)}. Give {option('encoding')} one such "
                "as utf-8 or cp1251."
            ) from None

    def blocks(self) -> Iterator[Block]:
        # An escaped byte fails only in `_checked`, which can tell its line.
        file = io.TextIOWrapper(cast(BinaryIO, self.stream), self.encoding, "surrogateescape")
        line = 1
        try:
            while text := file.read(BLOCK_BYTES):
                text += file.readline(size_limits.LINE_BYTES)
                data = self._checked(text, line)
                yield Block(data, line)
                line += count_lines(data)
        except UnicodeError:
            raise InputError(
                f"it is not valid {self.encoding} text, or it ends early. {self._fix}."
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
                f"{line_at(error.start)} is not valid {self.encoding} text. {self._fix}."
            ) from None


def count_lines(data: bytes) -> int:
    """Several times as fast as `bytes.count`, which would take a tenth of an ingest."""
    import numpy as np

    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))


def _detected(start: bytes) -> str:
    import chardet

    found = chardet.detect(start, max_bytes=len(start) + 1)["encoding"]
    return "utf-8" if found in (None, "ascii") else str(found)  # UTF-8 contains ASCII.
