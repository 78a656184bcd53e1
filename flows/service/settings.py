"""Where the Prefect server is, and the settings that its clients and the server itself get."""

import os
import re
import secrets
import sys
from contextlib import chdir
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from urllib.parse import unquote

from flows.telemetry import TELEMETRY_OFF

from db.files import written_whole
from db.postgres.home import private_folder
from flows.urls import bypass_proxies, is_direct, is_url, split_url, without_secrets
from imin_core.errors import InputError
from imin_launcher import PACKAGES, loading_code, source_root

LOOPBACK = "127.0.0.1"
# Tells a PREFECT_API_URL that imin set, for itself and its children, from one that the user set.
_PRIVATE_URL = "IMIN_PRIVATE_API_URL"


@dataclass(frozen=True)
class Address:
    api_url: str
    ui_url: str
    private: bool
    login: str = field(repr=False)  # user:password, or "" if the server asks for none.

    def page_of(self, flow_run_id: str) -> str:
        return f"{self.ui_url}/v2/runs/flow-run/{flow_run_id}"


def state_folder() -> Path:
    return private_folder("prefect")


def password_file() -> Path:
    return state_folder() / "password"


def write_private(path: Path, text: str) -> None:
    """Replace a file in one step. Only its owner can ever read it."""
    with written_whole(path, overwrite=True, mode=0o600) as draft:
        draft.write_text(text)


def outside_address() -> Address | None:
    url = os.environ.get("PREFECT_API_URL", "").strip().rstrip("/")
    if not url or url == os.environ.get(_PRIVATE_URL):
        return None
    parts = split_url(url, "PREFECT_API_URL")
    login = os.environ.get("PREFECT_API_AUTH_STRING", "")
    if parts.password:
        login = f"{unquote(parts.username or '')}:{unquote(parts.password)}"
    check_login(login, "PREFECT_API_AUTH_STRING")
    url = without_secrets(url)
    ui_url = os.environ.get("PREFECT_UI_URL") or url.removesuffix("/api")
    return Address(url, ui_url.rstrip("/"), private=False, login=login)


def private_address() -> Address | None:
    """Where this home's server listens or last listened."""
    port = remembered_port()
    if not port:
        return None
    ui_url = f"http://{LOOPBACK}:{port}"
    return Address(f"{ui_url}/api", ui_url, private=True, login=private_login())


def current_address() -> Address | None:
    return outside_address() or private_address()


def remembered_port() -> int:
    try:
        return int((state_folder() / "port").read_text())
    except (FileNotFoundError, ValueError):
        return 0


def remember_port(port: int) -> None:
    write_private(state_folder() / "port", str(port))


def private_login() -> str:
    path = password_file()
    return path.read_text("utf-8-sig", errors="replace").strip() if path.exists() else ""


def ensure_password() -> None:
    if not private_login():
        write_private(password_file(), f"imin:{secrets.token_urlsafe(24)}\n")
    check_login(private_login(), str(password_file()))


def check_login(login: str, place: str) -> None:
    """Prefect's server compares only ASCII, and its login box takes a single line."""
    if not (login.isascii() and login.isprintable()):
        raise InputError(
            f"The login in {place} has a character that Prefect cannot check, so nobody could log "
            "in. Use only ASCII letters, digits and punctuation in the UI's password."
        )


def load_prefect(address: Address, **variables: str) -> None:
    """Import Prefect, with this process and its children pointed at the server."""
    _configure_client(address)
    os.environ.update(variables)
    was_loaded = "prefect.context" in sys.modules  # As on a Dask worker, at its second sweep.
    # With its settings it reads the working folder's .env, prefect.toml and pyproject.toml.
    with chdir(state_folder()), loading_code():
        import_module("prefect.main")
        if was_loaded:
            import_module("prefect.context").refresh_global_settings_context()


