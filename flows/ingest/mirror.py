"""Where the data sets of SNAP's catalogue are downloaded from."""

import os
from pathlib import Path

from flows.urls import is_url, split_url, without_secrets
from imin_core.errors import InputError
from imin_core.reading.catalogue import Entry

SNAP_URL = "https://snap.stanford.edu/data"
MIRROR = "IMIN_SNAP_MIRROR"


def locations(entry: Entry) -> list[str]:
    """Files or URLs to try in turn. A mirror may keep SNAP's folders or only its file names."""
    mirror = os.environ.get(MIRROR, "").removeprefix("file://")
    if not mirror:
        return [f"{SNAP_URL}/{entry.path}"]
    paths = list(dict.fromkeys([entry.file_name, entry.path]))
    if is_url(mirror):
        parts = split_url(mirror, MIRROR)
        return [parts._replace(path=f"{parts.path.rstrip('/')}/{p}").geturl() for p in paths]
    folder = Path(mirror).expanduser().absolute()
    for path in (*paths, entry.file_name.removesuffix(".gz")):
        if (folder / path).is_file():
            return [str(folder / path)]
    raise InputError(
        f"{MIRROR} ({without_secrets(mirror)}) holds no {entry.file_name}. "
        f"Copy it there from {SNAP_URL}/{entry.path}, or unset {MIRROR}."
    )
