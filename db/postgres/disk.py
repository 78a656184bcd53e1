"""The room left for the private server, which on a full disk cannot even accept a connection."""

import os
import shutil
from contextlib import suppress

from db.postgres.home import cluster_folder, outside_url

_RESERVE_BYTES = 8 * 2**20
_FULL_BELOW = 2**20


def is_full() -> bool:
    """Whether the private server is in use and its disk is full."""
    return not outside_url() and cluster_folder().exists() and _free_bytes() < _FULL_BELOW


def keep_reserve() -> None:
    """Hold back the room that pruning needs to get going."""
    reserve = cluster_folder() / "reserve"
    if not reserve.exists() and _free_bytes() > 2 * _RESERVE_BYTES:
        with suppress(OSError):
            reserve.write_bytes(os.urandom(_RESERVE_BYTES))  # Some file systems compress zeros.


def release_reserve() -> None:
    (cluster_folder() / "reserve").unlink(missing_ok=True)


def _free_bytes() -> int:
    return shutil.disk_usage(cluster_folder()).free