def _configure_client(address: Address) -> None:
    if address.private:
        for name in filter(_is_for_another_server, list(os.environ)):
            del os.environ[name]
    os.environ.update(
        _absolute_paths(),
        PREFECT_HOME=str(state_folder()),
        PREFECT_API_URL=address.api_url,
        PREFECT_UI_URL=address.ui_url,
        PREFECT_SERVER_EPHEMERAL_ENABLED="false",
        PREFECT_RESULTS_PERSIST_BY_DEFAULT="false",  # PostgreSQL is the only cache.
        PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED=str(not address.private),
    )
    if address.login:
        os.environ["PREFECT_API_AUTH_STRING"] = address.login
    if address.private:
        os.environ[_PRIVATE_URL] = address.api_url
    if is_direct(address.api_url):
        bypass_proxies()


def configure_server(login: str, origin: str) -> None:
    """Admit only those with the password, and only pages that the server itself served."""
    os.environ.update(
        PREFECT_HOME=str(state_folder()),
        PREFECT_SERVER_API_AUTH_STRING=login,
        PREFECT_SERVER_API_CSRF_PROTECTION_ENABLED="true",
        PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS=origin,
        PREFECT_SERVER_UI_API_URL="/api",
        PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT="false",
        # By default the UI is unpacked among Prefect's own files, which may be read-only.
        PREFECT_SERVER_UI_STATIC_DIRECTORY=str(state_folder() / "ui"),
        PREFECT_SERVER_REGISTER_BLOCKS_ON_START="false",
        PREFECT_SERVER_DATABASE_TIMEOUT="60",
        # Storing each state of each task by itself costs more than a small stage does.
        PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE="500",
        PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL="1",
        PREFECT_SERVER_SERVICES_EVENT_PERSISTER_BATCH_SIZE="500",
        PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED="events,flow_runs",
        PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD=str(history_days() * 24 * 3600),
    )


def keeps_warm() -> bool:
    """Whether the worker keeps a process loaded, and commands hand their runs to it."""
    text = os.environ.get("IMIN_WARM", "").strip() or "1"
    if text not in ("0", "1"):
        raise InputError(f"IMIN_WARM must be 0 or 1, not {text!r}.")
    return text == "1"


def history_days() -> int:
    """How long Prefect keeps an ended flow run, with its logs and artifacts."""
    text = os.environ.get("IMIN_UI_HISTORY_DAYS", "").strip() or "90"
    if not re.fullmatch(r"[1-9][0-9]{0,4}", text):
        raise InputError(
            f"IMIN_UI_HISTORY_DAYS must be a whole number from 1 to 99999, not {text!r}."
        )
    return int(text)


def daemon_environment(*, private: bool) -> dict[str, str]:
    """The caller's environment, fit for a process that runs in another folder.

    Settings meant for another Prefect server are left out, and so is the private password.
    """
    history_days(), keeps_warm()  # A wrong value is refused here, not in a daemon's log.
    environment = {
        name: value
        for name, value in (os.environ | _absolute_paths()).items()
        if not (private and _is_for_another_server(name))
    }
    environment["IMIN_HOME"] = str(state_folder().parent)
    if paths := environment.get("PYTHONPATH"):
        folders = (Path(path).absolute() for path in paths.split(os.pathsep))
        kept = (str(folder) for folder in folders if not _shadows_imin(folder))
        environment["PYTHONPATH"] = os.pathsep.join(kept)
    return environment


def _is_for_another_server(name: str) -> bool:
    return name.startswith("PREFECT_") and name not in TELEMETRY_OFF


def _absolute_paths() -> dict[str, str]:
    """The variables that name files, as they must read from another folder."""
    names = ("IMIN_SNAP_MIRROR", "PREFECT_API_SSL_CERT_FILE", "PGSSLROOTCERT", "PGPASSFILE")
    return {
        name: str(Path(path).expanduser().absolute())
        for name in names
        if (path := os.environ.get(name)) and not is_url(path) and path != "system"
    }


def _shadows_imin(folder: Path) -> bool:
    """Whether Prefect's own programs could take a module there for one of imin's."""
    theirs = (folder / name for package in PACKAGES for name in (package, f"{package}.py"))
    return folder.resolve() != source_root() and any(path.exists() for path in theirs)
