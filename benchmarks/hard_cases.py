"""Rumours that reach nearly everybody or nearly nobody, under an outside cap on memory and time."""

import resource
import signal
from functools import partial
from typing import Any

from benchmarks.cases import Settings
from benchmarks.measuring import in_new_process, peak_megabytes, print_table, timed
from imin_core import solve
from imin_core.running.warmup import load_kernels
from imin_core.wording.figures import proved

_SECONDS = 600
# The case, the probability, k, --max-memory, and the outside cap in bytes.
_TRIALS = (
    ("email-Eu-core", 0.1, 10, "3GB", 2 * 10**9),
    ("email-Eu-core", 0.1, 100, "3GB", 2 * 10**9),
    ("ego-Facebook", 0.1, 10, "500MB", 12 * 10**8),
    ("com-DBLP", 0.0001, 10, "500MB", 12 * 10**8),
)


def _trial(
    settings: Settings, name: str, probability: float, k: int, max_memory: str, cap: int
) -> dict[str, Any]:
    graph, sources = settings.load(name)
    load_kernels()
    resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
    signal.alarm(_SECONDS)
    options: dict[str, Any] = {"probability": probability, "max_memory": max_memory}
    seconds, result = timed(partial(solve, graph, sources, k, threads=2, **options))
    return {
        "Case": name,
        "p": f"{probability:g}",
        "k": k,
        "`--max-memory`": max_memory,
        "Cap MB": cap / 1e6,
        "Peak MB": peak_megabytes(),
        "Seconds": seconds,
        "Saves": result.saved,
        "Proved": proved(result.certified_ratio or 0),
        "Met a ceiling": ", ".join(
            dict.fromkeys(note.split()[1] for note in result.notes if "ceiling" in note)
        ),
    }


def run(settings: Settings) -> None:
    trials = (trial for trial in _TRIALS if trial[0] in settings.cases)
    print_table(
        "The hard cases.",
        (in_new_process(_trial, settings, *trial) for trial in trials),
    )
