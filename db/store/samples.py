"""Keeps chunks of samples between runs. They can always be drawn again, so speed comes first."""

import hashlib
import json
import threading
import zlib
from collections.abc import Callable
from dataclasses import astuple
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import select

from db.postgres.connection import retrying, transaction, unflushed_connection
from db.store import tables
from db.store.arrays import little_endian
from db.store.datasets import Dataset
from imin_core.records import Chunk, StreamId

FORMAT = 1  # Of what is written. Each earlier one keeps its entry in `_DECODERS`.
_NARROW_TYPES = tuple(np.dtype(code) for code in ("u1", "i1", "<u2", "<i2", "<u4", "<i4"))
_TABLE = tables.sample_chunk.fullname
_SELECT = f"SELECT format, header, checksum, data FROM {_TABLE} WHERE stream = %s AND position = %s"
_INSERT = f"""
    INSERT INTO {_TABLE} (stream, position, graph, sampler, code, format, header, checksum, data)
    VALUES (%s, %s, %s, %s, %s, %s, %s, %s, %b)
    ON CONFLICT (stream, position) DO UPDATE SET (format, header, checksum, data)
        = (excluded.format, excluded.header, excluded.checksum, excluded.data)
"""


class StoredSamples:
    """The `SampleStore` of one run. `code_of` gives the digest of a stream's sampler.

    Without `reuse` it returns no chunk, and only replaces those that are missing or damaged.
    """

    def __init__(
        self, dataset: Dataset, code_of: Callable[[StreamId], str], *, reuse: bool = True
    ) -> None:
        self._reuse = reuse
        self.loaded = self.saved = self.damaged = 0  # Chunks. Its own do not count as loaded.
        self._own: set[tuple[str, int]] = set()
        self._graph = dataset.digest
        self._code_of = code_of
        self._keys: dict[StreamId, str] = {}
        self._present: dict[str, set[int]] = {}
        self._guard = threading.RLock()

    def key_of(self, stream: StreamId) -> str:
        with self._guard:
            if stream not in self._keys:
                parts = json.dumps([*astuple(stream), self._code_of(stream), FORMAT])
                self._keys[stream] = hashlib.sha256(parts.encode()).hexdigest()
            return self._keys[stream]

    def load(self, stream: StreamId, index: int) -> Chunk | None:
        key = self.key_of(stream)
        present = self._positions(key)
        if index not in present:
            return None
        chunk, damaged = _fetch(key, index)
        with self._guard:
            self.loaded += chunk is not None and self._reuse and (key, index) not in self._own
            self.damaged += damaged
            if chunk is None:
                present.discard(index)
        return chunk if self._reuse else None

    def save(self, stream: StreamId, index: int, chunk: Chunk) -> None:
        key = self.key_of(stream)
        present = self._positions(key)
        if index in present:
            return
        header, data = _encode(chunk)
        origin = self._graph, stream.module, self._code_of(stream)
        _insert(key, index, *origin, FORMAT, header, _checksum(key, index, header, data), data)
        with self._guard:
            self.saved += 1
            self._own.add((key, index))
            present.add(index)

    def _positions(self, key: str) -> set[int]:
        """One query for each stream spares one for each chunk that is not there."""
        with self._guard:
            if key not in self._present:
                self._present[key] = stored_positions(key)
            return self._present[key]


@retrying
def stored_positions(key: str) -> set[int]:
    chunks = tables.sample_chunk
    with transaction() as connection:
        return set(connection.scalars(select(chunks.c.position).where(chunks.c.stream == key)))


def read_chunk(key: str, index: int) -> Chunk | None:
    """The chunk of the stream with this key, or None if it is missing or damaged."""
    return _fetch(key, index)[0]


@retrying
def _fetch(key: str, index: int) -> tuple[Chunk | None, bool]:
    """The chunk, and whether it was damaged. A damaged one stays until a save replaces it."""
    with unflushed_connection() as connection:
        row = connection.execute(_SELECT, (key, index), binary=True).fetchone()
    if row is None:
        return None, False
    version, header, checksum, data = row
    if version in _DECODERS and checksum == _checksum(key, index, header, data):
        return _DECODERS[version](header, data), False
    return None, True


@retrying
def _insert(*row: object) -> None:
    with unflushed_connection() as connection:
        connection.execute(_INSERT, row)


def _checksum(key: str, index: int, header: str, data: bytes) -> int:
    return zlib.crc32(data, zlib.crc32(f"{key}:{index}:{header}".encode()))


def _narrowed(array: NDArray[Any]) -> NDArray[Any]:
    if len(array) and array.dtype.kind in "iu":
        low, high = 0 if array.dtype.kind == "u" else int(array.min()), int(array.max())
        for dtype in _NARROW_TYPES:
            limits = np.iinfo(dtype)
            if dtype.itemsize < array.itemsize and limits.min <= low and high <= limits.max:
                return array.astype(dtype)
    return little_endian(array)


def _encode(chunk: Chunk) -> tuple[str, bytes]:
    stored = {name: _narrowed(array) for name, array in chunk.arrays.items()}
    header = {
        "first": int(chunk.first),
        "count": int(chunk.count),
        "steps": int(chunk.steps),
        "arrays": [
            [name, chunk.arrays[name].dtype.name, array.dtype.str, len(array)]
            for name, array in stored.items()
        ],
    }
    return json.dumps(header), b"".join(array.data for array in stored.values())


def _decode(header: str, data: bytes) -> Chunk:
    described = json.loads(header)
    arrays, offset = {}, 0
    for name, dtype, stored_dtype, length in described.pop("arrays"):
        stored = np.frombuffer(data, stored_dtype, length, offset)
        arrays[name] = stored.astype(dtype)
        offset += stored.nbytes
    return Chunk(**described, arrays=arrays)


_DECODERS = {1: _decode}
