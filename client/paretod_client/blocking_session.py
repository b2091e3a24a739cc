"""A session whose coroutines never suspend."""

import concurrent.futures
import threading
import time
from collections.abc import Collection, Coroutine, Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import IO, Any, TypeVar, cast

import httpx

from paretod_client.direct import DirectTransport
from paretod_client.errors import Unavailable, refusal
from paretod_client.session import Session, problem_of

_T = TypeVar("_T")

_SMALL_BODY = 2**16
_STREAM_TIMEOUT = httpx.Timeout(600, connect=10)


def run(work: Coroutine[Any, Any, _T]) -> _T:
    """The result of a coroutine that awaits only a `BlockingSession`, and so needs no event loop."""
    try:
        work.send(None)
    except StopIteration as end:
        return cast(_T, end.value)
    raise AssertionError("a blocking call was suspended")


class BlockingSession(Session):
    """Sends and waits in the calling thread."""

    _transport_type = httpx.HTTPTransport

    def _connect(self, **options: Any) -> object:
        self.http, self._direct = httpx.Client(**options), None
        if self.address and not self._proxy and not (address := httpx.URL(self._origin)).userinfo:
            self._direct = DirectTransport(address, self.socket, options["verify"] or None)
        return self.http, self._direct

    async def _transmit(self, request: httpx.Request) -> httpx.Response:
        if self._direct and int(request.headers.get("Content-Length", 0)) < _SMALL_BODY:
            if self.closed:
                raise RuntimeError("the client is closed")
            request.read()
            return self._direct.handle_request(request)
        return self.http.send(request)

    def disconnect(self) -> None:
        self.http.close()
        if self._direct:
            self._direct.close()

    async def wait(self, seconds: float, futures: Collection[Future[Any]] = ()) -> None:
        if futures:
            concurrent.futures.wait(futures, seconds, concurrent.futures.FIRST_COMPLETED)
        else:
            time.sleep(seconds)

    def start(self, work: Coroutine[Any, Any, None]) -> None:
        def until_closed() -> None:
            with suppress(RuntimeError):  # the answer to a client that has just been closed
                run(work)

        threading.Thread(target=until_closed, name="paretod-leases", daemon=True).start()

    @contextmanager
    def streaming(
        self, method: str, path: str, body: IO[bytes] | None = None, query: Mapping[str, Any] | None = None
    ) -> Iterator[httpx.Response]:
        """For a body or a reply that is too large for memory. It is tried once."""
        headers = self._headers | {"Content-Type": "application/octet-stream"}
        try:
            with self.http.stream(
                method,
                f"{self._origin}/v1{path}",
                content=body,
                params=query,
                headers=headers,
                timeout=_STREAM_TIMEOUT,
            ) as response:
                if not response.is_success:
                    response.read()
                    raise refusal(problem_of(response))
                yield response
        except httpx.RequestError as error:
            raise Unavailable(self._unreachable(error)) from None
