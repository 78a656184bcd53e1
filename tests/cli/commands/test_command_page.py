import difflib
import re

import pytest

from cli.main import COMMANDS
from tests.cli.commands.command_page import PAGE, REFRESH, commands, refreshed
from tests.cli.reports.made_up import made_up_sweep
from tests.database.made_up import command, stored
from tests.support.data import ROOT


@pytest.fixture(scope="module")
def page():
    return PAGE.read_text(encoding="utf-8")


def test_the_page_agrees_with_the_app(page):
    changes = difflib.unified_diff(page.split("\n"), refreshed(page).split("\n"), n=0, lineterm="")
    shown = "\n".join(changes)
    assert not shown, f"docs/commands.md is out of date. Refresh it with `{REFRESH}`.\n{shown}"


def test_every_command_and_option_is_there_and_explained(page):
    found = commands()
    assert {f"imin {name}" for names in COMMANDS.values() for name in names} <= set(found)
    for name, found_command in found.items():
        section = page if name == "imin" else page.split(f"\n### {name}\n")[1].split("\n#")[0]
        for parameter in (p for p in found_command.params if not getattr(p, "hidden", False)):
            assert parameter.help, f"{name}: {parameter.name} has no help"
            if parameter.param_type_name == "option":
                assert all(re.search(rf"[`\[ ]{flag}[`, ]", section) for flag in parameter.opts)


def test_the_json_fields_are_those_that_commands_print(page, here):
    made_up_sweep(*stored(), [(1, {}, {}), (2, {}, {})])

    def printed(*arguments):
        return command(*arguments, "--format", "json").json

    for heading, record in {
        "A run": printed("show", "last"),
        "A data set": printed("datasets")[0],
        "A cell of a sweep": printed("sweeps", "last")["cells"][0],
        "A pair of runs": printed("compare", 1, 2)["pairs"][0],
    }.items():
        section = page.split(f"\n### {heading}\n")[1].split("\n#")[0]
        first_cells = "".join(re.findall(r"^\|([^|]*)", section, re.MULTILINE))
        listed = set(re.findall(r"`(\w+)`", first_cells))
        assert listed == set(record), f"Edit '{heading}' in docs/commands.md."


def test_the_environment_variables_are_those_in_the_source(page):
    packages = ("cli", "db", "flows", "imin_core")
    paths = [path for package in packages for path in (ROOT / package).rglob("*.py")]
    source = "".join(path.read_text(encoding="utf-8") for path in paths)
    read = set(re.findall(r'"(IMIN_[A-Z_]+)"', source))
    section = page.split("\n## Environment variables\n")[1]
    assert set(re.findall(r"`(IMIN_[A-Z_]+)`", section)) == read
