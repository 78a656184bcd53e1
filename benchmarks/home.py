"""A throwaway home with its service running."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from benchmarks.measuring import Finished, run_command

_OUTSIDE = ("IMIN_DATABASE_URL", "PREFECT_API_URL", "PREFECT_API_AUTH_STRING")
_GLANCE_SECONDS, _IDLE_SHARE = 0.5, 0.3


class Home:
    def __init__(self, folder: Path, checkout: Path | None = None) -> None:
        """`checkout` is that of another imin, after `make install`."""
        self.folder = folder
        self._python = (
            checkout.absolute() / ".venv/bin/python" if checkout else Path(sys.executable)
        )
        self.environment = {
            name: value for name, value in os.environ.items() if name not in _OUTSIDE
        }
        # A command that computes by itself has its run's memory too.
        self.environment |= {"IMIN_HOME": str(folder / "home"), "IMIN_WARM": "0"}

    def imin(self, *arguments: object) -> Finished:
        program = self._python.with_name("imin")
        return run_command([program, *map(str, arguments)], self.environment)

    def python(self, *arguments: object) -> Finished:
        return run_command([self._python, "-P", *map(str, arguments)], self.environment)

    def wait_until_idle(self) -> None:
        """Until its service has finished what it does after a start or a command."""
        while True:
            before = self._processor_seconds()
            time.sleep(_GLANCE_SECONDS)
            if self._processor_seconds() - before < _IDLE_SHARE * _GLANCE_SECONDS:
                return

    def _processor_seconds(self) -> float:
        return sum(
            sum(process.info["cpu_times"][:2])
            for process in psutil.process_iter(["cwd", "cpu_times"])
            if Path(process.info["cwd"] or "/").is_relative_to(self.folder.resolve())
        )


@contextmanager
def new_home(checkout: Path | None = None, *, warm: bool = False) -> Iterator[Home]:
    with TemporaryDirectory() as folder:
        home = Home(Path(folder), checkout)
        home.environment["IMIN_WARM"] = str(int(warm))
        try:
            yield home
        finally:
            home.imin("down")


@contextmanager
def running_home(checkout: Path | None = None, *, warm: bool = False) -> Iterator[Home]:
    with new_home(checkout, warm=warm) as home:
        home.imin("up")
        yield home
