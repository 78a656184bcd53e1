"""The whole command, with the service up, beside that of an earlier release."""

import json
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.cases import CASES, Settings
from benchmarks.home import Home, running_home
from benchmarks.measuring import check, print_table

_REST_SECONDS = 2  # For the servers to finish with one command before the next is timed.
_SWEEP = """
name = "fifty-{seed}"
datasets = ["demo"]
method = ["sandimin", "degree"]
k = [1, 2, 3, 4, 5]
repeats = 5
random_seed = {seed}00
sources = [20, 45]
target_ratio = 0.5
simulations = 500
"""
# From the submission of a small run until its answer is stored.
_FROM_THE_UI = """
import sys, time
from flows.service.control import connect
connect(print)
from prefect.deployments import run_deployment
from db.queries.lookup import run_of_flow
form = {"dataset": "demo", "sources": "20,45", "target_ratio": 0.5, "random_seed": int(sys.argv[1])}
run_of_flow("")
started = time.perf_counter()
flow_run = run_deployment("run/imin", form, timeout=0)
while not (run := run_of_flow(str(flow_run.id))) or run.status == "running":
    time.sleep(0.05)
assert run.status == "completed"
print(time.perf_counter() - started)
"""
Timed = Callable[[int], float]  # Seconds, from a seed.


def _tasks(settings: Settings, home: Home) -> Iterator[tuple[str, Timed]]:
    def sweep(seed: int) -> float:
        (file := home.folder / "sweep.toml").write_text(_SWEEP.format(seed=seed))
        return home.imin("sweep", file).seconds

    for name in settings.cases:
        home.imin("ingest", settings.data / CASES[name].file, "--name", name)

        def solve(seed: int, is_cached: bool = False, name: str = name) -> float:
            asked = "-k", 100, "--sources", ",".join(map(str, CASES[name].sources))
            done = home.imin("run", name, *asked, "--random-seed", seed, "--format", "json")
            check(json.loads(done.output)["used_cache"] == is_cached, "the cache was not as meant")
            return done.seconds

        yield f"`imin run` on {name}, k = 100", solve
        yield f"The same on {name}, all cached", lambda seed, solve=solve: solve(seed, True)  # type: ignore[misc]
    page = home.folder / "report.html"
    yield "`imin report`", lambda _: home.imin("report", "last", "-o", page, "--overwrite").seconds
    home.imin("ingest", "demo")
    yield (
        "A small run from the UI",
        lambda seed: float(home.python("-c", _FROM_THE_UI, seed).output),
    )
    yield "A sweep of 50 small cells", sweep


def _times(settings: Settings, checkout: Path | None) -> dict[str, float]:
    times = {}
    with running_home(checkout, warm=True) as home:
        home.imin("run", "demo")  # Waits for the kernels.
        for title, timed in _tasks(settings, home):
            seconds = []
            for seed in range(1, 1 + (1 if "sweep" in title else settings.repeats)):
                time.sleep(_REST_SECONDS)
                seconds.append(timed(seed))
            times[title] = median(seconds)
    return times


def run(settings: Settings) -> None:
    now = _times(settings, None)
    then = _times(settings, settings.release) if settings.release else {}
    rows: Iterator[dict[str, Any]] = (
        {"What": title, "Seconds": seconds}
        | ({"Times faster than the release": then[title] / seconds} if then else {})
        for title, seconds in now.items()
    )
    print_table("Whole commands, as medians. Each run has a new seed.", rows)
