"""imin among a user's own modules, and on other platforms."""

import os
import re
import subprocess
import sys

import typer

from cli.main import build_app
from tests.database.made_up import command
from tests.support.data import ROOT

# Imports each module of `flows` as the first one, and stops where Prefect would load.
FIRST_IMPORTS = """
import importlib, os, sys

class Reached(BaseException): pass

class Gate:
    def find_spec(self, name, path, target=None):
        if name.startswith("prefect"):
            raise Reached

sys.meta_path.insert(0, Gate())
for name in sys.argv[1:]:
    os.environ.pop("DO_NOT_TRACK", None)
    for loaded in [module for module in sys.modules if module.startswith("flows")]:
        del sys.modules[loaded]
    try:
        importlib.import_module(name)
    except Reached:
        print(name, os.environ.get("DO_NOT_TRACK"))
"""
WITHOUT_POSIX = """
import os, sys, filelock  # It picks its lock by platform.
for name in ("fcntl", "grp", "pwd", "resource", "termios"):
    sys.modules[name] = None
for name in ("geteuid", "sched_getaffinity"):
    if hasattr(os, name):
        delattr(os, name)
from imin_core import *
print(len(Graph.from_edges([("a", "b"), ("b", "c")]).labels))
sys.platform = "win32"
import imin_launcher
imin_launcher.main()
"""


def python(code, *arguments, folder=ROOT):
    variables = os.environ | {"PYTHONPATH": str(ROOT)}
    words = [sys.executable, "-c", code, *arguments]
    return subprocess.run(words, cwd=folder, env=variables, capture_output=True, text=True)


def test_a_users_own_folders_of_the_same_names_import(tmp_path):
    modules = ["cli.main", "db.models", "flows.ingest", "migrations.env"]
    for module in modules:
        path = tmp_path / f"{module.replace('.', '/')}.py"
        path.parent.mkdir()
        path.write_text("print(__name__)")
    done = python(f"import imin_core, {', '.join(modules)}", folder=tmp_path)
    assert done.stdout.split() == modules, done.stderr


def test_telemetry_is_off_before_prefect_loads_whichever_module_comes_first():
    paths = [path for path in (ROOT / "flows").rglob("*.py") if not path.name.startswith("__")]
    names = [".".join(path.relative_to(ROOT).with_suffix("").parts) for path in paths]
    done = python(FIRST_IMPORTS, *names)
    found = dict(line.split() for line in done.stdout.splitlines())
    assert done.returncode == 0, done.stderr
    assert {"flows.watch", "flows.runs.run_flow"} <= found.keys() and set(found.values()) == {"1"}


def test_without_posix_the_library_imports_and_the_command_asks_for_wsl():
    done = python(WITHOUT_POSIX)
    assert (done.stdout, done.returncode) == ("3\n", 1), done.stderr
    assert "needs WSL" in done.stderr and done.stderr.count("\n") == 1


def test_help_shows_every_command_under_a_heading_with_its_whole_summary():
    root = typer.main.get_command(build_app())
    groups = {(): root} | {(n,): c for n, c in root.commands.items() if hasattr(c, "commands")}
    for words, group in groups.items():
        shown = re.sub(r"(?<=\w-)\n +", "", command(*words, "--help").out).split()
        for name, listed in group.commands.items():
            assert " ".join([name, *listed.help.split("\n\n")[0].split()]) in " ".join(shown)
    assert "\nSolve:\n" in command("--help").out and "Commands:" not in command("--help").out
