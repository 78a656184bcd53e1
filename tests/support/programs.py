"""Finds the outside programs that tests call. Without one, its test is skipped, or fails in CI."""

import os
import shutil

from tests.support.data import missing


def program(*names):
    """The path of the first of these that is installed."""
    folders = os.pathsep.join([*os.get_exec_path(), "/usr/sbin"])  # A user's PATH may lack it.
    found = (path for name in names if (path := shutil.which(name, path=folders)))
    return next(found, None) or missing(f"{' or '.join(names)} is not installed")


def chromium():
    return program("chromium", "chromium-browser", "google-chrome")
