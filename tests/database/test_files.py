import errno
import os
import stat

import pytest

from db.files import written_whole
from db.postgres.faults import explain
from tests.database.made_up import command, finished_run


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.mark.parametrize(
    ("words", "name", "before", "after"),
    [
        ("export 1 -o", "blockers.csv", 0o600, 0o600),
        ("export 1 -o", "blockers.csv", 0o664, 0o664),
        ("db backup", "all.zip", 0o644, 0o600),
    ],
)
def test_overwriting_lets_in_no_new_reader(tiny, tmp_path, words, name, before, after):
    finished_run(*tiny)
    (path := tmp_path / name).touch()
    path.chmod(before)
    os.utime(path, (0, 0))

    assert command(*words.split(), path, "--overwrite").code == 0

    assert mode_of(path) == after and path.stat().st_size > 0 < path.stat().st_mtime


def test_the_draft_of_a_private_file_is_private(tmp_path):
    (path := tmp_path / "private").touch(0o600)
    with written_whole(path, overwrite=True) as draft:
        assert mode_of(draft) == 0o600


def test_pruning_is_not_advised_for_another_disk_than_the_databases(database):
    message = explain(OSError(errno.ENOSPC, "No space left on device", "/usb/report.html"))
    assert "disk is full at /usb/report.html" in message and "prune" not in message
