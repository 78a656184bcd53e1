"""A copy of the source tree, to edit or to stand for another version."""

import shutil

from tests.support.data import ROOT


def copy_source(folder):
    for package in ("cli", "db", "flows", "imin_core", "migrations"):
        shutil.copytree(ROOT / package, folder / package)
    shutil.copy(ROOT / "imin_launcher.py", folder)


def edit(path):
    """Change a module, which must exist, without changing what it does."""
    path.write_text(f"{path.read_text()}EDITED = True\n")
