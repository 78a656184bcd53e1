"""Starts and stops the home's private PostgreSQL server, which listens on a socket alone."""

import fcntl
import shutil
import signal
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import psutil
from filelock import FileLock

from db.postgres import disk
from db.postgres.faults import full_disk
from db.postgres.home import (
    cluster_folder,
    home_tag,
    logs_folder,
    pid_file,
    private_folder,
    socket_folder,
)
from db.postgres.programs import Programs, find_programs
from imin_core.errors import IminError

_WAIT_SECONDS = 30  # For the processes of a killed or stopping server to go.
_LONGEST_LOG = 10**7
_SETTINGS = """\
# imin writes this file at each start. Put your own settings at the end of postgresql.conf.
listen_addresses = ''
port = 5432
unix_socket_directories = '"{socket}"'
unix_socket_permissions = 0700
max_connections = 200
shared_buffers = 128MB
work_mem = 32MB
jit = off
# Samples arrive in bursts: log little, and give the log's space back at each checkpoint.
wal_level = minimal
max_wal_senders = 0
wal_buffers = 16MB
wal_init_zero = off
wal_recycle = off
max_wal_size = 1GB
# A container's /dev/shm is small, and the queries are too short to gain from workers.
max_parallel_workers_per_gather = 0
log_checkpoints = off
log_min_error_statement = panic
"""


def start() -> bool:
    """Start the server, creating its cluster if need be. Return False if it was running."""
    with _exclusively():
        if process := postmaster():
            if (socket_folder() / ".s.PGSQL.5432").exists():
                return False
            _shut_down(process)  # Out of reach: its home was moved, or /tmp was cleaned.
        data = _data_folder()
        if data.exists():
            programs = find_programs(_major_version(data))
        else:
            programs = find_programs()
            _create_cluster(programs)
        # The server inherits this lock and holds it until its last process has gone.
        with _lifetime_lock().open("ab") as lifetime:
            if not _claim(lifetime.fileno()):
                return False
            _launch(programs, lifetime.fileno())
        disk.keep_reserve()
        return True


def stop() -> bool:
    """Stop the server and wait until it has gone. Return False if it was not running."""
    if not _data_folder().exists():
        return False
    with _exclusively():
        process = postmaster()
        if process is not None:
            _shut_down(process)
        return process is not None


def _shut_down(process: psutil.Process) -> None:
    # A fast shutdown, then an immediate one. Neither loses what was committed.
    for request in (signal.SIGINT, signal.SIGQUIT):
        with suppress(psutil.NoSuchProcess):
            process.send_signal(request)
        deadline = time.monotonic() + _WAIT_SECONDS
        while time.monotonic() < deadline:
            if not _is_ours(process.pid):
                with suppress(OSError):
                    socket_folder().rmdir()
                return
            time.sleep(0.02)
    raise IminError(f"PostgreSQL (process {process.pid}) does not stop. See {_log_file()}.")


def is_running() -> bool:
    return postmaster() is not None


def postmaster() -> psutil.Process | None:
    """The server's main process, if it is alive."""
    pid = _recorded_pid()
    with suppress(psutil.NoSuchProcess):
        if pid is not None and _is_ours(pid):
            return psutil.Process(pid)
    return None


def _data_folder() -> Path:
    return cluster_folder() / "data"


def _log_file() -> Path:
    return logs_folder() / "postgres.log"


def _lifetime_lock() -> Path:
    return cluster_folder() / "server.lock"


def _exclusively() -> FileLock:
    return FileLock(private_folder(cluster_folder().name) / "lock")


def _recorded_pid() -> int | None:
    try:
        return abs(int(pid_file().read_bytes().split()[0]))
    except (OSError, ValueError, IndexError):
        return None


def _is_ours(pid: int) -> bool:
    """False also for a zombie, for a stranger that got the number after a reboot, and for the
    server of the home that this one was copied from.
    """
    try:
        words = psutil.Process(pid).cmdline()
    except psutil.Error:
        return False
    if f"cluster_name={home_tag()}" in words:
        return True
    # A moved home has a new tag, but its server's lock has moved with it. A copy's has not.
    return any(word.startswith("cluster_name=imin-") for word in words) and _is_cluster_in_use()


