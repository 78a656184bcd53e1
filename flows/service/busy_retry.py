"""Repeats a request that the Prefect server refused because its database was busy.

Two writes that meet in SQLite give one of them a 503, after its transaction is undone. Prefect's
Python clients then try again, but the UI shows an error and drops the form.
"""

import asyncio
import random
from collections import deque
from collections.abc import Awaitable, Callable, MutableMapping
from http import HTTPStatus
from typing import Any

Message = MutableMapping[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]
App = Callable[[Message, Receive, Send], Awaitable[None]]

_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.0, 1.0, 1.0, 1.0)  # Most seconds; by chance, so rivals part.


class RetryWhenBusy:
    """Wraps an ASGI app."""

    def __init__(self, app: App) -> None:
        self._app = app

    async def __call__(self, scope: Message, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        heard: list[Message] = []
        for pause in _PAUSES:
            if await self._is_answered(dict(scope), _replaying(heard, receive), send):
                return
            await asyncio.sleep(random.uniform(0, pause))
        await self._app(scope, _replaying(heard, receive), send)

    async def _is_answered(self, scope: Message, receive: Receive, send: Send) -> bool:
        refused = False

        async def send_unless_refused(message: Message) -> None:
            nonlocal refused
            refused = refused or message.get("status") == HTTPStatus.SERVICE_UNAVAILABLE
            if not refused:
                await send(message)

        try:
            await self._app(scope, receive, send_unless_refused)
        except Exception:  # The app raises the database's error after it has answered.
            if not refused:
                raise
        return not refused


def _replaying(heard: list[Message], receive: Receive) -> Receive:
    """What earlier attempts heard, and then the rest. Nothing is read before the app asks."""
    again = deque(heard)

    async def replay() -> Message:
        if again:
            return again.popleft()
        heard.append(message := await receive())
        return message

    return replay
