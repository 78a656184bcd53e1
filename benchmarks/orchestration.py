"""The whole command by the wall clock, beside that of an earlier release."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.cases import CASES, Settings
from benchmarks.home import Home, new_home, running_home
from benchmarks.measuring import check, print_table

_QUICK_CASES = ("wiki-Vote", "email-Eu-core")
# Both methods reach this ratio at once. A proof that cannot reach its target takes many seconds.
_SWEEP = """
name = "fifty-{seed}"
datasets = ["demo"]
method = ["sandimin", "degree"]
k = [1, 2, 3, 4, 5]
repeats = 5
random_seed = {seed}00
sources = [20, 45]
target_ratio = 0.2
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
flow_run = run_deployment("run/imin", parameters=form, timeout=0)
while not (run := run_of_flow(str(flow_run.id))) or run.status == "running":
    assert time.perf_counter() < started + 120, "no answer came"
    time.sleep(0.05)
assert run.status == "completed"
print(time.perf_counter() - started)
"""
Timed = Callable[[Home, int], float]  # Seconds, from a seed.


def _ingest(settings: Settings, home: Home, name: str) -> None:
    home.imin("ingest", settings.data / CASES[name].file, "--name", name)


def _solve(name: str, home: Home, seed: int, *, is_cached: bool = False) -> float:
    asked = "-k", 100, "--sources", ",".join(map(str, CASES[name].sources))
    done = home.imin("run", name, *asked, "--random-seed", seed, "--format", "json")
    stages = json.loads(done.output)["stages"]
    # LHGA draws nothing, so no seed is in its key.
    hits = {stage["status"] == "cached" for stage in stages if stage["name"] != "lhga"}
    check(hits == {is_cached}, "the cache was not as meant")
    return done.seconds


def _report(home: Home, seed: int) -> float:
    return home.imin("report", "last", "-o", home.folder / f"report-{seed}").seconds


def _from_the_ui(home: Home, seed: int) -> float:
    return float(home.python("-c", _FROM_THE_UI, seed).output)


def _sweep(home: Home, seed: int) -> float:
    (file := home.folder / "sweep.toml").write_text(_SWEEP.format(seed=seed))
    return home.imin("sweep", file).seconds


def _first_demo(checkout: Path | None) -> float:
    """What `make demo` does after the install, with no kernel compiled."""
    with new_home(checkout, warm=True) as home:
        home.environment["NUMBA_CACHE_DIR"] = str(home.folder / "kernels")
        return home.imin("up").seconds + home.imin("run", "demo").seconds


def _medians(homes: Sequence[Home], timed: Timed, repeats: int) -> list[float]:
    """The homes take turns, so that a busy moment slows them alike."""
    seconds: dict[Home, list[float]] = {home: [] for home in homes}
    for seed in range(1, 1 + repeats):
        for home in homes:
            for each in homes:
                each.wait_until_idle()
            seconds[home].append(timed(home, seed))
    return [median(taken) for taken in seconds.values()]


def command_seconds(settings: Settings) -> dict[str, float]:
    """For each case, the median time of `imin run` at k = 100, with the graph stored."""
    times = {}
    with running_home(warm=True) as home:
        home.imin("run", "demo")  # Waits for the kernels.
        for name in settings.cases:
            _ingest(settings, home, name)
            (times[name],) = _medians([home], partial(_solve, name), settings.repeats)
    return times


def _times(settings: Settings) -> Iterator[tuple[str, list[float]]]:
    checkouts = [None, *filter(None, [settings.release])]
    with ExitStack() as stack:
        homes = [stack.enter_context(running_home(checkout, warm=True)) for checkout in checkouts]
        medians = partial(_medians, homes, repeats=settings.repeats)
        for home in homes:
            home.imin("run", "demo")
        for name in filter(settings.cases.__contains__, _QUICK_CASES):
            for home in homes:
                _ingest(settings, home, name)
            yield f"`imin run` on {name}, k = 100", medians(partial(_solve, name))
            yield f"The same on {name}, all cached", medians(partial(_solve, name, is_cached=True))
        yield "`imin report` of that run", medians(_report)
        yield "A small run from the UI, from Submit to the answer", medians(_from_the_ui)
        yield "A sweep of 50 small cells", medians(_sweep)
    turns = [list(map(_first_demo, checkouts)) for _ in range(settings.repeats)]
    yield "The first `make demo` after the install", list(map(median, zip(*turns, strict=True)))


def _row(title: str, now: float, then: float | None = None) -> dict[str, Any]:
    against = {"The release": then, "Times faster": then / now} if then else {}
    return {"What": title, "Seconds": now, **against}


def run(settings: Settings) -> None:
    print_table(
        f"Whole commands, as medians of {settings.repeats}. Each run has a new seed.",
        (_row(title, *seconds) for title, seconds in _times(settings)),
    )
