"""A real Dask scheduler and single-threaded workers, as processes that listen on loopback only."""

import socket
import subprocess
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Self

_LOOPBACK = "127.0.0.1"
_START_SECONDS = 240


class LocalCluster:
    def __init__(self, folder: Path, variables: Mapping[str, str]) -> None:
        self.folder = folder  # Each process has its log here.
        self._variables = {
            **variables,
            "DO_NOT_TRACK": "1",
            "DASK_TEMPORARY_DIRECTORY": str(folder),
        }
        self._processes: list[subprocess.Popen[bytes]] = []
        with socket.create_server((_LOOPBACK, 0)) as probe:
            self._port = probe.getsockname()[1]
        self.address = f"tcp://{_LOOPBACK}:{self._port}"

    def __enter__(self) -> Self:
        self.folder.mkdir(parents=True, exist_ok=True)
        self._start(["scheduler", "--port", str(self._port)], {}, "Scheduler at")
        return self

    def __exit__(self, *details: object) -> None:
        for process in self._processes:
            process.kill()
            process.wait()

    def add_worker(self, **variables: str) -> "subprocess.Popen[bytes]":
        """Return once it has joined. `variables` override the cluster's."""
        options = ["--nthreads", "1", "--no-nanny", "--memory-limit", "0"]
        return self._start(["worker", self.address, *options], variables, "Registered to")

    def logs(self) -> str:
        return "\n".join(path.read_text() for path in sorted(self.folder.glob("*.log")))

    def _start(
        self, arguments: list[str], variables: Mapping[str, str], ready: str
    ) -> "subprocess.Popen[bytes]":
        log = self.folder / f"{len(self._processes)}.log"
        # Without a dashboard there is still an HTTP port, by default on every interface.
        quiet = ["--host", _LOOPBACK, "--no-dashboard", "--dashboard-address", f"{_LOOPBACK}:0"]
        with log.open("wb") as output:
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *quiet],
                env={**self._variables, **variables},
                cwd=self.folder,
                stdout=output,
                stderr=output,
            )
        self._processes.append(process)
        deadline = time.monotonic() + _START_SECONDS
        while ready not in log.read_text():
            if process.poll() is not None or time.monotonic() > deadline:
                process.kill()
                raise RuntimeError(f"dask {arguments[0]} did not start:\n{log.read_text()}")
            time.sleep(0.1)
        return process
