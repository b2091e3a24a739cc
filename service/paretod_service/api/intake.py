"""Reading a request, within limits on its size and on the time that it may take to arrive."""

import asyncio
import codecs
from collections.abc import AsyncIterator, Callable, Coroutine
from typing import Any

import pydantic_core
from fastapi import HTTPException, Request, Response
from fastapi.routing import APIRoute
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from paretod.errors import InvalidInput, quote
from paretod_service.api.problems import problem
from paretod_service.importing.documents import check_json_size

MAX_BODY = 64 * 2**20
MAX_HEAD = 2**18

_SILENT_SECONDS = 60


class BoundedHeads(HttpToolsProtocol):
    """uvicorn would read one header for ever, and before any token is checked."""

    _head: int | None = 0  # the bytes so far, or None within a body

    def data_received(self, data: bytes) -> None:
        if self._head is not None:
            self._head += len(data)
        super().data_received(data)
        if (self._head or 0) > MAX_HEAD and not self.transport.is_closing():
            self._refuse(431, f"headers: expected at most {MAX_HEAD // 1024} kB")

    def send_400_response(self, msg: str) -> None:
        self._refuse(400, "expected a request in HTTP/1.1, with an address of at most 64 kB")

    def _refuse(self, status: int, detail: str) -> None:
        refusal = problem(status, detail, {"Connection": "close"})
        headers = b"".join(b"%b: %b\r\n" % header for header in refusal.raw_headers)
        self.transport.write(b"HTTP/1.1 %d \r\n%b\r\n%b" % (status, headers, bytes(refusal.body)))
        self.transport.close()

    def on_headers_complete(self) -> None:
        self._head = None
        super().on_headers_complete()

    def on_message_complete(self) -> None:
        self._head = 0
        super().on_message_complete()


async def chunks_of(request: Request) -> AsyncIterator[bytes]:
    while True:
        try:
            async with asyncio.timeout(_SILENT_SECONDS):
                message = await request.receive()
        except TimeoutError:
            raise HTTPException(408, f"body: nothing more of it came for {_SILENT_SECONDS} s") from None
        if message["type"] == "http.disconnect":
            raise HTTPException(400, "body: the connection closed before its end")
        yield message.get("body", b"")
        if not message.get("more_body"):
            return


async def body_of(request: Request) -> bytes:
    received, stated = bytearray(), int(request.headers.get("content-length", 0))
    if stated <= MAX_BODY:
        async for chunk in chunks_of(request):
            received += chunk
            request.scope["paretod.hold"](len(chunk))
            if len(received) > MAX_BODY:
                break
    if max(stated, len(received)) > MAX_BODY:
        raise HTTPException(413, f"body: expected at most {MAX_BODY // 2**20} MB; send smaller batches")
    return bytes(received)


class _JsonRequest(Request):
    async def body(self) -> bytes:
        if not hasattr(self, "_body"):
            self._body = await body_of(self)
        return self._body

    async def json(self) -> Any:
        """NaN and Infinity are read, since simulators produce them and many JSON writers pass them on."""
        body = (await self.body()).removeprefix(codecs.BOM_UTF8)
        try:
            check_json_size(body)
            return pydantic_core.from_json(body, allow_inf_nan=True)
        except InvalidInput as error:
            raise HTTPException(413, f"body: {error}") from None
        except ValueError as error:
            start = quote(body[:100].decode(errors="replace"))
            raise HTTPException(400, f"body: got {start}, expected JSON in UTF-8 ({error})") from None


class JsonRoute(APIRoute):
    """Takes a body as JSON whatever its Content-Type says, as `curl -d` calls everything a form."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_json(request: Request) -> Response:
            headers = [header for header in request.scope["headers"] if header[0] != b"content-type"]
            request.scope["headers"] = [*headers, (b"content-type", b"application/json")]
            return await handle(_JsonRequest(request.scope, request.receive))

        return handle_json
