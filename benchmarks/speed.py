"""SandIMIN at k = 100 and the paper's defaults, against the authors' program."""

from functools import partial
from itertools import product
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from benchmarks.cases import Settings
from benchmarks.measuring import check, in_new_process, peak_megabytes, print_table, timed
from benchmarks.orchestration import command_seconds
from benchmarks.peers import PeerRun, run_sandimin
from imin_core import solve
from imin_core.running.warmup import load_kernels
from imin_core.writing.authors_format import write_authors_folder

K = 100
_FEWEST_SECONDS = 2  # Quicker selections go through their seeds again, to outlast a noisy moment.
_PEERS_SECONDS = 5  # No further run of it is begun after that.


class Ours(NamedTuple):
    selection: dict[int, float]  # Seconds, by threads.
    solve: float  # With the score and the certificate, on two threads.
    megabytes: float  # With the interpreter and the reading of the file.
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
    whole, saved = [], []
    for seed, answer in answers.items():
        took, result = timed(partial(run, random_seed=seed, threads=2))
        check(result.blockers == answer, "scoring changed the blockers")
        check((result.saved_low or 0) <= (result.optimum_bound or 0), "a saving passes the bound")
        whole.append(took)
        saved.append(result.saved or 0)
    selection = {threads: median(seconds) for threads, seconds in times.items()}
    return Ours(selection, median(whole), peak_megabytes(), median(saved))


def _measure_peer(settings: Settings, name: str) -> PeerRun:
    assert settings.sandimin is not None
    graph, sources = settings.load(name)
    runs: list[PeerRun] = []
    with TemporaryDirectory() as folder:
        write_authors_folder(graph, Path(folder), sources=list(map(str, sources)))
        run = partial(run_sandimin, settings.sandimin, Path(folder), len(sources), K)
        while len(runs) < settings.repeats and sum(each.seconds for each in runs) < _PEERS_SECONDS:
            runs.append(run(settings.peer_limit))
    return sorted(runs)[(len(runs) - 1) // 2]


def _row(settings: Settings, name: str, ours: Ours, command: float) -> dict[str, Any]:
    peer = _measure_peer(settings, name) if settings.sandimin else PeerRun(0, False)
    at_least = "" if peer.finished else "≥ "

    def against_peer(seconds: float) -> str:
        factor = peer.seconds / seconds
        faster = f" ({at_least}{factor:,.{int(factor < 10)}f}×)" if factor else ""
        return f"{seconds:.3g}{faster}"

    return {
        "Case": name,
        "Authors": f"{at_least}{peer.seconds:.3g}" if peer.seconds else None,
        "Selection, 1 thread": against_peer(ours.selection[1]),
        "Selection": against_peer(ours.selection[2]),
        "`solve`, proved": against_peer(ours.solve),
        "`imin run`": against_peer(command),
        "MB of `solve`": ours.megabytes,
        "Authors' MB": peer.megabytes,
        "Saves": ours.saved,
        "Authors save": peer.saved,
    }


def run(settings: Settings) -> None:
    ours = {name: in_new_process(_measure_ours, settings, name) for name in settings.cases}
    commands = command_seconds(settings)
    print_table(
        f"Seconds at k = {K}, as medians of {settings.repeats} seeds, and how many times faster "
        "than the authors' program that is.",
        (_row(settings, name, ours[name], commands[name]) for name in settings.cases),
    )
