"""Who may call what. On a server with no token, any program on this machine may do anything, but no web page."""

import hmac
import logging
import re
from functools import lru_cache
from typing import Any
from urllib.parse import urlsplit

from fastapi import FastAPI
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from paretod_client.records import Role
from paretod_common.errors import quote
from paretod_service.api.errors import problem_of
from paretod_service.callers import CALLER, EVERY_NAME, Caller
from paretod_service.errors import Forbidden, ServiceError, Unauthenticated
from paretod_service.settings import Settings, is_loopback
from paretod_service.storage.tokens import PREFIX, TokenStore

FROM_THE_FOLDER = "is_from_the_folder"
"""In the state of a connection to the data folder's socket. Whoever can open that can open the storage too."""

_OPEN = re.compile(r"/|/healthz|/readyz|/docs|/static/.*")  # which say nothing about any study
_STUDY, _NAMED = r"/v1/studies/(?P<name>[^/]+)", r"/(v1/studies|v1/campaigns|view)/(?P<name>[^/]+)"
# The first that fits gives the least role, in the study or campaign that the path names. A path with no name is
# about them all, unless its route filters by itself. What fits none needs an admin of everything.
_ROLES: list[tuple[re.Pattern[str], Role]] = [
    (re.compile(rf"POST {_STUDY}/(ask|tell|heartbeat|progress|release|compare)"), "worker"),
    (re.compile(rf"(GET|HEAD) {_NAMED}(/.*)?", re.DOTALL), "reader"),
    (re.compile(rf"POST {_NAMED}/(predict|robustness)"), "reader"),
    (re.compile(rf"(PUT|DELETE) {_STUDY}/trials/[^/]+/files(/.*)?", re.DOTALL), "worker"),
    (re.compile(rf"\w+ {_NAMED}(/.*)?", re.DOTALL), "admin"),
    (re.compile(r"(GET|HEAD) /(?P<filters>v1/(studies|campaigns|algorithms|problems)|openapi\.json)"), "reader"),
    (re.compile(r"POST /v1/(?P<filters>studies)"), "worker"),
    (re.compile(r"POST /v1/(?P<filters>campaigns)"), "admin"),
    (re.compile(r"(GET|HEAD) /metrics"), "reader"),
]
_NOBODY = Caller(None, "reader", ())
_READ_ONLY = (b"paretod-access", b"read")  # tells the dashboard to leave out its buttons

log = logging.getLogger(__name__)


class Access:
    def __init__(self, app: ASGIApp, settings: Settings, tokens: TokenStore) -> None:
        self._app, self._tokens = app, tokens
        own = (settings.token, Caller("(server token)")), (settings.read_token, Caller("(read token)", "reader"))
        self._own = [(secret.get_secret_value().encode(), caller) for secret, caller in own if secret]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, caller = f"{scope['method']} {scope['path']}", _NOBODY
        role, name = _needed(request)

        async def send_marked(message: Message) -> None:
            if "headers" in message and caller.name and not caller.has("admin"):
                message = {**message, "headers": [*message["headers"], _READ_ONLY]}
            if caller.name and role == "admin" and request != "GET /v1/tokens" and message.get("status", 400) < 300:
                log.info("%s by %s", quote(request, 300), caller.name)
            await send(message)

        try:
            headers = Headers(scope=scope)
            if not self._own:
                _check_origin(scope["scheme"], headers.get("host", "localhost"), headers.get("origin"))
            if not _OPEN.fullmatch(scope["path"]):
                caller = await self._identify(headers.get("authorization", ""), FROM_THE_FOLDER in scope["state"])
                caller.require(role, name)
        except ServiceError as refusal:
            return await problem_of(refusal)(scope, receive, send_marked)
        CALLER.set(caller)
        return await self._app(scope, receive, send_marked if caller.name else send)

    async def _identify(self, authorization: str, is_owner: bool) -> Caller:
        scheme, _, given = authorization.partition(" ")
        given = given.strip() if scheme.lower() == "bearer" else ""
        for secret, caller in self._own:
            if hmac.compare_digest(given.encode("latin-1"), secret):
                return caller
        if given.startswith(PREFIX) and (token := await self._tokens.find(given)):
            return Caller(token.name, token.role, tuple(token.studies))
        if is_owner or not (self._own or given.startswith(PREFIX)):
            return Caller("(data folder)" if self._own else None)
        got = "a wrong token, or one that is revoked" if given else "no token"
        raise Unauthenticated(
            f"Authorization: got {got}, expected Bearer and a token of this server (PARETOD_TOKEN)"
        )


def _needed(request: str) -> tuple[Role, str | None]:
    """The arguments for `Caller.require`."""
    for pattern, role in _ROLES:
        if found := pattern.fullmatch(request):
            parts = found.groupdict()
            return role, None if "filters" in parts else parts.get("name", EVERY_NAME)
    return "admin", EVERY_NAME


@lru_cache(64)
def _check_origin(scheme: str, host: str, origin: str | None) -> None:
    """Refuse web pages. A foreign Host is DNS rebinding, and a foreign Origin is any other page."""
    try:
        local = is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        local = False
    if not local:
        raise Forbidden(f"Host: got {quote(host)}, expected localhost, since this server has no token")
    if origin not in (None, f"{scheme}://{host}"):
        raise Forbidden(f"Origin: got {quote(origin)}, expected this server's own, since it has no token")


def document_token(app: FastAPI) -> None:
    """Give the OpenAPI page its Authorize button."""
    plain = app.openapi

    def openapi() -> dict[str, Any]:
        document = plain()
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        document["security"] = [{"token": []}, {}]
        return document

    app.openapi = openapi  # type: ignore[method-assign]
