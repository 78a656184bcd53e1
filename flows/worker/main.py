"""The worker, in the foreground: it offers the deployments and runs what the UI asks for."""

import asyncio
import os
import time
from collections.abc import Sequence

from flows.service import control, settings
from imin_core.errors import InputError
from imin_launcher import loading_code

_WAIT_SECONDS = 300


def serve() -> None:
    address = _load_prefect()
    with loading_code():
        from flows.worker.deployments import serve_deployments

    deadline = time.monotonic() + _WAIT_SECONDS
    while not control.is_healthy(address) and time.monotonic() < deadline:
        time.sleep(0.5)
    if not address.private:
        control.check_outside(address)
    asyncio.run(serve_deployments(on_alive=control.announce_worker))


def keep_warm(deployments: Sequence[str]) -> None:
    stamps = control.code_stamps()  # Before the code is loaded.
    _load_prefect(PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL="WARNING")  # The UI has the whole log.
    with loading_code():
        from flows.worker.warm import serve_warm
    serve_warm(deployments, stamps)


def _load_prefect(**variables: str) -> settings.Address:
    address = settings.current_address()
    if address is None:
        raise InputError("The worker needs a Prefect server. Set PREFECT_API_URL to its address.")
    os.chdir(settings.state_folder())  # No file of the user's can shadow a package there.
    settings.load_prefect(address, **variables)
    return address
