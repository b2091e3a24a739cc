"""Who may call: anyone with a token, or, where there is none, any program on this machine but no web page."""

import hmac
import re
from functools import lru_cache, partial
from typing import Any
from urllib.parse import urlsplit

from fastapi import FastAPI, Response
from pydantic import SecretStr
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from paretod_common.errors import quote
from paretod_service.api.errors import problem
from paretod_service.settings import Settings, is_loopback

_OPEN = {"/", "/healthz", "/readyz", "/docs"}
_QUESTIONS = re.compile(r"/(v1/studies|view)/[^/]+/(predict|robustness)")  # which are posted, and change nothing
_READ_ONLY = (b"paretod-access", b"read")  # tells the dashboard to leave out its buttons


class Access:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._token, self._read_token = settings.token, settings.read_token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers, refusal = Headers(scope=scope), None
        scheme, _, given = headers.get("authorization", "").partition(" ")
        given = given.strip() if scheme.lower() == "bearer" else ""
        if self._token is None:
            refusal = _check_origin(headers.get("host", "localhost"), headers.get("origin"))
        elif _is(given, self._read_token):
            refusal, send = _check_reading(scope), partial(_send_marked, send)
        elif not _is(given, self._token) and not _is_open(scope["path"]):
            got = "a wrong token" if given else "no token"
            detail = f"Authorization: got {got}, expected Bearer and the server's token (PARETOD_TOKEN)"
            refusal = problem(401, detail, headers={"WWW-Authenticate": "Bearer"})
        await (refusal or self._app)(scope, receive, send)


def _is(given: str, token: SecretStr | None) -> bool:
    return token is not None and hmac.compare_digest(given.encode("latin-1"), token.get_secret_value().encode())


def _is_open(path: str) -> bool:
    """Whether a path needs no token, since it says nothing about any study."""
    return path in _OPEN or path.startswith("/static/")


def _check_reading(scope: Scope) -> Response | None:
    if scope["method"] in ("GET", "HEAD") and not scope["path"].startswith("/v1/backup"):
        return None
    if scope["method"] == "POST" and _QUESTIONS.fullmatch(scope["path"]):
        return None
    return problem(
        403, "Authorization: got the read-only token, expected the server's own for this (PARETOD_TOKEN)"
    )


async def _send_marked(send: Send, message: Message) -> None:
    await send({**message, "headers": [*message["headers"], _READ_ONLY]} if "headers" in message else message)


@lru_cache(64)
def _check_origin(host: str, origin: str | None) -> Response | None:
    """Refuse web pages. A foreign Host is DNS rebinding, and a foreign Origin is any other page."""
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
