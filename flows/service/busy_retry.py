"""Repeats a request that the Prefect server refused because its database was busy.

Two writes that meet in SQLite give one of them a 503, after its transaction is undone. Prefect's
Python clients then try again, but the UI shows an error and drops the form.
"""

from collections import deque
from collections.abc import Awaitable, Callable, MutableMapping
from http import HTTPStatus
from typing import Any

import tenacity

Message = MutableMapping[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]
App = Callable[[Message, Receive, Send], Awaitable[None]]

_ATTEMPTS = 10
_PAUSE = tenacity.wait_random_exponential(0.05, max=1)  # By chance, so that rivals part.


class _Busy(Exception):
    pass


class RetryWhenBusy:
    """Wraps an ASGI app."""

    def __init__(self, app: App) -> None:
        self._app = app

    async def __call__(self, scope: Message, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        heard: list[Message] = []
        async for attempt in tenacity.AsyncRetrying(
            retry=tenacity.retry_if_exception_type(_Busy), wait=_PAUSE
        ):
            with attempt:
                is_last = attempt.retry_state.attempt_number == _ATTEMPTS
                answer = self._app if is_last else self._answer_unless_busy
                await answer(dict(scope), _replaying(heard, receive), send)

    async def _answer_unless_busy(self, scope: Message, receive: Receive, send: Send) -> None:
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
        if refused:
            raise _Busy


def _replaying(heard: list[Message], receive: Receive) -> Receive:
    """What earlier attempts heard, and then the rest. Nothing is read before the app asks."""
    again = deque(heard)

    async def replay() -> Message:
        if again:
            return again.popleft()
        heard.append(message := await receive())
        return message

    return replay
