"""Logs with times, delays and a single first case. Times are processor seconds on one thread."""

import resource
import subprocess
import time
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

from benchmarks.cases import Settings
from benchmarks.measuring import check, in_new_process, peak_megabytes, print_table
from benchmarks.problems import MESSAGE_SOURCES, solved
from imin_core import Graph, InputError, read_graph
from imin_core.model.network import Network
from imin_core.model.problem import Problem
from imin_core.running.parameters import Parameters
from imin_core.running.resolve import resolve
from imin_core.sampling.streams import stream_key
from imin_core.sampling.worlds import CascadeSampler
from imin_core.wording.figures import proved

_HOSPITAL, _SCHOOL = "hospital-contacts.dat.gz", "high-school-contacts.dat.gz"
# The file, the chance of a contact, k, and the sources unless anyone starts.
_LOGS = (
    (_HOSPITAL, 0.003, 10, None),
    (_HOSPITAL, 0.003, 10, (1365, 1383)),
    (_SCHOOL, 0.003, 20, None),
    ("CollegeMsg.txt.gz", 0.02, 10, MESSAGE_SOURCES),
    ("CollegeMsg.txt.gz", 0.1, 10, MESSAGE_SOURCES),
)
_CONTACTS, _ACCOUNTS, _PAIRS = 10**7, 10**5, 10**6
_RUNS_OF_TSIR, _START_TIMES = 10**6, 100
_CASCADES = 50_000


def _log(settings: Settings, file: str) -> Graph:
    if file in (_HOSPITAL, _SCHOOL):
        return read_graph(settings.data / file, time_column=1, columns="2,3", undirected=True)
    return read_graph(settings.data / file)


def _cascades(graph: Graph, sources: Any, worlds: int, **options: Any) -> tuple[float, float]:
    """The seconds that they take, and the accounts that they reach beyond the sources."""
    asked = resolve(graph, Parameters.checked({"sources": sources, **options})).parameters
    problem = Problem.of(graph.digest, graph.labels.find_all(asked.sources or ()), vars(asked))
    sampler = CascadeSampler(Network(graph, problem))
    sampler.value_reached(0, (), range(1))
    started = time.process_time()
    reached = sampler.value_reached(stream_key(0, problem.digest), (), range(worlds))
    return time.process_time() - started, reached


def _log_row(settings: Settings, file: str, chance: float, k: int, sources: Any) -> dict[str, Any]:
    graph = _log(settings, file)
    options: dict[str, Any] = {"probability": f"per-contact:{chance}", "anyone_starts": not sources}
    seconds, usual = solved(settings.repeats, graph, sources, k=k, **options)
    static, _ = solved(settings.repeats, graph, sources, k=k, ignore_times=True, **options)
    _, refined = solved(1, graph, sources, k=k, method="refined", **options)
    check((usual.saved_low or 0) <= (refined.optimum_bound or 0), "the bound holds for both")
    timed, plain = (
        _cascades(graph, sources, _CASCADES, ignore_times=x, **options) for x in (False, True)
    )
    return {
        "Log": file.split(".")[0].removesuffix("-contacts"),
        "Chance": f"{chance:g}",
        "k": k,
        "Start": f"{len(sources)} sources" if sources else "anyone",
        "Spread": usual.spread_before,
        "Saves": usual.saved,
        "`refined` saves": refined.saved,
        "and proves": proved(refined.certified_ratio or 0),
        "Seconds": seconds,
        "Over static": f"{seconds / static:.1f}×",
        "For an account": f"{timed[0] / timed[1] / (plain[0] / plain[1]):.1f}×",
    }


def run_logs(settings: Settings) -> None:
    print_table("Timed logs.", (_log_row(settings, *log) for log in _LOGS))


