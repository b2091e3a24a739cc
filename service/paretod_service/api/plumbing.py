"""What the routes share: reading JSON, reaching the coordinator, and writing JSON."""

import codecs
from collections.abc import Callable, Coroutine
from typing import Annotated, Any

import orjson
import pydantic_core
from fastapi import Header, HTTPException, Path, Request, Response
from fastapi.routing import APIRoute

from paretod.errors import quote
from paretod_service.studies.coordinator import Coordinator

MAX_BODY = 64 * 2**20

Name = Annotated[str, Path(description="The study's name.", examples=["beam"])]
Key = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="Any unique text. A repeat with the same key gets the same reply, for a day at least.",
    ),
]


async def body_of(request: Request) -> bytes:
    received = bytearray()
    async for chunk in request.stream():
        received += chunk
        if len(received) > MAX_BODY:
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
            return pydantic_core.from_json(body, allow_inf_nan=True)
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


def coordinator_of(request: Request) -> Coordinator:
    coordinator: Coordinator = request.app.state.coordinator
    return coordinator


def as_json(document: object, status: int = 200) -> Response:
    """Routes declare their reply's type for the OpenAPI page, and skip validating it again."""
    return Response(
        document if isinstance(document, bytes) else orjson.dumps(document), status, None, "application/json"
    )
