"""Bytes in any encoding and with any line ends, as blocks of whole UTF-8 lines."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from imin_core.errors import InputError
from imin_core.reading import size_limits
from imin_core.reading.phrases import FORMATS, shown
from imin_core.reading.unpack.metered import Stream

# Well below the limit on lines, so that an overlong line always spans reads.
BLOCK_BYTES = 2**21
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF....WEBP|II\*\x00|MM\x00\*": "a picture",
    rb"%PDF-|%!PS": "a PDF or PostScript document",
    rb"\xd0\xcf\x11\xe0": "an old Office file (xls) or a workbook with a password",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|\x04\x22\x4d\x18": "packed with 7z, rar, zstd or lz4",
    rb"\x80[\x02-\x05]": "a pickle, which could run code",
    rb"\x93NUMPY": "a NumPy array (load it and use Graph.from_edges)",
    rb"SQLite format|\x89HDF|MATLAB \d|RD[XA]\d\n|X\n\x00\x00": "a SQLite, HDF5, MATLAB or R file",
    rb"version https://git-lfs": "a Git LFS pointer (run git lfs pull)",
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1e]")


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


def text_blocks(stream: Stream, encoding: str, notes: list[str]) -> Iterator[Block]:
    """Decode `stream`; without `encoding`, it is UTF-8, UTF-16, UTF-32 or Windows-1252."""
    for magic, kind in _NOT_TEXT.items():
        if re.match(magic, stream.head, re.DOTALL):
            raise InputError(f"it is {kind}, not a graph that can be read. {FORMATS}")
    encoding = encoding or _wide_encoding(stream.head)
    chunks: Iterator[bytes] = iter(partial(stream.read, BLOCK_BYTES), b"")
    guess = _EncodingGuess(notes)
    line = 1
    for data in _whole_lines(_transcoded(chunks, encoding) if encoding else chunks):
        if len(data) > size_limits.LINE_BYTES and data.index(b"\n") > size_limits.LINE_BYTES:
            _check_is_text(data, line)
            size_limits.refuse(
                f"line {line}", size_limits.LINE_BYTES, "bytes", "An edge list has one arc a line."
            )
        _check_is_text(data, line)
        if not data.isascii():
            data = guess.as_utf8(data, line)
            # Joined files bring their byte-order marks along.
            data = data.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
        yield Block(data, line)
        line += data.count(b"\n")


def preview(head: bytes) -> str:
    """The first bytes as text, good enough to tell formats apart."""
    return head.decode(_wide_encoding(head) or "utf-8-sig", errors="replace")


def _wide_encoding(head: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0:2000:2].count(0), head[1:2000:2].count(0)
    if max(even, odd) > max(4 * min(even, odd), min(len(head), 2000) // 10):
        return "utf-16-be" if even > odd else "utf-16-le"
    return ""


def _transcoded(chunks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    try:
        "".encode(encoding)  # Refuses codecs that are not for text.
        decoder = codecs.getincrementaldecoder(encoding)()
    except (LookupError, ValueError):
        raise InputError(
            f"there is no encoding {shown(encoding)}. Give --encoding one such as utf-8 or cp1251."
        ) from None
    try:
        for chunk in chunks:
            text = decoder.decode(chunk).encode()
            yield from (text[at : at + BLOCK_BYTES] for at in range(0, len(text), BLOCK_BYTES))
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError:
        raise InputError(
            f"it is not valid {encoding} text, or it ends early. "
            "Name its encoding with --encoding, or save it as UTF-8."
        ) from None


def _whole_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Cut at line ends. An overlong line is handed on unfinished, to be refused."""
    rest, after_return = b"", False
    for chunk in chunks:
        data = chunk.removeprefix(b"\n") if after_return else chunk
        after_return = chunk.endswith(b"\r")
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if b"\xe2" in data:
            data = data.replace("\u2028".encode(), b"\n")
        if end := data.rfind(b"\n") + 1:
            yield rest + data[:end]
            rest = data[end:]
        elif len(rest := rest + data) > size_limits.LINE_BYTES:
            break
    if rest := rest.removesuffix(b"\x1a"):  # The end-of-file mark of DOS.
        yield rest + b"\n"


def _check_is_text(data: bytes, line: int) -> None:
    head = data[:4096]
    if line == 1 and len(_CONTROL.findall(head)) > max(1, len(head) // 50):
        raise InputError(f"it is a binary file, not a graph that can be read. {FORMATS}")
    if (at := data.find(b"\x00")) >= 0:
        line += data.count(b"\n", 0, at)
        raise InputError(
            f"line {line} holds a NUL byte, so the file is damaged or is not plain text. "
            "Save it again as UTF-8, or name its encoding with --encoding."
        )


class _EncodingGuess:
    """UTF-8 or Windows-1252. The first bytes beyond ASCII decide, however late they come."""

    def __init__(self, notes: list[str]) -> None:
        self._notes = notes
        self._encoding = ""

    def as_utf8(self, data: bytes, first_line: int) -> bytes:
        try:
            data.decode()
        except UnicodeDecodeError as error:
            return self._from_windows(data, first_line, error.start)
        if self._encoding == "cp1252":
            raise InputError(
                f"it changes from Windows-1252 to UTF-8 at or after line {first_line}. "
                "Save it all as UTF-8, or name its encoding with --encoding."
            )
        self._encoding = "utf-8"
        return data

    def _from_windows(self, data: bytes, first_line: int, at: int) -> bytes:
        line = first_line + data.count(b"\n", 0, at)
        mixed = self._encoding == "utf-8" or not data.decode(errors="ignore").isascii()
        # Western words have few accents in a row, and Windows-1252 leaves five bytes unused.
        if mixed or re.search(rb"[\xa1-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", data):
            raise InputError(
                f"line {line} is not UTF-8, and the file does not look like Windows-1252 either. "
                "Name its encoding with --encoding (such as cp1251 or shift-jis), "
                "or save it all as UTF-8."
            )
        if not self._encoding:
            example = data[data.rfind(b"\n", 0, at) + 1 : data.index(b"\n", at)].decode("cp1252")
            self._notes.append(
                f"The text was read as Windows-1252, so line {line} is {shown(example)}. "
                "If that looks wrong, use --encoding."
            )
        self._encoding = "cp1252"
        return data.decode("cp1252").encode()