def _starts_row(settings: Settings, name: str) -> dict[str, Any]:
    graph, sources = settings.load(name)
    runs = {
        "Anyone starts": solved(1, graph, None, k=100, anyone_starts=True),
        "Delays": solved(1, graph, sources, k=100, delay="poisson:2", deadline=10),
    }
    return {"Case": name} | {
        title: f"{proved(result.certified_ratio or 0)}, {seconds:.1f} s"
        for title, (seconds, result) in runs.items()
    }


def run_starts(settings: Settings) -> None:
    print_table("What is proved at k = 100.", (_starts_row(settings, n) for n in settings.cases))


def _write_contacts(path: Path) -> None:
    rng = np.random.default_rng(0)
    pairs = (_ACCOUNTS * rng.random((2, _PAIRS)) ** 2).astype(np.int32)
    tails, heads = pairs[:, (_PAIRS * rng.random(_CONTACTS) ** 2).astype(np.int32)]
    times = rng.integers(0, 10**8, _CONTACTS)
    csv.write_csv(pa.table({"source": tails, "target": heads, "time": times}), path)


def _solve_contacts(path: Path) -> dict[str, Any]:
    started = time.process_time()
    graph = read_graph(path, directed=True)
    read = {"Reading, s": time.process_time() - started, "Peak MB": peak_megabytes()}
    seconds, result = solved(1, graph, range(10), k=10)
    figures = {"Spread": result.spread_before, "Proved": proved(result.certified_ratio or 0)}
    return read | {"Solving, s": seconds, "Peak MB then": peak_megabytes()} | figures


def run_large(settings: Settings) -> None:
    with TemporaryDirectory() as folder:
        in_new_process(_write_contacts, path := Path(folder, "contacts.csv"))
        print_table(f"{_CONTACTS:,} generated contacts.", [in_new_process(_solve_contacts, path)])


def _for_tsir(graph: Graph, first: float, last: float) -> Iterator[str]:
    """It wants each account's partners by their last contact, the latest first."""
    assert graph.contact_times is not None and graph.contact_offsets is not None
    times = np.split((graph.contact_times - first).astype(int), graph.contact_offsets[1:-1])
    yield f"{graph.nodes} {last - first:.0f}"
    for start, stop in pairwise(graph.offsets):
        yield str(stop - start)
        for arc in sorted(range(start, stop), key=lambda arc: -times[arc][-1]):
            yield " ".join(map(str, [graph.heads[arc], len(times[arc]), *times[arc]]))


def _tsir_row(settings: Settings, file: str, chance: float) -> dict[str, Any]:
    """It starts anybody at a random time. Its recovery takes 500 times the log's length here."""
    graph = _log(settings, file)
    first, last = graph.time_span or (0, 0)
    command, text = [str(settings.tsir), str(chance), "0.002", "1"], _for_tsir(graph, first, last)
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    said = subprocess.run(
        command, input="\n".join(text), capture_output=True, text=True, check=True
    )
    theirs = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before
    options: dict[str, Any] = {"probability": f"per-contact:{chance}", "anyone_starts": True}
    starts = first + (last - first) * (np.arange(_START_TIMES) + 0.5) / _START_TIMES
    worlds = _RUNS_OF_TSIR // _START_TIMES
    runs = [
        _cascades(graph, None, worlds, start_time=start, **options) for start in starts.tolist()
    ]
    (ours, reached), spread = np.sum(runs, axis=0).tolist(), float(said.stdout.split()[0])
    check(abs(reached / _RUNS_OF_TSIR / spread - 1) < 0.02, "the two spreads agree")
    spreads = {"Spread": reached / _RUNS_OF_TSIR, "tsir's": spread}
    return {"Log": file.split(".")[0]} | spreads | {"Seconds": ours, "tsir's seconds": theirs}


def run_against_tsir(settings: Settings) -> None:
    if settings.tsir is None:
        raise InputError("Build tsir, and name the program with --tsir.")
    rows = (_tsir_row(settings, file, 0.003) for file in (_HOSPITAL, _SCHOOL))
    print_table("A million cascades, at a chance of 0.003 for each contact.", rows)
