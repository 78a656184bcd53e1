import re

import pytest

from tests.support.data import ROOT
from tests.support.programs import program

BY_BARE_NAME = re.compile(r"""(?:subprocess\.\w+\(|program=)\s*[\[(]\s*["']|shutil\.which""")


def test_no_test_calls_a_program_without_looking_for_it():
    files = (path for path in (ROOT / "tests").rglob("*.py") if path.name != "programs.py")
    assert [path for path in files if BY_BARE_NAME.search(path.read_text(encoding="utf-8"))] == []


@pytest.mark.parametrize(("ci", "outcome"), [("", pytest.skip), ("true", pytest.fail)])
def test_an_absent_program_skips_its_test_but_fails_it_in_ci(ci, outcome, monkeypatch):
    monkeypatch.setenv("CI", ci)
    with pytest.raises(outcome.Exception, match="absent-program is not installed"):
        program("absent-program")
