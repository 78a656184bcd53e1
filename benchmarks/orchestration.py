"""What the flow and its storage add to `solve`, with the service up."""

import json
from functools import partial
from statistics import median
from typing import Any

import numpy as np

from benchmarks.cases import CASES, Settings
from benchmarks.home import Home, running_home
from benchmarks.measuring import check, print_table

_REPEATS = 3
_EMPTY_FLOW = """
from flows.service.control import connect
connect(print)
from prefect import flow
flow(lambda: None, name="empty")()
"""
_SOLVE = """
import json, sys, time
import numpy
from imin_core import Graph
graph = Graph.from_arrays(dict(numpy.load(sys.argv[1])))
started = time.perf_counter()
from imin_core import solve
result = solve(graph, sys.argv[2].split(","), 100, random_seed=int(sys.argv[3]))
print(json.dumps([time.perf_counter() - started, result.blockers]))
"""


def _row(settings: Settings, home: Home, name: str) -> dict[str, Any]:
    graph, sources = settings.load(name)
    arrays, listed = home.folder / "graph.npz", ",".join(map(str, sources))
    np.savez(arrays, allow_pickle=False, **graph.to_arrays())
    home.imin("ingest", settings.data / CASES[name].file, "--name", name)
    run = partial(home.imin, "run", name, "-k", 100, "--sources", listed, "--format", "json")
    times = []
    # A new seed each time, so that nothing is cached.
    for seed in range(min(_REPEATS, settings.repeats)):
        solving, blockers = json.loads(home.python("-c", _SOLVE, arrays, listed, seed).output)
        stored = run("--random-seed", seed)
        check(json.loads(stored.output)["blockers"] == blockers, "the flow and `solve` disagree")
        empty = home.python("-c", _EMPTY_FLOW).seconds
        overhead = (stored.seconds - empty) / solving
        times.append((solving, empty, stored.seconds, overhead, stored.megabytes))
    titles = "`solve` s", "Empty flow s", "`imin run` s", "(run − empty) / `solve`", "Run MB"
    return {"Case": name} | dict(zip(titles, map(median, zip(*times, strict=True)), strict=True))


def run(settings: Settings) -> None:
    with running_home() as home:
        print_table(
            "A whole run at k = 100, each in a new process: `solve` with the loading of its "
            "kernels, and the two flows from start to exit.",
            (_row(settings, home, name) for name in settings.cases),
        )
