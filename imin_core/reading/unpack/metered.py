"""Byte streams that count what is read, so that limits hold and damage gets a clear message."""

import io
import lzma
import tarfile
import zipfile
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import IO, Any

from imin_core.errors import InputError
from imin_core.reading import size_limits
from imin_core.reading.phrases import cause

HEAD_BYTES = 65_536
ENDS_EARLY = "the file ends early, as after a broken download. Download or copy it again."


class Meter(io.RawIOBase):
    """The outermost file. What is unpacked is measured against the bytes taken from it."""

    def __init__(self, file: IO[bytes], on_read: Callable[[int], None]) -> None:
        self._file = file
        self._on_read = on_read
        self._rewinds = getattr(file, "seekable", bool)() and file.tell() == 0
        self.consumed = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._rewinds

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)

    def read(self, size: int = -1) -> bytes:
        data = self._file.read(size)
        if not isinstance(data, bytes):
            raise InputError("it is open as text. Open it in binary mode ('rb'), or give its path.")
        self.consumed += len(data)
        self._on_read(self.consumed)
        return data


class Stream(io.RawIOBase):
    """One layer of the input, whose first bytes can be looked at before they are read."""

    def __init__(self, file: Any, meter: Meter) -> None:
        self.file = file
        self._meter = meter
        self._size = 0
        self._unread = deque(self._parts(HEAD_BYTES))
        self.head = b"".join(self._unread)
        if file is not meter:  # Unpacking is far quicker than parsing, so know a bomb at once.
            self.ahead()

    def ahead(self) -> Iterable[bytes]:
        """The first megabytes, in parts, which are still to be read."""
        self._unread += self._parts(size_limits.FREELY_UNPACKED_BYTES + 1 - self._size)
        return self._unread

    def readable(self) -> bool:
        return True

    def read(self, size: int = 2**21) -> bytes:
        parts = []
        while size > 0 and self._unread:
            part = self._unread.popleft()
            if len(part) > size:
                self._unread.appendleft(part[size:])
            parts.append(part[:size])
            size -= len(part)
        return b"".join([*parts, *self._parts(size)])

    def _parts(self, size: int) -> Iterator[bytes]:
        with damage_explained():
            while size > 0 and (part := self.file.read(min(size, HEAD_BYTES))):
                size -= len(part)
                self._size += len(part)
                size_limits.check_unpacked(self._size, self._meter.consumed)
                yield part


@contextmanager
def damage_explained() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except EOFError:
        raise InputError(ENDS_EARLY) from None
    except (
        OSError,
        ValueError,
        OverflowError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
        tarfile.TarError,
    ) as error:
        # A zip file keeps its table of contents at the end.
        if str(error) in ("unexpected end of data", "File is not a zip file"):
            raise InputError(ENDS_EARLY) from None
        raise InputError(
            f"the file is damaged ({cause(error)}). Download or copy it again."
        ) from None
