"""The worker, in the foreground: it offers the deployments and runs what the UI asks for."""

import asyncio
import os
import time
from functools import partial

from flows.service import control, settings
from imin_core.errors import InputError
from imin_launcher import loading_code

_WAIT_SECONDS = 300


def serve() -> None:
    address = _load_prefect()
    with loading_code():
        from flows.worker.deployments import serve_deployments

    asyncio.run(serve_deployments(partial(_await_server, address), control.announce_worker))


def keep_warm(worker: int) -> None:
    stamps = control.code_stamps()  # Before the code is loaded.
    _load_prefect(PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL="WARNING")  # The UI has the whole log.
    with loading_code():
        from flows.worker.warm import serve_warm
    serve_warm(worker, stamps)


async def _await_server(address: settings.Address) -> None:
    deadline = time.monotonic() + _WAIT_SECONDS
    while not control.is_healthy(address) and time.monotonic() < deadline:
        await asyncio.sleep(0.2)
    if not address.private:
        control.check_outside(address)


def _load_prefect(**variables: str) -> settings.Address:
    address = settings.current_address()
    if address is None:
        raise InputError("The worker needs a Prefect server. Set PREFECT_API_URL to its address.")
    os.chdir(settings.state_folder())  # No file of the user's can shadow a package there.
    settings.load_prefect(address, **variables)
    return address
