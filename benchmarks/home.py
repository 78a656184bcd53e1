"""A throwaway home with its service running."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import Finished, run_command

_OUTSIDE = ("IMIN_DATABASE_URL", "PREFECT_API_URL", "PREFECT_API_AUTH_STRING")


class Home:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.environment = {
            name: value for name, value in os.environ.items() if name not in _OUTSIDE
        }
        self.environment["IMIN_HOME"] = str(folder / "home")

    def imin(self, *arguments: object) -> Finished:
        program = Path(sys.executable).with_name("imin")
        return run_command([program, *map(str, arguments)], self.environment)

    def python(self, *arguments: object) -> Finished:
        return run_command([sys.executable, *map(str, arguments)], self.environment)


@contextmanager
def running_home() -> Iterator[Home]:
    with TemporaryDirectory() as folder:
        home = Home(Path(folder))
        try:
            home.imin("up")
            yield home
        finally:
            home.imin("down")
