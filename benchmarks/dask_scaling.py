"""Times one sweep on one single-threaded Dask worker and on two. It needs two idle cores.

The times are those of the whole command, and both sweeps compute every stage. Run it with
`python -m benchmarks.dask_scaling`; it takes about four minutes.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path

from benchmarks.local_cluster import LocalCluster
from cli.output.render import say

CELLS = 4
CELL_SECONDS = 25.0
_TRIAL_WORLDS = 10_000
_SWEEP = """
datasets = ["demo"]
method = "ag"
k = 10
worlds = {worlds}
repeats = {repeats}
simulations = 1000
target_ratio = 0.1
max_work = 1e15
bypass_cache = true
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        variables = {k: v for k, v in os.environ.items() if not k.startswith(("IMIN_", "PREFECT_"))}
        variables["IMIN_HOME"] = str(folder / "home")
        try:
            with LocalCluster(folder / "cluster", variables) as cluster:
                _compare(cluster, variables)
        finally:
            _imin(variables, "down")


def _compare(cluster: LocalCluster, variables: Mapping[str, str]) -> None:
    def sweep(name: str, worlds: int, repeats: int) -> tuple[float, list[dict[str, float]]]:
        path = cluster.folder / f"{name}.toml"
        path.write_text(_SWEEP.format(worlds=worlds, repeats=repeats))
        start = time.perf_counter()
        arguments = ("sweep", str(path), "--scheduler", cluster.address, "--format", "json")
        cells = json.loads(_imin(variables, *arguments))["cells"]
        return time.perf_counter() - start, cells

    cluster.add_worker()
    second = cluster.add_worker()
    # This starts the service, warms both workers, and shows how fast the machine is.
    _, trial = sweep("trial", _TRIAL_WORLDS, 4)
    worlds = int(_TRIAL_WORLDS * CELL_SECONDS / min(cell["seconds"] for cell in trial))
    two, by_two = sweep("two", worlds, CELLS)
    second.kill()
    second.wait()
    one, by_one = sweep("one", worlds, CELLS)
    if [cell["saved"] for cell in by_one] != [cell["saved"] for cell in by_two]:
        raise SystemExit("One worker and two gave different results.")
    each = sum(cell["seconds"] for cell in by_one) / CELLS
    say(f"{CELLS} cells of AG on the demo graph, {worlds:,} worlds a pick, {each:.1f} s each")
    say(f"One worker: {one:.1f} s. Two workers: {two:.1f} s. Ratio: {one / two:.2f}")


def _imin(variables: Mapping[str, str], *arguments: str) -> str:
    command = [sys.executable, "-m", "cli.main", *arguments]
    done = subprocess.run(command, env=variables, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"imin {arguments[0]} failed:\n{done.stderr}")
    return done.stdout


if __name__ == "__main__":
    main()
