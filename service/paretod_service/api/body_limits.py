"""Reading a request's body, within limits on its size and on the time that it may take to arrive."""

import asyncio
import codecs
from collections.abc import AsyncIterator, Callable, Coroutine
from typing import Any, get_type_hints

import pydantic_core
from fastapi import HTTPException, Request, Response
from fastapi.routing import APIRoute
from pydantic import TypeAdapter, ValidationError

from paretod_common.errors import InvalidInput, quote
from paretod_service.api.dependencies import LONGEST_KEY
from paretod_service.importing.documents import check_json_size

MAX_BODY = 64 * 2**20
MAX_DEPTH = 200  # the parser's own limit

BINARY = {"schema": {"type": "string", "format": "binary"}}
BINARY_BODY = {"required": True, "content": {"application/octet-stream": BINARY}}
"""For the OpenAPI page, of a body that is read with `chunks_of`."""

_SILENT_SECONDS = 60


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
        if "paretod.body" not in self.scope:
            self.scope["paretod.body"] = await body_of(self)
        read: bytes = self.scope["paretod.body"]
        return read

    async def json(self) -> Any:
        """The parsed body, with NaN and Infinity, which simulators produce and many JSON writers pass on."""
        body = (await self.body()).removeprefix(codecs.BOM_UTF8)
        try:
            check_json_size(body)
            return pydantic_core.from_json(body, allow_inf_nan=True)
        except InvalidInput as error:
            raise HTTPException(413, f"body: {error}") from None
        except ValueError as error:
            if "recursion limit" in str(error):
                raise HTTPException(400, f"body: expected JSON nested at most {MAX_DEPTH} levels deep") from None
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


class QuickRoute(JsonRoute):
    """For an endpoint of `name`, `body`, `request` and `key`. FastAPI is slow to gather those, so it only gets
    the requests that have to be refused."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        bodies = TypeAdapter[Any](get_type_hints(self.endpoint)["body"])

        async def handle_quickly(given: Request) -> Response:
            request, key = _JsonRequest(given.scope, given.receive), given.headers.get("idempotency-key")
            await request.body()
            try:
                body = bodies.validate_python(await request.json())
            except (ValidationError, HTTPException):
                return await handle(request)
            if key is not None and not 1 <= len(key) <= LONGEST_KEY:
                return await handle(request)
            reply: Response = await self.endpoint(
                name=request.path_params["name"], body=body, request=request, key=key
            )
            return reply

        return handle_quickly
