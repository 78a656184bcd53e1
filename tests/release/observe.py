"""Looks at an installed imin as a user's program would, and prints what it sees as JSON.

It is run as a script, by the release's Python for the records and by today's for the tests, so it
uses public names only: `python observe.py library|commands|answers|tour`.
"""

import inspect
import io
import json
import random
import re
import sys
from contextlib import redirect_stdout
from importlib.metadata import entry_points
from pathlib import Path

import imin_core

METHODS = (
    *("sandimin", "sandimin-minus", "refined", "lsbm", "gsbm", "lhga", "opbm", "ag", "gr"),
    *("mc-greedy", "random", "degree", "neighbour-degree", "pagerank"),
)
REQUESTS = {
    "named sources": {"sources": [0, 1, 2], "k": 4, "probability": "in-degree", "random_seed": 1},
    "drawn sources": {"draw_sources": 3, "k": 3, "probability": 0.2, "random_seed": 2},
    "protected": {"sources": [3, 5], "k": 3, "probability": "column", "protect": [0, 1, 4]},
    "trivalency": {"sources": range(20), "k": 2, "probability": "trivalency", "simulations": 999},
}
SCORE = ("sources", "blockers", "spread_before", "spread_after", "saved", "simulations")
QUICK = "--target-ratio 0.3 --simulations 200"
# The sweep in the released database, with one more method.
STUDY = """
datasets = ["plain"]
method = ["lhga", "degree", "pagerank"]
k = 2
draw_sources = 2
repeats = 1
simulations = 200
target_ratio = 0.1
"""
# Given the released database. Each prints JSON.
TOUR = (
    *("history", "show 1", "show 3", "show 5", "ratios", "compare 1 2", "datasets"),
    *("sweeps", "sweeps study", "status"),
    *(f"export 1 --what {kind}" for kind in ("blockers", "candidates", "bounds", "cascades")),
    "export 4 --what arcs",
    "rerun 1 --dry-run",
    "rerun 1",
    "rerun 4",
    "rerun 8",
    "score 1 --blockers 李雷,5",
    "sweep study.toml --dry-run",
    "sweep study.toml",
    "ingest follows.csv",
    f"run follows --sources s {QUICK}",
    *("db backup new.zip", "db upgrade", "db prune"),
)
REPORTS = ("report 1 -o run --format html,csv", "report --sweep study -o sweep --format html,csv")


def imin(arguments):
    """Run a command through the installed entry point, and return what it printed."""
    (script,) = entry_points(group="console_scripts", name="imin")
    sys.argv = ["imin", *arguments.split()]
    with redirect_stdout(io.StringIO()) as printed:
        try:
            script.load()()
        except SystemExit as end:
            assert not end.code, f"imin {arguments} failed"
    return printed.getvalue()


def library():
    names = [*imin_core.__all__, "Graph.from_edges", "Graph.from_networkx", "Graph.from_scipy"]
    seen = {}
    for name in names:
        value = imin_core
        for part in name.split("."):
            value = getattr(value, part)
        # Graphs are made by their class methods, and errors have no signature.
        hidden = name == "Graph" or name.endswith("Error")
        parameters = () if hidden else inspect.signature(value).parameters.values()
        seen[name] = [
            [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
            for p in parameters
        ]
    return seen


def commands(command=""):
    """From each command's help: its arguments, and its flags with their values."""
    text = imin(f"{command} --help")
    flags = {}
    for names, value in re.findall(r"^  (-[\w-]+(?:(?:, | / )-[\w-]+)*)( \S+)?", text, re.M):
        choices = re.fullmatch(r" [<\[](.+\|.+)[>\]]", value)
        for flag in re.findall(r"-[\w-]+", names):
            flags[flag] = {"takes_value": bool(value), "choices": []}
            if choices:
                flags[flag]["choices"] = choices[1].split("|")
    usage = text.partition("\n\n")[0].partition("[OPTIONS]")[2].split()
    seen = {command or "imin": {"arguments": usage, "flags": flags}}
    # Commands may stand under any headings, after the options.
    after_options = text.partition("\nOptions:")[2].partition("\n\n")[2]
    for name in re.findall(r"^  (\w+)  ", after_options, re.M):
        seen |= commands(f"{command} {name}".strip())
    return seen


def made_up_graph():
    rng = random.Random(7)  # Its `random` gives the same numbers in every Python.
    arcs = {(int(150 * rng.random() ** 2), int(150 * rng.random())) for _ in range(600)}
    return imin_core.Graph.from_edges([(*arc, 0.05 + 0.3 * rng.random()) for arc in sorted(arcs)])


def answers():
    graph, seen = made_up_graph(), {}
    for title, request in REQUESTS.items():
        for method in METHODS:
            result = imin_core.solve(graph, method=method, worlds=50, target_ratio=0.1, **request)
            seen[f"{method}, {title}"] = {name: getattr(result, name) for name in SCORE}
    result = imin_core.score(
        graph, [0, 1, 2], [7, 3, 11], probability="in-degree", target_ratio=0.1
    )
    return seen | {"given": {name: getattr(result, name) for name in SCORE}}


def tour():
    Path("study.toml").write_text(STUDY)
    Path("follows.csv").write_text("source,target\ns,a\ns,b\na,c\nb,c\nc,d\n")
    for command in REPORTS:
        imin(command)
    said = {command: json.loads(imin(f"{command} --format json")) for command in TOUR}
    return said | {"files": sorted(str(path) for path in Path().glob("*/*"))}


if __name__ == "__main__":
    look = {"library": library, "commands": commands, "answers": answers, "tour": tour}
    print(json.dumps(look[sys.argv[1]]()))
