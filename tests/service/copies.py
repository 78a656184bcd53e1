"""A copy of the source tree, to edit or to stand for another version."""

import shutil
from pathlib import Path

from tests.support.data import ROOT


def copy_source(folder):
    for package in ("cli", "db", "flows", "imin_core", "migrations"):
        shutil.copytree(ROOT / package, folder / package)
    # numba would compile a copy anew. Stage keys still come from the copy's files.
    kernels = Path("imin_core", "kernels")
    (folder / kernels / "__init__.py").write_text(f"__path__ = [{str(ROOT / kernels)!r}]")
