"""Where tests find real graphs and the manual, and what happens when something is missing."""

import os
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SNAP_FOLDER = Path(os.environ.get("IMIN_TEST_DATA") or ROOT.parent / "shared" / "data")


def missing(reason):
    """Skip the test on a user's machine; fail it in CI."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def snap_file(name):
    path = SNAP_FOLDER / name
    if not path.exists():
        missing(f"{name} is not here: set IMIN_TEST_DATA to a folder of SNAP's files")
    return path


def blocks(page, language):
    """The code blocks of a page of the manual."""
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)
