"""Starts, checks and stops the background service of one home. Nothing here imports Prefect."""

import errno
import fcntl
import hashlib
import json
import os
import shutil
import socket
import ssl
import sys
import sysconfig
import time
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from importlib.metadata import version
from pathlib import Path
from typing import Any

import httpx
from filelock import FileLock, Timeout

from db.postgres.home import home_path, outside_url
from flows.service import settings
from flows.service.processes import Daemon
from flows.service.settings import Address
from flows.urls import is_direct, proxy_for
from imin_core.errors import IminError, InputError
from imin_core.running.file_stamps import stamp_of
from imin_launcher import source_digest, source_root

SERVER, WORKER = Daemon("server"), Daemon("worker")
_COMPILER = Daemon("compiler")
_WORKERS_CODE = ("db", "flows", "imin_core")
_WORKERS_SETTINGS = ("IMIN_SNAP_MIRROR", "IMIN_WARM")
_START_SECONDS = 300  # A first start migrates Prefect's database, perhaps on a busy machine.
_ANSWER_SECONDS = 30
_FAREWELL_SECONDS = 20  # For commands to record that `down` cancelled their runs.
_YES = ("1", "on", "t", "true", "y", "yes")  # As Prefect reads a switch.
_REFUSED = (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN)

Note = Callable[[str], None]


def connect(note: Note) -> Address:
    """Make sure that flows can run, and load Prefect, pointed at their server."""
    address = settings.outside_address()
    if address:
        check_outside(address)
    else:
        with _lock():
            new_server = _start_server(note)
            # A worker in the middle of a run is replaced by a later command, or by `up`.
            if not _worker_is_busy():
                _start_worker(private=True, always=new_server)
            address = _wait_for_server()
            if new_server:
                try:
                    _wait_for_worker()  # Its deployments let the UI retry this command's runs.
                except IminError as error:
                    note(f"{error} Meanwhile commands work, but the UI can start no runs.")
            # Held until this process ends, which is what `down` waits for.
            fcntl.flock(_open_commands_lock(), fcntl.LOCK_SH)
    # A command words its own progress and errors. Prefect's log still reaches the UI.
    settings.load_prefect(address, PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL="CRITICAL")
    return address


def up(note: Note) -> Address:
    """Start whatever is missing or out of date, and wait until the UI can start runs."""
    outside = settings.outside_address()
    with _lock():
        if outside:
            check_outside(outside)
        new_server = not outside and _start_server(note)
        _start_worker(private=not outside, always=new_server and not _worker_is_busy(), exact=True)
        address = outside or _wait_for_server()
        _wait_for_worker()
    return address


def compile_ahead() -> None:
    """For a first start: the compiler has the most to do, so it need not wait for the database."""
    if not WORKER.wanted:
        with _lock():
            _start_compiler()


def down() -> bool:
    """Cancel all runs, and stop the worker and the server. Return whether either was running."""
    with _lock():
        with suppress(OSError):  # Stopping must work on a full disk too.
            _closing_file().touch()
        _COMPILER.stop()
        had_worker = WORKER.stop()
        _wait_for_commands()
        return SERVER.stop() or had_worker


def is_going_down() -> bool:
    return not settings.outside_address() and _closing_file().exists()


def revive_server() -> None:
    """Restart a private server that died under a run. One that `down` stopped stays down."""
    private = not settings.outside_address()
    if private and SERVER.wanted and not SERVER.process() and not is_going_down():
        with _lock():
            if SERVER.wanted:
                _start_server(lambda _: None)
                _wait_for_server()


def status() -> dict[str, Any]:
    address = settings.current_address()
    private = address is None or address.private
    server, worker = SERVER.process() if private else None, WORKER.process()
    running = address is not None and (server is not None or not private) and is_healthy(address)
    return {
        "kind": "private" if private else "outside",
        "running": running,
        "ui_url": address.ui_url if address and (running or not private) else None,
        "password_file": str(settings.password_file()) if address and private else None,
        "server_pid": server.pid if server else None,
        "worker_pid": worker.pid if worker else None,
    }


