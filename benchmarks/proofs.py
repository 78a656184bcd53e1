"""Whole runs of `solve` against the newest release, in turns: time, saving and proved ratio."""

import json
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from benchmarks.cases import CASES, Settings
from benchmarks.measuring import check, print_table
from imin_core import IminError, InputError
from imin_core.wording.figures import proved

_SOLVER = Path(__file__).with_name("solver.py")
_MOST_LOSS = 0.01
_SECONDS_FOR_REPEATS = 6  # A case is repeated only while it has taken less.


class Trial(NamedTuple):
    case: str
    probability: str | float
    k: int
    method: str = "sandimin"
    target_ratio: float = 0.95
    block: str = "nodes"


_COSTLY = [
    Trial("ego-Facebook", "in-degree", 100),
    *(Trial("com-DBLP", "in-degree", k) for k in (10, 100)),
    *(
        Trial(case, p, 10, method)
        for case in ("email-Eu-core", "ego-Facebook")
        for p in ("trivalency", 0.1)
        for method in ("sandimin", "refined")
    ),
    *(Trial(case, "in-degree", 100, block="arcs") for case in ("email-Enron", "soc-Epinions1")),
]
_USUAL = [
    *(Trial(case, "in-degree", k) for case in CASES for k in (10, 100)),
    Trial("com-DBLP", "trivalency", 10),
    Trial("email-Eu-core", 0.05, 30),
    Trial("email-Eu-core", 0.1, 100),
    Trial("soc-Epinions1", "trivalency", 100),
]
_DEMANDING = [
    *(
        Trial(case, "in-degree", k, "refined", 0.99)
        for case in ("email-Eu-core", "wiki-Vote", "email-Enron", "soc-Epinions1")
        for k in (10, 100)
    ),
    Trial("ego-Facebook", "in-degree", 100, "refined"),
]


class _Solver:
    def __init__(self, process: "subprocess.Popen[str]", data: Path) -> None:
        self._process = process
        self._data = data

    def solve(self, trial: Trial) -> dict[str, Any]:
        assert self._process.stdin and self._process.stdout
        options = trial._asdict()
        case = CASES[options.pop("case")]
        request = [str(self._data.resolve() / case.file), case.undirected, case.sources, options]
        print(json.dumps(request), file=self._process.stdin, flush=True)
        if not (answer := self._process.stdout.readline()):
            raise IminError(f"The solver ended on {trial}; its message is above.")
        return dict(json.loads(answer))


@contextmanager
def _solver(checkout: Path, data: Path) -> Iterator[_Solver]:
    """In the checkout's own environment if it has one."""
    own = checkout / ".venv" / "bin" / "python"
    command = [own if own.exists() else Path(sys.executable), _SOLVER, checkout]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as process:
        yield _Solver(process, data)


def _heading(trial: Trial) -> dict[str, Any]:
    return {"Case": trial.case, "p": str(trial.probability), "k": trial.k}


def _in_turns(trial: Trial, released: _Solver, ours: _Solver, repeats: int) -> dict[str, Any]:
    turns: list[tuple[dict[str, Any], dict[str, Any]]] = []
    while len(turns) < repeats and sum(a["s"] + b["s"] for a, b in turns) < _SECONDS_FOR_REPEATS:
        turns.append((released.solve(trial), ours.solve(trial)))
    then, now = turns[0]
    check(now["saved_bound"] <= then["optimum_bound"], "the two proofs agree")
    check(then["saved_bound"] <= now["optimum_bound"], "the two proofs agree")
    check(now["ratio"] >= then["ratio"] - _MOST_LOSS, f"{trial} proves as much as in the release")
    clock = "s" if trial.block == "nodes" else "selection"
    before, after = (median(turn[side][clock] for turn in turns) for side in (0, 1))
    return _heading(trial) | {
        "Method": trial.method if trial.block == "nodes" else f"{trial.method}, {trial.block}",
        "Saves": f"{then['saved']:.4g} / {now['saved']:.4g}",
        "Proves": f"{proved(then['ratio'])} / {proved(now['ratio'])}",
        "Stop": now["stop"],
        "Seconds": f"{before:.3g} / {after:.3g}",
        "Faster": f"{before / after:.2f}×",
    }


def run(settings: Settings) -> None:
    _against_the_release(settings, _COSTLY)


def run_usual(settings: Settings) -> None:
    _against_the_release(settings, _USUAL)


def _against_the_release(settings: Settings, trials: list[Trial]) -> None:
    if settings.release is None or not (settings.release / "imin_core").is_dir():
        raise InputError("Name a checkout of the release to compare with, with --release.")
    trials = [trial for trial in trials if trial.case in settings.cases]
    with (
        _solver(settings.release.resolve(), settings.data) as released,
        _solver(_SOLVER.parents[1], settings.data) as ours,
    ):
        rows = (_in_turns(trial, released, ours, settings.repeats) for trial in trials)
        print_table("The release / this checkout. For arcs, the seconds are selection's.", rows)


def run_demanding(settings: Settings) -> None:
    def row(trial: Trial, answer: dict[str, Any]) -> dict[str, Any]:
        asked = {"Method": trial.method, "Target": f"{trial.target_ratio:g}"}
        found = {
            "Saves": answer["saved"],
            "Proves": proved(answer["ratio"]),
            "Stop": answer["stop"],
        }
        return _heading(trial) | asked | found | {"Seconds": answer["s"]}

    trials = [trial for trial in _DEMANDING if trial.case in settings.cases]
    with _solver(_SOLVER.parents[1], settings.data) as ours:
        rows = (row(trial, ours.solve(trial)) for trial in trials)
        print_table("What `refined` proves.", rows)
