"""`imin show --command`, as a shell reads it."""

import subprocess

import pytest

from db.queries.lookup import find_run
from tests.cli.reports.made_up import ODD_LABELS, full_report, scored_run
from tests.database.made_up import command, stored
from tests.support.programs import program

LABELS = [*ODD_LABELS[:-1], "a,b", "it's", "x=1", "p->q", "7:8", "-5", "007", "a b", "end-"]


def run_in_shell(line):
    """The shell only splits the words. The commands run in this process."""
    script = f"""imin() {{ printf '%s\\0' "$@"; printf '\\1'; }}; {line}"""
    printed = subprocess.check_output([program("bash"), "-c", script], text=True)
    for words in printed.split("\0\1")[:-1]:
        done = command(*words.split("\0"))
        assert done.code == 0, done.err


@pytest.mark.parametrize(
    "options",
    [
        {"sources": LABELS[:9], "protect": LABELS[9:], "blockers": ["z"], "skip_unknown": True},
        {"values": dict.fromkeys(LABELS, 0.1 + 0.2), "k": None, "until_saved": "0.5 accounts"},
        {"values": {label: 2 for label in LABELS if label.isprintable()}},
        {"method": "given", "costs": {"z": 2.5}, "k": None, "budget": 3, "blockers": ["z"]},
    ],
    ids=["lists", "a table with a line break", "a table", "a score"],
)
def test_the_printed_command_asks_the_same(no_prefect, options):
    graph = stored("-odd name", [("s", label) for label in [*LABELS, "z"]])
    scored_run(*graph, name="it's mine", **{"blockers": ["z"], "method": "degree"} | options)
    line = command("show", "--command").out
    assert line.removesuffix("\n").isprintable()

    run_in_shell(line)

    first, again = find_run(1), find_run("last")
    assert again.id > 1 and (again.parameters, again.name) == (first.parameters, first.name)


def test_pairs_and_an_own_method_are_spelt_as_they_are_typed(no_prefect):
    stored("g", [("s", "a,b"), ("s", "c"), ("c", "d")])
    (no_prefect / "mine.py").write_text("def pick(problem):\n    return [('s', 'c')]\n")
    asked = ["--block", "arcs", "--protect", 's->"a,b"', "--costs", "c->d=2", "--budget", 1]
    assert command("run", "g", "--sources", "s", "--method", "mine.py:pick", *asked).code == 0
    run_in_shell(command("show", "--command", "--format", "json").json["command"])
    assert find_run(2).parameters == find_run(1).parameters
    assert full_report(1).sections[-1].blocks[-1].endswith(command("show", 1, "--command").out[:-1])


def test_tables_too_long_for_a_shell_stay_stored(here):
    labels = [f"{number:0100}" for number in range(1000)]
    graph = stored("g", [("s", label) for label in [*labels, "a", "b"]])
    scored_run(*graph, values=dict.fromkeys(labels, 2))
    assert command("show", "--command").out == "imin rerun 1\n"
    assert full_report(1).sections[-1].blocks[-1].endswith("imin show 1 --command")
