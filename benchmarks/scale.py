"""A generated graph of soc-Pokec's size and a tenth of it; growth in k and in the sources."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.cases import Settings
from benchmarks.generate import POKEC_ARCS, POKEC_NODES, write_heavy_tailed
from benchmarks.home import Home, running_home
from benchmarks.measuring import check, in_new_process, print_table, run_command, selection_effort
from imin_core.running.warmup import load_kernels
from imin_core.wording.figures import rounded_down

_PANDAS = """
import sys, time, pandas
started = time.perf_counter()
pandas.read_csv(sys.argv[1], sep="\\t", header=None)
print(time.perf_counter() - started)
"""
_GROWTH_CASE = "soc-Epinions1"


def _measure(home: Home, share: float) -> dict[str, float]:
    nodes, arcs = round(POKEC_NODES * share), round(POKEC_ARCS * share)
    path: Path = home.folder / f"generated-{arcs}.txt.gz"
    in_new_process(write_heavy_tailed, path, nodes, arcs)
    yardstick = run_command(["sh", "-c", 'gzip -dc "$0" | wc -l', path]).seconds
    yardstick += float(home.python("-c", _PANDAS, path).output)
    ingest = home.imin("ingest", path, "--format", "json")
    dataset = json.loads(ingest.output)
    check(dataset["arcs"] == arcs, "the ingest lost arcs")
    run = home.imin("run", dataset["name"], "-k", 100, "--format", "json")
    result = json.loads(run.output)
    seconds = {stage["name"]: stage["seconds"] for stage in result["stages"]}
    scored = result["simulations"] * result["spread_before"]
    for note in result["notes"]:
        print(f"Note on {arcs:,} arcs: {note}")
    return {
        "Arcs": float(arcs),
        "`zcat` and pandas, s": yardstick,
        "Ingest, s": ingest.seconds,
        "Ingest / `zcat` and pandas": ingest.seconds / yardstick,
        "Ingest, MB": ingest.megabytes,
        "Spread": result["spread_before"],
        "Run, s": run.seconds,
        "of which selection": sum(seconds[name] for name in ("spread", "lsbm", "gsbm", "choose")),
        "Run, MB": run.megabytes,
        "Run, kB for each node of a cascade": 1000 * run.megabytes / result["spread_before"],
        "Score, ns for each sampled node": 1e9 * seconds["score"] / scored,
        "Certified ratio": rounded_down(result["certified_ratio"], 3),
    }


def _growth(settings: Settings) -> Iterator[dict[str, Any]]:
    graph, _ = settings.load(_GROWTH_CASE)
    load_kernels()
    for k, sources in ((10, 10), (100, 10), (1000, 10), (100, 100), (100, 1000)):
        seconds, steps = selection_effort(graph, k=k, draw_sources=sources, threads=2)
        row = {"k": k, "Sources": sources, "Selection s": seconds, "Million steps": steps / 1e6}
        yield row | {"ns for a step": 1e9 * seconds / steps if steps else None}


def run(settings: Settings) -> None:
    with running_home() as home:
        tenth, whole = _measure(home, 0.1), _measure(home, 1)
    print_table(
        "A generated heavy-tailed graph through the service, at k = 100 with ten drawn sources.",
        (
            {"": name, "A tenth": tenth[name], "Whole": value, "Factor": value / tenth[name]}
            for name, value in whole.items()
        ),
    )


def run_growth(settings: Settings) -> None:
    print_table(f"Growth in k and in the sources, on {_GROWTH_CASE}.", _growth(settings))
