"""Find the one file that matters inside compression, archives and folders, by content.

No member is ever written to disk under its own name; what needs seeking goes to a nameless file.
"""

import bz2
import gzip
import lzma
import re
import shutil
import sys
import tarfile
import tempfile
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO, Any, cast

from imin_core.errors import InputError, did_you_mean, option
from imin_core.reading import size_limits
from imin_core.reading.phrases import about, cause, choose_one, listed, shown
from imin_core.reading.unpack.metered import ENDS_EARLY, Meter, Stream, damage_explained

_COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_CLUTTER = re.compile(
    r"(^|/)(\.[^./]|__MACOSX/|_(SUCCESS|(common_)?metadata|(started|committed)_\d+)$|Thumbs\.db$|desktop\.ini$)"
)
_PAPERWORK = re.compile(
    r"(?i)^(read_?me|licen[cs]e|copying|citation|changelog|meta\.|ent\.|rel\.)"
    r"|^(?!out\.).*\.(html?|md|rst|pdf|bib|png|jpe?g|svg|docx?|py|r|sh|sha\d*|md5)$"
)
_GRAPH_NAME = re.compile(
    r"(?i)^out\.|edge|\.(mtx|graphml|gexf|gml|net)$|(^|[^a-z])(links|arcs)([^a-z]|$)"
)
_NODE_TABLE = re.compile(r"(?i)(^|[^a-z])(nodes?|vertices|nodelist)([^a-z]|$)")
_PART_NUMBER = re.compile(r"[0-9a-f]{4,}|\d+")
AUTHORS_COUNTS, AUTHORS_TEXT, AUTHORS_BINARY = "attribute.txt", "graph.txt", "graph_ic.inf"

Members = Mapping[str, Callable[[], Any]]  # Each opens its file.


class Content:
    """The innermost file, with what was learnt on the way to it."""

    stream: Stream

    def __init__(
        self, stack: ExitStack, member: str | None, on_read: Callable[[int], None]
    ) -> None:
        self.name = ""
        self.member = member  # Cleared once an archive has used it; None if it has no option.
        self.remarks: list[str] = []
        self.authors_counts: bytes | None = None
        self.workbook: IO[bytes] | None = None
        self.workbook_bytes = 0  # Unpacked.
        self._path = ""
        self._further_parts: Members = {}
        self._stack = stack
        self._on_read = on_read

    def open(self, source: Path | IO[bytes]) -> None:
        try:
            file = self._open_path(source) if isinstance(source, Path) else source
        except InputError:
            raise
        except FileNotFoundError:
            raise InputError("there is no such file. Check the path.") from None
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or cause(error)
            raise InputError(f"{reason.lower()}. Check the path and its permissions.") from None
        self._meter = Meter(file, self._on_read)
        self.stream = Stream(self._meter, self._meter)
        for _ in range(size_limits.NESTED_CONTAINERS + 1):
            with damage_explained():
                inner = self._unwrap()
            if inner is None:
                return
            self.stream = Stream(self._stack.enter_context(inner), self._meter)
        size_limits.refuse(
            "its packing", size_limits.NESTED_CONTAINERS, "layers", "Unpack it first."
        )

    def seekable(self) -> IO[bytes]:
        """The whole current layer, for formats that are read out of order."""
        if self.stream.file is self._meter and self._meter.seekable():
            self._meter.seek(0)
            return cast(IO[bytes], self._meter)
        try:
            copy = self._stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            shutil.copyfileobj(self.stream, copy, 2**20)
            copy.seek(0)
        except OSError as error:
            raise InputError(
                f"it could not be copied to the temporary folder ({cause(error)}). "
                "Make room there, or unpack the file first."
            ) from None
        return copy

    def parts(self) -> Iterator[tuple[str, IO[bytes]]]:
        """This file and the further parts of its table, each with its path."""
        yield self._path, self.seekable()
        for path, opener in self._further_parts.items():
            with opener() as file:
                yield path, file

    def _open_path(self, path: Path) -> IO[bytes]:
        if str(path) == "-":
            return sys.stdin.buffer
        path = path.expanduser() if str(path).startswith("~/") else path
        self.name = path.name
        if path.name == AUTHORS_BINARY and (path.parent / AUTHORS_COUNTS).is_file():
            path, self.member = path.parent, AUTHORS_BINARY
        if not path.is_dir():
            return self._stack.enter_context(path.open("rb"))
        entries = list(islice(path.rglob("*"), size_limits.ARCHIVE_MEMBERS + 1))
        _check_count(len(entries))
        files = {
            entry.relative_to(path).as_posix(): partial(entry.open, "rb")
            for entry in entries
            if entry.is_file()
        }
        return cast(IO[bytes], self._stack.enter_context(self._pick(files, "folder")))

    def _unwrap(self) -> Any:
        """Open the next layer, or return None if this is the last."""
        head = self.stream.head
        for magic, decompress in _COMPRESSIONS.items():
            if re.match(magic, head):
                return decompress(self.stream)
        if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return self._unzip()
        if head[257:263] in (b"ustar\x00", b"ustar "):
            return self._untar()
        return None

    def _unzip(self) -> Any:
        file = self.seekable()
        try:
            archive = self._stack.enter_context(zipfile.ZipFile(file))
            entries = {info.filename: info for info in archive.infolist() if not info.is_dir()}
            _check_count(len(entries))
            if "xl/workbook.xml" in entries:
                self._check_workbook(archive)
                self.workbook = file
                return None
            if "[Content_Types].xml" in entries or {"mimetype", "content.xml"} <= entries.keys():
                raise InputError("it is an office document, but not xlsx. Save it as xlsx or CSV.")
            return self._pick({n: partial(archive.open, i) for n, i in entries.items()}, "archive")
        except RuntimeError:
            raise InputError(
                "the archive needs a password or uses an unusual compression. Unpack it first."
            ) from None

    def _check_workbook(self, archive: zipfile.ZipFile) -> None:
        self.workbook_bytes = size = sum(info.file_size for info in archive.infolist())
        if size > size_limits.DOCUMENT_BYTES:
            size_limits.refuse_document()
        size_limits.check_unpacked(size, sum(info.compress_size for info in archive.infolist()))

    def _untar(self) -> Any:
        file = self.seekable()
        archive = self._stack.enter_context(tarfile.TarFile(fileobj=file))
        entries = list(islice(archive, size_limits.ARCHIVE_MEMBERS + 1))
        _check_count(len(entries))
        if file.seek(0, 2) < archive.offset + tarfile.BLOCKSIZE:
            raise InputError(ENDS_EARLY)
        files = {e.name: partial(archive.extractfile, e) for e in entries if e.isfile()}
        return self._pick(files, "archive")

    def _pick(self, members: Members, kind: str) -> Any:
        members = {name: opener for name, opener in members.items() if not _CLUTTER.search(name)}
        names = sorted(members)
        name, *further = (
            [self._asked_for(self.member, names, kind)]
            if self.member
            else _likely_graph(names, kind, self.member)
        )
        self._further_parts = {part: members[part] for part in further}
        self._path = name if further else ""
        path = PurePosixPath(name)
        self.name = path.name
        counts = name.removesuffix(path.name) + AUTHORS_COUNTS
        if path.name in (AUTHORS_TEXT, AUTHORS_BINARY) and counts in members:
            with members[counts]() as file:
                self.authors_counts = file.read(1000)
        read = f"{len(further) + 1:,} parts of one table" if further else shown(name)
        if others := listed(n for n in names if n != name and n not in self._further_parts):
            self.remarks.append(f"Read {read} from the {kind}, and not {others}.")
        elif further:
            self.remarks.append(f"Read {read} from the {kind}: {listed(names)}.")
        return members[name]()

    def _asked_for(self, wanted: str, names: list[str], kind: str) -> str:
        found = [n for n in names if n == wanted] or [n for n in names if n.endswith(f"/{wanted}")]
        if len(found) == 1:
            self.member = ""
            return found[0]
        if len(names) == 1:
            return names[0]  # The name may be meant for an archive or workbook inside.
        raise InputError(
            f"the {kind} has no single file {shown(wanted)} ({option('member')}), but "
            f"{listed(found or names) or 'nothing'}.{did_you_mean(wanted, names)}"
        )