def is_healthy(address: Address, seconds: float = 5) -> bool:
    with suppress(httpx.HTTPError):
        return _get(address, "health", seconds).is_success
    return False


def is_listening() -> bool:
    """A quicker look than `is_healthy`, and only at a private server."""
    return settings.outside_address() is not None or SERVER.process() is not None


def check_outside(address: Address) -> None:
    fix = "Check PREFECT_API_URL, or unset it to use the private server."
    try:
        code = _get(address, "flows/name/run", _ANSWER_SECONDS).status_code
        healthy = _get(address, "health", _ANSWER_SECONDS)
    except httpx.HTTPError as error:
        raise IminError(
            f"Cannot reach the Prefect server at {address.api_url}: {error}. {fix}"
        ) from None
    if code in _REFUSED:
        raise IminError(
            f"The Prefect server at {address.api_url} refused the login. "
            "Set PREFECT_API_AUTH_STRING to its user:password."
        )
    if healthy.text.strip() != "true":
        raise IminError(f"{address.api_url} is no Prefect API (those end in /api). {fix}")


def require_flow_run(address: Address, flow_run_id: str) -> None:
    """Make sure that this is the server of a flow run, and that it takes the login."""
    try:
        code = _get(address, f"flow_runs/{flow_run_id}", _ANSWER_SECONDS).status_code
    except httpx.HTTPError as error:
        raise IminError(f"Cannot reach the Prefect server at {address.api_url}: {error}.") from None
    if code != HTTPStatus.OK:
        fault = "refused the login" if code in _REFUSED else "is another than that of the flow"
        raise IminError(f"The Prefect server at {address.api_url} {fault}.")


def refuse_full_disk() -> None:
    """Call it when Prefect fails, as its own errors do not name this cause."""
    folder = settings.state_folder()
    if shutil.disk_usage(folder).free < 2**20:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(folder))


def announce_worker() -> None:
    """The worker's sign of life. `up` waits for it, and a container's health check reads it."""
    settings.write_private(_ready_file(), str(os.getpid()))


def busy_file() -> Path:
    """The worker's warm process locks it during a run."""
    return settings.state_folder() / "warm.lock"


def _worker_is_busy() -> bool:
    try:
        with FileLock(busy_file(), timeout=0):
            return any("warm" not in words for words in WORKER.childrens_commands())
    except Timeout:
        return True


def _ready_file() -> Path:
    return settings.state_folder() / "worker.ready"


def _closing_file() -> Path:
    return settings.state_folder() / "closing"


def _lock() -> FileLock:
    return FileLock(settings.state_folder() / "service.lock", mode=0o600)


def _open_commands_lock() -> int:
    """The file on which every connected command holds a shared lock."""
    return os.open(settings.state_folder() / "commands.lock", os.O_RDWR | os.O_CREAT, 0o600)


def _wait_for_commands() -> None:
    deadline = time.monotonic() + _FAREWELL_SECONDS
    with os.fdopen(_open_commands_lock()) as lock:
        while time.monotonic() < deadline:
            with suppress(BlockingIOError):
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            time.sleep(0.1)


def _get(address: Address, path: str, seconds: float) -> httpx.Response:
    user, _, password = address.login.partition(":")
    headers = {} if address.private else _headers_for_outside()
    transport = httpx.HTTPTransport(
        proxy=None if is_direct(address.api_url) else proxy_for(address.api_url),
        verify=address.api_url.startswith("https") and _trust(),  # Loading it takes a while.
    )
    with httpx.Client(transport=transport, timeout=seconds) as client:
        auth = (user, password) if address.login else None
        return client.get(f"{address.api_url}/{path}", auth=auth, headers=headers)


def _headers_for_outside() -> dict[str, str]:
    """Those that Prefect's own client will send."""
    key = os.environ.get("PREFECT_API_KEY")
    try:
        custom = dict(json.loads(os.environ.get("PREFECT_CLIENT_CUSTOM_HEADERS") or "{}"))
    except (TypeError, ValueError):
        raise InputError("PREFECT_CLIENT_CUSTOM_HEADERS must be a JSON object.") from None
    return custom | ({"Authorization": f"Bearer {key}"} if key else {})


