"""How much is served at once. What is beyond that is turned away at once, so that the rest stays quick."""

import math
import time
from collections import Counter

from fastapi import HTTPException, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from paretod_service import metrics
from paretod_service.api.errors import RETRY, problem

MAX_HELD_BYTES = 256 * 2**20
"""Of the bodies of all requests together."""

_SMALL_BODY = 2**16  # is always taken
_STUDY_FRACTION = 0.75  # so that a slow study leaves room for the others
_RETURNS_PER_SECOND, _LONGEST_WAIT = 500, 20
_ALWAYS_SERVED = ("/healthz", "/readyz", "/metrics")


class _Gate:
    def __init__(self, app: ASGIApp, max_requests: int) -> None:
        self._app = app
        self._max_requests = max_requests
        self._last_return = 0.0

    def _limit(self, path: str) -> int:
        """Heartbeats have more room, since to lose them would waste simulations."""
        return self._max_requests * (2 if path.endswith("/heartbeat") else 1)

    def _shed(self, status: int, why: str) -> Response:
        """A refusal. Its Retry-After grows with the crowd, or refusing would leave no time for serving."""
        now = time.monotonic()
        self._last_return = min(max(self._last_return, now) + 1 / _RETURNS_PER_SECOND, now + _LONGEST_WAIT)
        seconds = math.ceil(self._last_return - now)
        return problem(status, f"{why}; try again in {seconds} s", {"Retry-After": str(seconds)})


class Admission(_Gate):
    """The limits of the whole server."""

    def __init__(self, app: ASGIApp, max_requests: int) -> None:
        super().__init__(app, max_requests)
        self._requests = self._bytes = 0
        metrics.IN_FLIGHT.set_function(lambda: self._requests)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started, status, held = time.perf_counter(), 500, 0

        def hold(size: int) -> None:
            nonlocal held
            held, self._bytes = held + size, self._bytes + size
            if self._bytes > MAX_HELD_BYTES and held > _SMALL_BODY:
                raise HTTPException(503, "the server is reading too many large bodies; try again", RETRY)

        async def send_noting_status(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        path, scope["paretod.hold"], answer = scope["path"], hold, self._app
        if self._requests >= self._limit(path) and path not in _ALWAYS_SERVED:
            answer = self._shed(503, f"the server has {self._requests} requests under way")
        self._requests += 1
        try:
            await answer(scope, receive, send_noting_status)
        finally:
            self._requests, self._bytes = self._requests - 1, self._bytes - held
            route = getattr(scope.get("route"), "name", "none")
            metrics.REQUESTS.labels(route, status).observe(time.perf_counter() - started)


class StudyAdmission(_Gate):
    """Each study's share. Only those who may use a study take a part of it, or hear that it is busy."""

    def __init__(self, app: ASGIApp, max_requests: int) -> None:
        super().__init__(app, max_requests)
        self._requests = Counter[str | None]()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        path, answer = scope["path"], self._app
        study = path.split("/", 4)[3] if path.startswith("/v1/studies/") else None
        if study is not None and self._requests[study] >= _STUDY_FRACTION * self._limit(path):
            answer = self._shed(429, f"this study has {self._requests[study]} requests under way")
        self._requests[study] += 1
        try:
            await answer(scope, receive, send)
        finally:
            self._requests[study] -= 1
            if not self._requests[study]:
                del self._requests[study]