def _is_cluster_in_use() -> bool:
    try:
        with _lifetime_lock().open("rb") as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _major_version(data: Path) -> int:
    try:
        return int((data / "PG_VERSION").read_text())
    except (OSError, ValueError):
        raise IminError(
            f"{data} is not a PostgreSQL cluster that you can read. Run imin as its owner, or "
            "move it away and restore a backup with `imin db restore`."
        ) from None


def _create_cluster(programs: Programs) -> None:
    """Build the cluster under another name, so that a killed attempt is never taken for one."""
    for abandoned in cluster_folder().glob("draft-*"):
        shutil.rmtree(abandoned, ignore_errors=True)
    draft = Path(tempfile.mkdtemp(prefix="draft-", dir=cluster_folder()))
    programs.hand_over(draft)
    options = ["--auth-local=trust", "--auth-host=reject", "--encoding=UTF8", "--locale=C"]
    if complaint := _complaint_of(programs, "initdb", ["--username=imin", *options], draft):
        shutil.rmtree(draft, ignore_errors=True)
        raise _failure("create", complaint)
    with (draft / "postgresql.conf").open("a") as settings:
        settings.write("\ninclude 'imin.conf'\n")
    draft.rename(_data_folder())


def _claim(lock: int) -> bool:
    """Wait for the remains of a killed server. Return False if a live one turns up instead.

    PostgreSQL's own guards do not see a server on another machine that shares the folder.
    """
    deadline = time.monotonic() + _WAIT_SECONDS
    while not is_running():
        with suppress(BlockingIOError):
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return True
        if time.monotonic() > deadline:
            raise IminError(
                f"The database in {cluster_folder()} is in use by a server on another machine or "
                "in another container. Run `imin down` there, or give each its own IMIN_HOME, or "
                "share one server through IMIN_DATABASE_URL."
            )
        time.sleep(0.05)
    return False


def _launch(programs: Programs, lock: int) -> None:
    data = _data_folder()
    programs.hand_over(data)
    socket_folder().mkdir(mode=0o700, exist_ok=True)
    socket = socket_folder()  # Checks again who owns it, now that it exists.
    settings, wanted = data / "imin.conf", _SETTINGS.format(socket=socket)
    if not settings.exists() or settings.read_text() != wanted:
        settings.write_text(wanted)
    for path in (socket, settings):
        programs.hand_over(path)
    if _log_file().exists() and _log_file().stat().st_size > _LONGEST_LOG:
        _log_file().replace(_log_file().with_suffix(".log.old"))
    # PostgreSQL would take a zombie or a stranger with the old process id for a live server.
    for stale in (pid_file(), *socket.glob(".s.PGSQL.*.lock")):
        stale.unlink(missing_ok=True)
    arguments = ["start", "--wait", "--timeout=600", "--silent", f"-o-c cluster_name={home_tag()}"]
    deadline = time.monotonic() + _WAIT_SECONDS
    while complaint := _complaint_of(programs, "pg_ctl", arguments, data, [lock]):
        if "still in use" not in complaint or time.monotonic() > deadline:
            raise _failure("start", complaint)
        time.sleep(0.2)


def _complaint_of(
    programs: Programs,
    program: str,
    arguments: list[str],
    data: Path,
    keep_open: Sequence[int] = (),
) -> str | None:
    """Run a program on a cluster. If it fails, return the gravest line that it logged."""
    with _log_file().open("a+b", buffering=0) as log:
        begin = log.tell()
        # As an argument, the folder's name would pass through a shell.
        cluster = {"PGDATA": str(data)}
        if programs.run(program, arguments, log=log, environment=cluster, keep_open=keep_open):
            return None
        log.seek(begin)
        lines = log.read().decode(errors="replace").splitlines()
    grave = (line for line in lines if any(w in line for w in ("FATAL:", "PANIC:", "error:")))
    return next(grave, lines[-1] if lines else f"{program} failed").split(":  ")[-1]


def _failure(action: str, complaint: str) -> IminError:
    if "No space left" in complaint or disk.is_full():
        return IminError(full_disk())
    return IminError(f"Cannot {action} the private database: {complaint}. See {_log_file()}.")