def _trust() -> ssl.SSLContext | bool:
    """The certificates that Prefect's own client will accept."""
    if os.environ.get("PREFECT_API_TLS_INSECURE_SKIP_VERIFY", "").lower() in _YES:
        return False
    if not (file := os.environ.get("PREFECT_API_SSL_CERT_FILE")):
        return True
    try:
        return ssl.create_default_context(cafile=file)
    except OSError:
        raise InputError(
            f"PREFECT_API_SSL_CERT_FILE names {file}, which is no readable file of PEM "
            "certificates. Check the path."
        ) from None


def code_stamps() -> object:
    """Changes with any edit to imin's code, and with any library that is installed or removed."""
    files = (file for folder in _WORKERS_CODE for file in (source_root() / folder).rglob("*.py"))
    return {file: stamp_of(file) for file in (*files, Path(sysconfig.get_path("purelib")))}


def _fingerprint(folders: tuple[str, ...], *facts: str | None) -> str:
    places = (sys.prefix, source_root(), home_path())
    versions = (version("imin"), version("prefect"), source_digest(*folders))
    return hashlib.sha256(repr((places, versions, facts)).encode()).hexdigest()


def _start_server(note: Note) -> bool:
    _closing_file().unlink(missing_ok=True)
    settings.ensure_password()
    marks = {"version": _fingerprint(("flows/service",), settings.private_login())}
    if SERVER.is_running_with(**marks):
        return False
    if SERVER.process():
        note("Replacing the Prefect service of another version of imin, or from before a move.")
        if not _worker_is_busy():
            WORKER.stop()
        SERVER.stop()
    else:
        note("Starting the Prefect service in the background. `imin down` stops it.")
    # The server inherits a bound socket, so no other program can take the port meanwhile.
    with _listen() as listener:
        settings.remember_port(listener.getsockname()[1])
        SERVER.start(settings.daemon_environment(private=True), marks, [listener.fileno()])
    return True


def _listen() -> socket.socket:
    """The same port as last time if it is free: bookmarks and running flows point there."""
    for _ in range(10):  # A killed server needs a moment to let go of it.
        with suppress(OSError):
            return socket.create_server((settings.LOOPBACK, settings.remembered_port()))
        time.sleep(0.1)
    return socket.create_server((settings.LOOPBACK, 0))


def _start_worker(*, private: bool, always: bool, exact: bool = False) -> None:
    address = settings.current_address()
    assert address is not None
    environment = settings.daemon_environment(private=private)
    code = _fingerprint(_WORKERS_CODE, outside_url(), address.api_url, address.login)
    marks = {
        "version": code,
        "settings": _fingerprint((), *map(environment.get, _WORKERS_SETTINGS)),
    }
    if always or not WORKER.is_running_with(**(marks if exact else {"version": code})):
        WORKER.stop()
        _ready_file().unlink(missing_ok=True)
        WORKER.start(environment, marks)
        _start_compiler()


def _start_compiler() -> None:
    marks = {"version": _fingerprint(("imin_core/kernels",))}
    if not _COMPILER.is_running_with(**marks):
        _COMPILER.stop()
        _COMPILER.start(settings.daemon_environment(private=True), marks)


def _wait_for_server() -> Address:
    address = settings.private_address()
    assert address is not None
    _wait_for(SERVER, lambda: is_healthy(address))
    return address


def _wait_for_worker() -> None:
    _wait_for(WORKER, _ready_file().exists)


def _wait_for(daemon: Daemon, is_ready: Callable[[], bool]) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while not is_ready():
        if not daemon.process() or time.monotonic() > deadline:
            refuse_full_disk()
            raise IminError(
                f"The Prefect {daemon.role} did not start. Its log is {daemon.log}. "
                "Once the cause is mended, run `imin down` and `imin up`."
            )
        time.sleep(0.1)
