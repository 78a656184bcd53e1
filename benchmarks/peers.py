"""Runs programs that the user built: the SandIMIN authors', and the published AG and GR."""

import select
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import psutil

from benchmarks.measuring import peak_megabytes
from imin_core import Graph, IminError


class PeerRun(NamedTuple):
    seconds: float
    finished: bool  # If not, `seconds` is a lower bound and the rest is missing.
    megabytes: float | None = None
    saved: float | None = None  # By its own simulations.
    left: float | None = None  # The spread with its blockers, always by independent cascade.


def run_sandimin(program: Path, folder: Path, sources: int, k: int, limit: float) -> PeerRun:
    """At the paper's defaults, on a folder in its layout. `limit` is in processor seconds.

    Its time is the one that it prints, or its processor time if that is less, so that other work
    on the machine cannot flatter us.
    """
    options = f"-k {k} -rumorNum {sources} -algo SandIMIN -epsilon 0.2 -gamma 0.1 -beta 0.1"
    command = [str(program.resolve()), "-dataset", str(folder), *options.split()]
    with TemporaryDirectory() as work:
        results = Path(work, "results")
        results.mkdir()
        with subprocess.Popen(command, cwd=work, stdout=subprocess.PIPE, bufsize=0) as child:
            try:
                run = _follow_sandimin(child, limit)
                if not run.finished:
                    return run
                child.communicate()
            finally:
                child.kill()
        (result,) = results.iterdir()
        return run._replace(saved=float(result.read_text().split()[2]))


def _follow_sandimin(child: "subprocess.Popen[bytes]", limit: float) -> PeerRun:
    assert child.stdout is not None
    process, started = psutil.Process(child.pid), None
    while True:
        line = child.stdout.readline() if select.select([child.stdout], [], [], 1)[0] else None
        if line == b"":
            raise IminError("The authors' program ended without printing its time.")
        used = sum(process.cpu_times()[:2])
        if line and line.startswith(b"reachable node size"):  # Its clock starts here.
            started = used
        elif started is not None and line and line.startswith(b"time:"):
            return PeerRun(min(float(line[5:]), used - started), True, peak_megabytes(process))
        elif started is not None and used - started > limit:
            return PeerRun(used - started, False)


def run_greedy(
    program: Path,
    graph: Graph,
    sources: tuple[int, ...],
    k: int,
    limit: float,
    *,
    threshold: bool = False,
) -> PeerRun:
    """AG or GR, with probabilities of 1 / in-degree."""
    answers = f"graph {int(threshold)} 1 {len(sources)} {k}\n"
    with TemporaryDirectory() as work:
        data, results = Path(work, "data"), Path(work, "results")
        for folder in (data, results):
            folder.mkdir()
        # It draws its own sources, always the same for a size. Ours take their numbers.
        (data / "graph").write_text(f"{graph.nodes} 0\n")
        ours = graph.labels.find_all(list(map(str, sources))).tolist()
        _write_renumbered(graph, ours, _drawn_sources(program, data, answers), data / "graph")
        try:
            subprocess.run(
                [program.resolve()],
                cwd=data,
                input=answers.encode(),
                capture_output=True,
                check=True,
                timeout=limit,
            )
        except subprocess.TimeoutExpired:
            return PeerRun(limit, False)
        _, left, seconds = map(float, next(results.iterdir()).read_text().split())
    return PeerRun(seconds, True, left=left)


def _drawn_sources(program: Path, folder: Path, answers: str) -> list[int]:
    pipe = subprocess.PIPE
    with subprocess.Popen(
        [program.resolve()], cwd=folder, stdin=pipe, stdout=pipe, text=True
    ) as child:
        assert child.stdin is not None and child.stdout is not None
        print(answers, file=child.stdin, flush=True)
        line = next(line for line in child.stdout if line.startswith("source:"))
        child.kill()
    drawn = list(map(int, line.split()[1:]))
    if len(set(drawn)) < len(drawn):
        raise IminError("It draws one source twice on a graph of this size. Leave the case out.")
    return drawn


def _write_renumbered(graph: Graph, ours: tuple[int, ...], theirs: list[int], path: Path) -> None:
    everyone, number = np.arange(graph.nodes), np.empty(graph.nodes, np.int64)
    number[list(ours)] = theirs
    number[np.setdiff1d(everyone, ours)] = np.setdiff1d(everyone, theirs)
    tails = np.append(np.repeat(everyone, np.diff(graph.offsets)), graph.looped)
    arcs = number[np.column_stack([tails, np.append(graph.heads, graph.looped)])]
    np.savetxt(path, arcs, "%d", header=f"{graph.nodes} {len(arcs)}", comments="")
