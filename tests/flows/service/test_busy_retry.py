"""A request that met a busy database is repeated by the server."""

import asyncio

import httpx
import pytest
from starlette.applications import Starlette
from starlette.responses import Response
from starlette.routing import Route

from flows.service import busy_retry


@pytest.mark.parametrize(("refusals", "status", "calls"), [(0, 200, 1), (2, 200, 3), (9, 503, 4)])
def test_only_the_last_answer_reaches_the_client(refusals, status, calls, monkeypatch):
    monkeypatch.setattr(busy_retry, "_ATTEMPTS", 4)
    bodies = []

    async def write(request):
        bodies.append(await request.body())
        if len(bodies) <= refusals:
            raise OSError("database is locked")
        return Response("stored")

    async def parts():
        yield b"a "
        yield b"form"

    async def post():
        app = Starlette(
            routes=[Route("/", write, methods=["POST"])],
            exception_handlers={Exception: lambda *_: Response("busy", 503)},
        )
        transport = httpx.ASGITransport(busy_retry.RetryWhenBusy(app), raise_app_exceptions=False)
        async with httpx.AsyncClient(transport=transport) as client:
            return await client.post("http://127.0.0.1/", content=parts())

    response = asyncio.run(post())
    assert (response.status_code, response.text) == (status, "stored" if status == 200 else "busy")
    assert bodies == [b"a form"] * calls
