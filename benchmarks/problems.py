"""Problems other than the paper's: what is proved, and what they cost beside the plain one.

Times are processor seconds on one thread, the least of the repeats.
"""

import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.cases import Settings
from benchmarks.generate import POKEC_ARCS, POKEC_NODES, write_heavy_tailed
from benchmarks.measuring import check, in_new_process, peak_megabytes, print_table
from benchmarks.peers import run_greedy
from imin_core import Graph, Result, read_graph, solve
from imin_core.running.parameters import Parameters
from imin_core.running.resolve import resolve
from imin_core.running.warmup import load_kernels
from imin_core.wording.figures import proved

MESSAGE_SOURCES = (176, 128, 1, 1539, 1346)
_SMALL_CASE = "email-Eu-core"
_MODELS: dict[str, dict[str, Any]] = {
    "Threshold": {"model": "threshold"},
    "Arcs": {"block": "arcs"},
    "2 hops": {"max_hops": 2},
    "4 hops": {"max_hops": 4},
}


def solved(repeats: int, graph: Graph, sources: Any, **options: Any) -> tuple[float, Result]:
    asked = resolve(graph, Parameters.checked({"sources": sources, **options})).parameters
    load_kernels(like=asked, for_reports=False)
    times = []
    for _ in range(repeats):
        started = time.process_time()
        result = solve(graph, sources, threads=1, **options)
        times.append(time.process_time() - started)
    return min(times), result


def _selection_share(result: Result) -> float:
    seconds = {stage.name: stage.seconds or 0 for stage in result.stages}
    return 1 - (seconds["score"] + seconds["certify"]) / sum(seconds.values())


def _options_row(settings: Settings, name: str) -> dict[str, Any]:
    (graph, sources), rng = settings.load(name), np.random.default_rng(0)
    run = partial(solved, settings.repeats, graph)
    seconds, plain = run(sources)

    def one_to_ten() -> dict[str, int]:
        return dict(zip(graph.labels, rng.integers(1, 11, graph.nodes).tolist(), strict=True))

    runs = {
        "Suspects": run(sources[:5], suspects=dict.fromkeys(sources[5:], 0.5)),
        "Values": run(sources, values=one_to_ten()),
        "Costs": run(sources, costs=one_to_ten(), budget=25),
        "Already blocked": run(sources, already_blocked=plain.blockers),
        "Scale 0.5": run(sources, scale=0.5),
    }
    return {"Case": name, "Plain, s": seconds} | {
        title: f"{proved(result.certified_ratio or 0)}, {own / seconds:.1f}×"
        for title, (own, result) in runs.items()
    }


def _target_row(settings: Settings, name: str) -> dict[str, Any]:
    run = partial(solved, settings.repeats, *settings.load(name))
    seconds, found = run(until_saved="50%")
    check(not any("fall short" in note for note in found.notes), "the target was missed")
    return {
        "Case": name,
        "Blocks": found.k,
        "Fewer cannot": round(found.budget_needed_at_least or 0),
        "Share": (found.budget_needed_at_least or 0) / found.k,
        "Time": f"{seconds / run(k=found.k)[0]:.1f}×",
    }


def run_options(settings: Settings) -> None:
    print_table(
        "At k = 10, or a budget of 25: the certified ratio, and the time over the plain run's.",
        (_options_row(settings, name) for name in settings.cases),
    )
    print_table(
        "Until 50% is saved. The time is over that of one run at the budget found.",
        (_target_row(settings, name) for name in settings.cases),
    )
    messages = read_graph(settings.data / "CollegeMsg.txt.gz")
    result = solve(messages, MESSAGE_SOURCES, probability="per-contact:0.02", ignore_times=True)
    print(
        f"\nCollegeMsg, per-contact:0.02, k = 10: {proved(result.certified_ratio or 0)} is proved."
    )


def _models_row(settings: Settings, name: str) -> dict[str, Any]:
    run = partial(solved, settings.repeats, *settings.load(name), k=100)
    seconds, plain = run()
    row: dict[str, Any] = {"Case": name, "Plain, s": seconds * _selection_share(plain)}
    for title, options in _MODELS.items():
        seconds, result = run(**options)
        factor = seconds * _selection_share(result) / row["Plain, s"]
        if "model" in options:
            factor *= (plain.spread_before or 0) / (result.spread_before or 1)
        row[title] = f"{proved(result.certified_ratio or 0)}, {factor:.1f}×"
    return row


def _refined_rows(settings: Settings) -> Iterator[dict[str, Any]]:
    graph, sources = settings.load(_SMALL_CASE)
    run = partial(solved, 1, graph, sources, method="refined", simulations=100_000)
    for model, block in (("threshold", "nodes"), ("cascade", "arcs"), ("threshold", "arcs")):
        results = [run(k=k, model=model, block=block)[1] for k in (10, 100)]
        yield {
            "Problem": f"{model}, {block}",
            "Saves, k = 10 / 100": " / ".join(f"{result.saved:.4g}" for result in results),
            "Proved": " / ".join(proved(result.certified_ratio or 0) for result in results),
        }


def run_models(settings: Settings) -> None:
    print_table(
        "At k = 100: the certified ratio, and selection's time over the plain problem's; under "
        "the threshold model, for each node reached.",
        (_models_row(settings, name) for name in settings.cases),
    )
    print_table(f"`refined` on {_SMALL_CASE}, with 100,000 cascades.", _refined_rows(settings))


def _large_row(path: Path, title: str) -> dict[str, Any]:
    seconds, result = solved(1, read_graph(path), None, k=100, **_MODELS[title])
    return {
        "Problem": title,
        "Seconds": seconds,
        "Peak MB": peak_megabytes(),
        "Proved": proved(result.certified_ratio or 0),
    }


def run_large(settings: Settings) -> None:
    with TemporaryDirectory() as folder:
        path = Path(folder, "generated.txt.gz")
        in_new_process(write_heavy_tailed, path, POKEC_NODES // 10, POKEC_ARCS // 10)
        print_table(
            "A generated graph of 3 million arcs, at k = 100 with ten drawn sources.",
            (in_new_process(_large_row, path, title) for title in ("Threshold", "Arcs")),
        )


def run_against_ag(settings: Settings) -> None:
    if not settings.ag:
        return
    graph, sources = settings.load(_SMALL_CASE)
    seconds, result = solved(settings.repeats, graph, sources, method="ag", model="threshold")
    ours = seconds * _selection_share(result)
    peer = run_greedy(settings.ag, graph, sources, 10, settings.peer_limit, threshold=True)
    row = {"Case": _SMALL_CASE, "Published, s": peer.seconds, "imin, s": ours}
    print_table(
        "`ag` under the threshold model, at k = 10.", [row | {"Faster": peer.seconds / ours}]
    )
