"""The disk cache is shared by equal code, and never serves a kernel whose callee has changed."""

import os
import shutil
import subprocess
import sys

import pytest
from filelock import FileLock
from numba.core import event

from imin_core.kernels import jit
from tests.support.data import ROOT

CALL = """
import numpy as np
from imin_core.kernels.hashing import hash_labels
hashes = np.empty(1, np.uint64)
hash_labels(0, np.zeros(1, np.uint8), np.arange(2), hashes)
print(hashes[0], len(hash_labels.stats.cache_hits))
"""


@pytest.fixture
def call(tmp_path):
    """Gives a kernel's value, and whether it came from the cache."""

    def call(folder=ROOT, first=""):
        variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output(
            [sys.executable, "-c", first + CALL], cwd=folder, env=variables
        ).split()

    return call


def test_an_edit_to_any_kernel_file_compiles_anew_and_a_copy_does_not(call, tmp_path):
    shutil.copytree(ROOT / "imin_core", tmp_path / "imin_core")
    value, hits = call(ROOT)
    assert hits == b"0"
    assert call(tmp_path) == [value, b"1"]
    (tmp_path / "imin_core/kernels/subfolder").mkdir()
    (tmp_path / "imin_core/kernels/subfolder/callee.py").write_text("EDITED = True\n")
    assert call(tmp_path) == [value, b"0"]


def test_a_damaged_cache_is_compiled_again_and_then_serves(call, tmp_path):
    value, _ = call()
    for ending, kept_bytes in (("nbi", 0), ("nbc", 100)):
        (file,) = (tmp_path / "cache").rglob(f"*.{ending}")
        os.truncate(file, kept_bytes)
        assert call() == [value, b"0"]
    assert call() == [value, b"1"]


def test_a_cache_that_cannot_be_written_only_costs_time(call):
    # As on a full disk, the small index is written and the machine code is not.
    no_room = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))"
    value, _ = call(first=no_room)
    assert call() == [value, b"0"]


def test_a_process_that_waits_for_another_to_compile_learns_of_it(tmp_path):
    other = FileLock(tmp_path / "kernel.lock", thread_local=False)
    other.acquire()

    class Releasing(event.Listener):
        def on_start(self, _):
            other.release()

        def on_end(self, _):
            pass

    mine = FileLock(other.lock_file, timeout=30, thread_local=False)
    with event.install_listener(jit.WAITING, Releasing()), jit._turn(mine):
        assert mine.is_locked and not other.is_locked
