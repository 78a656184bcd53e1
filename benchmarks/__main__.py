"""Measures imin, and its peers in the same run. docs/benchmarks.md has the current tables."""

import argparse
import os
import platform
import sys
from collections.abc import Callable
from pathlib import Path

from benchmarks import (
    hard_cases,
    logs,
    orchestration,
    problems,
    proofs,
    quality,
    sampling,
    scale,
    speed,
    times,
)
from benchmarks.cases import CASES, Settings
from imin_core import IminError
from imin_core.workers import usable_cores

SUITES: dict[str, Callable[[Settings], None]] = {
    "sampling": sampling.run,
    "speed": speed.run,
    "quality": quality.run,
    "proof": proofs.run,
    "proof-usual": proofs.run_usual,
    "proof-limits": proofs.run_demanding,
    "gr": quality.run_against_gr,
    "options": problems.run_options,
    "models": problems.run_models,
    "large-models": problems.run_large,
    "threshold": sampling.run_threshold,
    "ag": problems.run_against_ag,
    "times": times.run_logs,
    "starts": times.run_starts,
    "contacts": times.run_large,
    "tsir": times.run_against_tsir,
    "hard": hard_cases.run,
    "logs": logs.run,
    "log-costs": logs.run_costs,
    "flow": orchestration.run,
    "scale": scale.run,
    "growth": scale.run_growth,
}


def main() -> None:
    parser = argparse.ArgumentParser("make bench ARGS=", description=__doc__)
    add = parser.add_argument
    add("suites", nargs="*", help=f"of {', '.join(SUITES)}; by default the first two")
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    add("--data", type=Path, default=os.environ.get("IMIN_TEST_DATA", beside), help="SNAP's files")
    add("--cases", nargs="+", choices=CASES, default=list(CASES))
    add("--repeats", type=int, default=5)
    add("--sandimin", type=Path, help="the authors' program, built by you")
    add("--gr", type=Path, help="the published GreedyReplace program, built by you")
    add("--ag", type=Path, help="the published AdvancedGreedy program, built by you")
    add("--tsir", type=Path, help="Holme's simulator of timed contacts, built by you")
    add("--release", type=Path, help="a checkout of an earlier imin")
    add("--peer-limit", type=float, default=3600, help="seconds, after which a peer is stopped")
    given = parser.parse_args()
    if unknown := set(given.suites) - set(SUITES):
        parser.error(f"no suite {min(unknown)!r}; choose from {', '.join(SUITES)}")
    for program in (given.sandimin, given.gr, given.ag, given.tsir):
        if program and not os.access(program, os.X_OK):
            parser.error(f"{program} is not a program that can be run")
    cases = tuple(given.cases)
    settings = Settings(
        given.data,
        cases,
        given.repeats,
        given.sandimin,
        given.gr,
        given.ag,
        given.peer_limit,
        given.release,
        given.tsir,
    )
    print(f"{platform.machine()}, {usable_cores()} cores, Python {platform.python_version()}")
    try:
        for suite in given.suites or list(SUITES)[:2]:
            SUITES[suite](settings)
    except IminError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
