"""The disk cache is shared by equal code, and never serves a kernel whose callee has changed."""

import os
import shutil
import subprocess
import sys

from tests.support.data import ROOT

CALL = """
import numpy as np
from imin_core.kernels.hashing import hash_labels
hashes = np.empty(1, np.uint64)
hash_labels(0, np.zeros(1, np.uint8), np.arange(2), hashes)
print(hashes[0], len(hash_labels.stats.cache_hits))
"""


def test_an_edit_to_any_kernel_file_compiles_anew_and_a_copy_does_not(tmp_path):
    def call(folder):
        variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output(
            [sys.executable, "-c", CALL], cwd=folder, env=variables
        ).split()

    shutil.copytree(ROOT / "imin_core", tmp_path / "imin_core")
    value, hits = call(ROOT)
    assert hits == b"0"
    assert call(tmp_path) == [value, b"1"]
    with (tmp_path / "imin_core/kernels/heap.py").open("a") as other_file:
        other_file.write("EDITED = True\n")
    assert call(tmp_path) == [value, b"0"]
