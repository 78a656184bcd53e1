"""Background processes that outlive the command that started them."""

import json
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from db.postgres.home import logs_folder
from flows.service.settings import state_folder, write_private

_GRACE_SECONDS = 15
_LARGEST_LOG = 10_000_000


def birth(process: psutil.Process) -> float:
    """A start time that tells a process from a later one with its id, even if the clock is set."""
    since = psutil.boot_time() if sys.platform == "linux" else 0
    return round(process.create_time() - since, 2)


def find_process(pid: int, born: float) -> psutil.Process | None:
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        if abs(birth(process) - born) < 0.05 and _is_alive(process):
            return process
    return None


@dataclass(frozen=True)
class Daemon:
    """`python -m flows.service ROLE`, and the file that remembers it."""

    role: str

    @property
    def log(self) -> Path:
        return logs_folder() / f"prefect-{self.role}.log"

    @property
    def wanted(self) -> bool:
        """Whether it was started and not stopped since. It may have died."""
        return self._record_file.exists()

    def process(self) -> psutil.Process | None:
        record = self._record()
        process = find_process(int(record["pid"]), float(record["born"])) if record else None
        # After a reboot, id and start time can both come round again.
        with suppress(psutil.Error):
            if process and "flows.service" in process.cmdline() and _serves_this_home(process):
                return process
        return None

    def is_running_with(self, **marks: str) -> bool:
        return self.process() is not None and marks.items() <= self._record().items()

    def childrens_commands(self) -> list[list[str]]:
        process, commands = self.process(), []
        for child in _descendants(process) if process else ():
            with suppress(psutil.Error):
                commands.append(child.cmdline())
        return commands

    def start(
        self, environment: Mapping[str, str], marks: Mapping[str, str], sockets: Sequence[int] = ()
    ) -> None:
        """Start it away from the caller's terminal and pipes. `marks` say which version it is."""
        if self.log.exists() and self.log.stat().st_size > _LARGEST_LOG:
            self.log.replace(self.log.with_suffix(".log.1"))
        with self.log.open("ab") as log:
            child = psutil.Popen(
                [sys.executable, "-m", "flows.service", self.role, *map(str, sockets)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=state_folder(),  # No file of the user's can shadow a package there.
                env=environment,
                pass_fds=sockets,
                start_new_session=True,
            )
        record = {"pid": str(child.pid), "born": str(birth(child)), **marks}
        try:
            write_private(self._record_file, json.dumps(record))
        except BaseException:
            child.kill()  # Nobody could find it again.
            raise

    def stop(self) -> bool:
        """End it and whatever it started. Return whether it was running."""
        process = self.process()
        self._record_file.unlink(missing_ok=True)
        if process is None:
            return False
        family = [process, *_descendants(process)]
        with suppress(psutil.Error):
            process.terminate()
        _wait_for_end([process], _GRACE_SECONDS)
        for member in family:
            with suppress(psutil.Error):
                member.kill()
        _wait_for_end(family, _GRACE_SECONDS)
        return True

    @property
    def _record_file(self) -> Path:
        return state_folder() / f"{self.role}.json"

    def _record(self) -> dict[str, str]:
        try:
            return dict(json.loads(self._record_file.read_text()))
        except (FileNotFoundError, ValueError):
            return {}


def _serves_this_home(daemon: psutil.Process) -> bool:
    """A copy of a home has the original's records. A daemon's folder follows only a move."""
    try:
        return state_folder().samefile(daemon.cwd())
    except FileNotFoundError:  # A move to another disk deleted it.
        return True


def _descendants(process: psutil.Process) -> list[psutil.Process]:
    try:
        return [child for child in process.children(recursive=True) if _is_alive(child)]
    except psutil.Error:
        return []


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _wait_for_end(processes: Sequence[psutil.Process], seconds: float) -> None:
    # psutil's own wait takes a zombie for alive, and containers often reap none.
    deadline = time.monotonic() + seconds
    while any(map(_is_alive, processes)) and time.monotonic() < deadline:
        time.sleep(0.05)