def _check_count(count: int) -> None:
    if count > size_limits.ARCHIVE_MEMBERS:
        size_limits.refuse(
            "its content", size_limits.ARCHIVE_MEMBERS, "files", "Give the graph's own file."
        )


def _likely_graph(names: list[str], kind: str, member: str | None) -> list[str]:
    """One file, or the parts of one Parquet table."""

    def base(name: str) -> str:
        return PurePosixPath(name).name

    data = [name for name in names if not _PAPERWORK.search(base(name))]
    authors = [n for n in data if n.removesuffix(base(n)) + AUTHORS_COUNTS in names]
    for candidates in (
        [name for name in authors if base(name) == AUTHORS_TEXT],
        [name for name in authors if base(name) == AUTHORS_BINARY],
        [name for name in data if _GRAPH_NAME.search(base(name))],
        [name for name in data if not _NODE_TABLE.search(base(name))],
        data,
    ):
        stems = {_PART_NUMBER.sub("", base(name)) for name in candidates}
        if len(candidates) == 1 or (
            len(stems) == 1 and stems.pop().endswith((".parquet", ".parq", ".pq"))
        ):
            return candidates
        if candidates:
            raise InputError(
                f"the {kind} holds several files that may be meant: {listed(candidates)}. "
                f"{choose_one(member)}"
            )
    holds = f"only {listed(names)}" if names else "no files"
    raise InputError(f"the {kind} holds {holds}. Give one that holds a table.")


@contextmanager
def opened(
    source: Path | IO[bytes],
    member: str | None = None,
    on_read: Callable[[int], None] = lambda _: None,
) -> Iterator[Content]:
    """Open `source`. Any `InputError` raised meanwhile gains the file's name."""
    name = str(source) if isinstance(source, Path) else getattr(source, "name", None)
    if name in ("-", "<stdin>"):
        name = "standard input"
    with about(name if isinstance(name, str) else "the input"), ExitStack() as stack:
        content = Content(stack, member, on_read)
        content.open(source)
        yield content
