"""Clocks, memory gauges and tables that the suites share."""

import subprocess
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, suppress
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import psutil

from imin_core import Graph, IminError
from imin_core.records import Outcome
from imin_core.running.engine import Engine
from imin_core.running.parameters import Parameters
from imin_core.running.resolve import resolve

Value = TypeVar("Value")


def timed(work: Callable[[], Value]) -> tuple[float, Value]:
    started = time.perf_counter()
    value = work()
    return time.perf_counter() - started, value


def peak_megabytes(process: psutil.Process | None = None) -> float:
    """The most that a process has held; where Linux's record is missing, what it holds now."""
    process = process or psutil.Process()
    with suppress(OSError):
        for line in Path(f"/proc/{process.pid}/status").read_text().splitlines():
            if line.startswith("VmHWM:"):
                return int(line.split()[1]) * 1024 / 1e6
    return process.memory_info().rss / 1e6


def in_new_process(work: Callable[..., Value], *arguments: Any) -> Value:
    """So that its memory is its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


class Finished(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def run_command(command: Sequence[Any], environment: Mapping[str, str] | None = None) -> Finished:
    started, peak = time.perf_counter(), 0.0
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=environment, text=True, **pipes) as child:  # type: ignore[call-overload]
        while True:
            with suppress(psutil.Error):
                peak = max(peak, peak_megabytes(psutil.Process(child.pid)))
            with suppress(subprocess.TimeoutExpired):
                output, errors = child.communicate(timeout=0.1)
                break
    if child.returncode:
        raise IminError(f"{command[0]} failed: {errors}")
    return Finished(time.perf_counter() - started, peak, output)


class Effort(NamedTuple):
    seconds: float
    steps: int


def selection_effort(graph: Graph, **options: Any) -> Effort:
    """Of the stages after `sources` and up to the answer."""
    parameters = resolve(graph, Parameters.checked(options)).parameters
    first, *rest = parameters.stages(evaluate=False)
    with closing(Engine(graph, vars(parameters), for_reports=False)) as engine:
        outcomes: dict[str, Outcome] = {first.name: engine.run(first, {})}
        started = time.perf_counter()
        for stage in rest:
            outcomes[stage.name] = engine.run(stage, outcomes)
        seconds = time.perf_counter() - started
    return Effort(seconds, sum(use.steps for found in outcomes.values() for use in found.streams))


def check(holds: bool, claim: str) -> None:
    if not holds:
        raise IminError(f"A benchmark's answer is wrong, so its time means nothing: {claim}.")


def print_table(title: str, rows: Iterable[Mapping[str, object]]) -> None:
    """As Markdown, ready for the docs. The first row's keys are the headings."""
    print(f"\n{title}\n")
    for number, row in enumerate(rows):
        if number == 0:
            print("| " + " | ".join(row) + " |\n| --- |" + " ---: |" * (len(row) - 1))
        print("| " + " | ".join(map(_cell, row.values())) + " |", flush=True)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 999.5 else f"{value:#.3g}".rstrip(".")
    return "" if value is None else str(value)
