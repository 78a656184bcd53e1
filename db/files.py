"""Writes a file or folder so that it appears whole or not at all."""

import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from imin_core.errors import InputError


@contextmanager
def written_whole(path: Path, *, overwrite: bool, mode: int = 0o666) -> Iterator[Path]:
    """Yield an empty file beside `path`, which takes its place if the block succeeds.

    Nobody may read it who could not read the file that it replaces, or whom `mode` shuts out.
    """
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a folder or a device. Name a file.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Choose another name, or pass --overwrite.")
    target = path.resolve()
    draft = _draft_beside(target)
    try:
        draft.touch(0o600 if target.exists() else mode, exist_ok=False)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    try:
        yield draft
        with draft.open("rb") as written:
            os.fsync(written.fileno())
        if target.exists():
            _copy_access(target, draft, mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def folder_written_whole(path: Path) -> Iterator[Path]:
    """Yield an empty folder that becomes `path`, which must be empty or absent."""
    if path.exists() and (not path.is_dir() or any(path.iterdir())):
        raise InputError(f"{path} exists and is not an empty folder. Choose another name.")
    target = path.resolve()
    draft = _draft_beside(target)
    draft.mkdir(0o700 if target.exists() else 0o777, parents=True)
    try:
        yield draft
        if target.exists():  # Replacing it would strand a shell that stands in it.
            for child in draft.iterdir():
                shutil.move(child, target)
        else:
            draft.rename(target)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _copy_access(old: Path, new: Path, most: int) -> None:
    before = old.stat()
    mode = before.st_mode & most
    try:
        os.chown(new, before.st_uid if os.geteuid() == 0 else -1, before.st_gid)
    except OSError:
        mode &= ~stat.S_IRWXG  # Those rights were meant for another group.
    with suppress(PermissionError):  # Some file systems have no rights to set.
        shutil.copystat(old, new)  # For an access control list.
        new.chmod(mode)
    new.touch()


def _draft_beside(path: Path) -> Path:
    return path.parent / f".imin-{secrets.token_hex(6)}.part"
