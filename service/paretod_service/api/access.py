"""Who may call: anyone with the token, or, where there is none, any program on this machine but no web page."""

import hmac
from functools import lru_cache
from typing import Any
from urllib.parse import urlsplit

from fastapi import FastAPI, Response
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from paretod.errors import quote
from paretod_service.api.problems import problem
from paretod_service.settings import is_loopback

_OPEN = {"/", "/healthz", "/readyz", "/docs", "/openapi.json"}


class Access:
    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app = app
        self._token = token and token.encode()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(scope=scope)
        if self._token:
            refusal = None if _is_open(scope["path"]) else _check_token(headers, self._token)
        else:
            refusal = _check_origin(headers.get("host", "localhost"), headers.get("origin"))
        await (refusal or self._app)(scope, receive, send)


def _is_open(path: str) -> bool:
    """These say nothing about any study."""
    return path in _OPEN or path.startswith("/static/")


def _check_token(headers: Headers, token: bytes) -> Response | None:
    scheme, _, given = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer" and hmac.compare_digest(given.strip().encode("latin-1"), token):
        return None
    got = "a wrong token" if given else "no token"
    detail = f"Authorization: got {got}, expected Bearer and the server's token (PARETOD_TOKEN)"
    return problem(401, detail, headers={"WWW-Authenticate": "Bearer"})


@lru_cache(64)
def _check_origin(host: str, origin: str | None) -> Response | None:
    """A foreign Host is a page that has pointed its own name at loopback. A foreign Origin is any other page."""
    try:
        local = is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        local = False
    if not local:
        return problem(403, f"Host: got {quote(host)}, expected localhost, since this server has no token")
    if origin not in (None, f"http://{host}"):
        return problem(403, f"Origin: got {quote(origin)}, expected this server's own, since it has no token")
    return None


def document_token(app: FastAPI) -> None:
    """Give the OpenAPI page its Authorize button."""
    plain = app.openapi

    def openapi() -> dict[str, Any]:
        document = plain()
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        document["security"] = [{"token": []}, {}]
        return document

    app.openapi = openapi  # type: ignore[method-assign]
