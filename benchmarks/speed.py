"""SandIMIN at k = 100 and the paper's defaults, against the authors' program."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from statistics import geometric_mean, median
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from benchmarks.cases import Settings
from benchmarks.measuring import check, in_new_process, peak_megabytes, print_table, timed
from benchmarks.peers import PeerRun, run_sandimin
from imin_core import score, solve
from imin_core.running.warmup import load_kernels
from imin_core.writing.authors_format import write_authors_folder

K = 100
_ENOUGH_SPEEDUP = 1000
_FEWEST_SECONDS = 2  # Quicker selections go through their seeds again, to outlast a noisy moment.
_SECONDS_FOR_REPEATS = 20  # Of whole runs, and of the peer. None is begun after that.


class Ours(NamedTuple):
    selection: dict[int, float]  # Seconds, by threads.
    whole: dict[int, float]  # With the score and the certificate.
    megabytes: float  # Up to `choose`, with the interpreter and the reading of the file.
    whole_megabytes: float
    saved: float


def _measure_ours(settings: Settings, name: str) -> Ours:
    graph, sources = settings.load(name)
    load_kernels()
    run = partial(solve, graph, sources, K)
    times: dict[int, list[float]] = {1: [], 2: []}
    answers: dict[int, list[str]] = {}
    while sum(times[2]) < _FEWEST_SECONDS:
        for seed, threads in product(range(settings.repeats), times):
            took, result = timed(partial(run, random_seed=seed, threads=threads, evaluate=False))
            times[threads].append(took)
            answer = answers.setdefault(seed, result.blockers)
            check(result.blockers == answer, "threads changed the blockers")
            check(len(set(answer) - set(map(str, sources))) == K, "there are not k blockers")
    megabytes = peak_megabytes()
    whole: dict[int, list[float]] = {1: [], 2: []}
    for seed, answer in answers.items():
        for threads, seconds in whole.items():
            took, result = timed(partial(run, random_seed=seed, threads=threads))
            seconds.append(took)
            check(result.blockers == answer, "scoring changed the blockers")
        if sum(whole[1]) > _SECONDS_FOR_REPEATS:
            break
    saved = [
        score(graph, sources, answer, target_ratio=0.01).saved or 0 for answer in answers.values()
    ]
    check(median(saved) <= (result.optimum_bound or 0), "a saving exceeds the proved bound")
    return Ours(
        {threads: median(seconds) for threads, seconds in times.items()},
        {threads: median(seconds) for threads, seconds in whole.items()},
        megabytes,
        peak_megabytes(),
        median(saved),
    )


def _measure_peer(settings: Settings, name: str, ours: Ours) -> PeerRun:
    assert settings.sandimin is not None
    graph, sources = settings.load(name)
    # Ten times our whole run is a target too, so the peer gets at least that long.
    limit = min(settings.peer_limit, max(_ENOUGH_SPEEDUP * ours.selection[2], 10 * ours.whole[2]))
    runs: list[PeerRun] = []
    with TemporaryDirectory() as folder:
        write_authors_folder(graph, Path(folder), sources=list(map(str, sources)))
        while len(runs) < settings.repeats and (
            sum(run.seconds for run in runs) < _SECONDS_FOR_REPEATS
        ):
            runs.append(run_sandimin(settings.sandimin, Path(folder), len(sources), K, limit))
    return sorted(runs)[(len(runs) - 1) // 2]


def _rows_against_peer(settings: Settings, measured: dict[str, Ours]) -> Iterator[dict[str, Any]]:
    speedups, all_finished = [], True
    for name, ours in measured.items():
        peer = _measure_peer(settings, name, ours)
        speedups.append(peer.seconds / ours.selection[2])
        all_finished &= peer.finished
        at_least = "" if peer.finished else "≥ "
        yield {
            "Case": name,
            "Authors' s": peer.seconds if peer.finished else f"≥ {peer.seconds:,.0f}",
            "Faster, 1 thread": f"{at_least}{peer.seconds / ours.selection[1]:,.0f}×",
            "Faster, 2 threads": f"{at_least}{speedups[-1]:,.0f}×",
            "Whole run faster": f"{at_least}{peer.seconds / ours.whole[2]:,.1f}×",
            "Authors' MB": peer.megabytes,
            "Our memory / theirs": peer.megabytes and ours.megabytes / peer.megabytes,
            "Authors save": peer.saved,
            "Our saving / theirs": peer.saved and ours.saved / peer.saved,
        }
    mean = f"{'' if all_finished else '≥ '}{geometric_mean(speedups):,.0f}×"
    yield dict(enumerate(["Geometric mean", "", "", mean, *[""] * 5]))  # type: ignore[arg-type]


def run(settings: Settings) -> None:
    measured = {name: in_new_process(_measure_ours, settings, name) for name in settings.cases}
    print_table(
        f"imin at k = {K}. Selection is the stages up to `choose`: medians of {settings.repeats} "
        "seeds. The whole run adds the score and the certificate, and if long has fewer seeds.",
        (
            {
                "Case": name,
                "Selection s, 1 thread": ours.selection[1],
                "2 threads": ours.selection[2],
                "MB": ours.megabytes,
                "Saves": ours.saved,
                "Whole run s, 1 thread": ours.whole[1],
                "2 threads ": ours.whole[2],
                "Gain of 2": ours.whole[1] / ours.whole[2],
                "MB ": ours.whole_megabytes,
            }
            for name, ours in measured.items()
        ),
    )
    if settings.sandimin:
        print_table("Against the authors' program.", _rows_against_peer(settings, measured))
