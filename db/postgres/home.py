"""Where imin keeps its state, and whether an outside database replaces the private one."""

import hashlib
import os
import re
import stat
from functools import cache
from pathlib import Path

from imin_core.errors import InputError

NOBODY = 65534  # The user that PostgreSQL runs as for root.
_LONGEST_SOCKET_FOLDER = 85  # A socket's whole path must fit in about 100 bytes.


@cache
def _resolved(path: Path) -> Path:
    """Each transaction asks for the home."""
    return path.resolve()


def home_path() -> Path:
    """IMIN_HOME as an absolute path. It may not exist yet."""
    if chosen := os.environ.get("IMIN_HOME"):
        return _resolved(Path(chosen).expanduser().absolute())
    from platformdirs import user_data_path

    return _resolved(user_data_path("imin", appauthor=False))


def home() -> Path:
    """IMIN_HOME, created if need be."""
    return _created(home_path())


def private_folder(name: str) -> Path:
    """A folder in the home that no other user may enter."""
    return _created(home() / name)


def logs_folder() -> Path:
    return private_folder("logs")


def cluster_folder() -> Path:
    """Holds the private server's `data` folder and, if the path allows, its socket."""
    return home_path() / "postgres"


def pid_file() -> Path:
    """It is there while the private server runs, and after it was killed."""
    return cluster_folder() / "data" / "postmaster.pid"


def home_tag() -> str:
    """A short name that tells this home's server from those of other homes."""
    return f"imin-{hashlib.sha256(os.fsencode(home_path())).hexdigest()[:16]}"


def socket_folder() -> Path:
    """Where the private server listens. It trusts whoever can enter this folder."""
    inside = cluster_folder() / "socket"
    if re.fullmatch(rf"[\w./ -]{{1,{_LONGEST_SOCKET_FOLDER}}}", str(inside), re.ASCII):
        return inside
    # Not TMPDIR: every shell must find the same folder, and it must be short.
    shared = Path("/tmp") / f"{home_tag()}-{os.geteuid()}"
    _refuse_foreign(shared)
    return shared


def outside_url() -> str | None:
    """IMIN_DATABASE_URL, if set. It may hold a password, so never show it."""
    return os.environ.get("IMIN_DATABASE_URL", "").strip() or None


def _refuse_foreign(folder: Path) -> None:
    try:
        found = folder.lstat()
    except FileNotFoundError:
        return
    ours = (0, NOBODY) if os.geteuid() == 0 else (os.geteuid(),)
    if not stat.S_ISDIR(found.st_mode) or found.st_uid not in ours or found.st_mode & 0o077:
        raise InputError(
            f"{folder} is meant for the database's socket but is not a private folder of yours. "
            "Remove it, or set IMIN_HOME to a short, plain path."
        )


def _created(folder: Path) -> Path:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot create the folder {folder}: {error.strerror}. "
            "Set IMIN_HOME to a folder that you can write to."
        ) from None
    return folder
