"""Stores named flat arrays as checksummed little-endian parts."""

import zlib
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, Table

from db.postgres.connection import driver
from db.postgres.faults import DamagedData
from imin_core.errors import IminError

FORMAT = 1  # Of what is written. `read_arrays` reads every earlier one too.
_PART_BYTES = 4 * 2**20
_COLUMNS = "name, first, length, dtype, format, checksum, data"


def little_endian(array: NDArray[Any]) -> NDArray[Any]:
    return np.ascontiguousarray(array, array.dtype.newbyteorder("<"))


def write_arrays(
    connection: Connection, table: Table, owner: str, arrays: Mapping[str, NDArray[Any]]
) -> None:
    if not arrays:
        return
    statement = f"COPY {table.fullname} (owner, {_COLUMNS}) FROM STDIN (FORMAT binary)"
    with driver(connection).cursor() as cursor, cursor.copy(statement) as copy:
        copy.set_types(["text", "text", "int8", "int8", "text", "int2", "int8", "bytea"])
        for name, array in arrays.items():
            array = little_endian(array)
            step = _PART_BYTES // array.itemsize
            for first in range(0, max(len(array), 1), step):
                data = array[first : first + step].tobytes()
                described = (name, first, len(array), array.dtype.str)
                copy.write_row((owner, *described, FORMAT, _checksum(described, data), data))


def read_arrays(
    connection: Connection,
    table: Table,
    owner: str,
    names: Collection[str] | None = None,
    optional: Collection[str] = (),
) -> dict[str, NDArray[Any]]:
    """The owner's arrays, or those in `names` and any in `optional`. Raises `DamagedData`."""
    query = f"""
        SELECT {_COLUMNS} FROM {table.fullname}
        WHERE owner = %(owner)s AND (%(names)s::text[] IS NULL OR name = ANY(%(names)s))
    """
    wanted = {"owner": owner, "names": None if names is None else [*names, *optional]}
    arrays: dict[str, NDArray[Any]] = {}
    unread: dict[str, int] = {}
    damaged = newer = False
    with driver(connection).cursor(binary=True) as cursor:
        # Part by part, so that a large graph is never in memory twice.
        for name, first, length, dtype, version, checksum, data in cursor.stream(query, wanted):
            newer |= version > FORMAT
            if newer or checksum != _checksum((name, first, length, dtype), data):
                damaged = True
                continue
            if name not in arrays:
                arrays[name] = np.empty(length, np.dtype(dtype).newbyteorder("="))
                unread[name] = length
            part = np.frombuffer(data, dtype)
            arrays[name][first : first + len(part)] = part
            unread[name] -= len(part)
    if newer:
        # Not damage, which its finder would replace.
        raise IminError(f"A newer imin stored these arrays in {table.name}. Upgrade imin.")
    if damaged or any(unread.values()) or any(name not in arrays for name in names or ()):
        raise DamagedData(f"Stored arrays in {table.name} are damaged.")
    return arrays


def _checksum(described: tuple[str, int, int, str], data: bytes) -> int:
    return zlib.crc32(data, zlib.crc32(":".join(map(str, described)).encode()))
