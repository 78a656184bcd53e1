"""Byte streams that count what is read, so that limits hold and damage gets a clear message."""

import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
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
        # Unpacking is far quicker than parsing, so unpack enough ahead to know a bomb at once.
        ahead = HEAD_BYTES if file is meter else size_limits.FREELY_UNPACKED_BYTES + 1
        self._unread = io.BytesIO()
        self._unread.writelines(self._parts(ahead))
        self._unread.seek(0)
        self.head = self._unread.read(HEAD_BYTES)
        self._unread.seek(0)

    def readable(self) -> bool:
        return True

    def read(self, size: int = 2**21) -> bytes:
        data = self._unread.read(size)
        if len(data) < size:
            self._unread = io.BytesIO()
        return b"".join([data, *self._parts(size - len(data))])

    def _parts(self, size: int) -> Iterator[bytes]:
        with damage_explained():
            while size > 0 and (part := self.file.read(min(size, 2**21))):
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
