"""The Prefect server, in the foreground."""

import os
import re
import socket
from contextlib import suppress
from pathlib import Path

from flows.service import settings
from flows.service.busy_retry import RetryWhenBusy
from imin_core.errors import IminError, InputError
from imin_launcher import loading_code


def serve_private(listener: socket.socket) -> None:
    address = settings.private_address()
    assert address is not None
    _serve(listener, address.login, address.ui_url)


def serve_shared(host: str, port: int) -> None:
    """Serve a lab, with the password and the database that the environment names."""
    login = os.environ.get("PREFECT_API_AUTH_STRING", "")
    if not login.partition(":")[2]:
        raise InputError("The server needs a login. Set PREFECT_API_AUTH_STRING to user:password.")
    settings.check_login(login, "PREFECT_API_AUTH_STRING")
    try:
        listener = socket.create_server((host, port))
    except OSError as error:
        raise IminError(
            f"Cannot listen on {host}:{port}: {error.strerror}. Choose another --host or --port."
        ) from None
    origin = os.environ.get("PREFECT_UI_URL") or f"http://{settings.LOOPBACK}:{port}"
    _serve(listener, login, origin.rstrip("/"))


def _serve(listener: socket.socket, login: str, origin: str) -> None:
    settings.configure_server(login, origin)
    os.chdir(settings.state_folder())  # Prefect reads settings from the working folder.
    with loading_code():
        import uvicorn
        from prefect.server.api.server import create_app

        app = create_app(final=True)
    _mend_page(settings.state_folder() / "ui" / "v2" / "index.html")
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    config = uvicorn.Config(RetryWhenBusy(app), log_level="warning", timeout_graceful_shutdown=3)
    uvicorn.Server(config).run(sockets=[listener])


def _mend_page(index: Path) -> None:
    """Put `page.js` into this server's own copy of the UI, in place of an earlier one."""
    script = Path(__file__).with_name("page.js").read_text("utf-8")
    with suppress(OSError):  # The UI is switched off, or the disk is full.
        page = re.sub(r'(?s)<script id="imin">.*?</script>', "", index.read_text("utf-8"))
        mended = page.replace("</head>", f'<script id="imin">{script}</script></head>')
        settings.write_private(index, mended)
