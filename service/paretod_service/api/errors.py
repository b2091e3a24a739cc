"""Errors as RFC 9457 problem documents."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

import orjson
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Receive, Scope, Send

from paretod.validation import faults_of
from paretod_common.errors import InvalidInput, quote
from paretod_service.errors import ServiceError

MEDIA_TYPE = "application/problem+json"
RETRY = {"Retry-After": "1"}

_FAULT = {
    "type": "object",
    "properties": {
        "path": {"type": "array", "items": {"type": ["string", "integer"]}},
        "message": {"type": "string"},
    },
}
_SCHEMA = {
    "title": "Problem",
    "type": "object",
    "required": ["type", "title", "status", "detail"],
    "properties": {
        "type": {"type": "string"},
        "title": {"type": "string"},
        "status": {"type": "integer"},
        "detail": {"type": "string", "examples": ['variables.height.low: got "0.1", expected a number']},
        "errors": {
            "type": "array",
            "items": _FAULT,
            "description": "Each fault of a 422, with its field's path.",
        },
    },
}
RESPONSES: dict[int | str, dict[str, Any]] = {
    status: {"description": description, "content": {MEDIA_TYPE: {"schema": _SCHEMA}}}
    for status, description in {
        "4XX": "Refused, and nothing was changed. Repeat it after a 408 or a 429.",
        "5XX": "A 503 passes: repeat the request after `Retry-After` seconds.",
    }.items()
}

log = logging.getLogger(__name__)


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None, **members: object) -> Response:
    document = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status, "detail": detail}
    return Response(orjson.dumps(document | members), status, headers, MEDIA_TYPE)


def problem_of(error: ServiceError) -> Response:
    return problem(error.status, str(error), {401: {"WWW-Authenticate": "Bearer"}, 503: RETRY}.get(error.status))


def install(app: FastAPI) -> None:
    for kind in (InvalidInput, RequestValidationError, ServiceError, HTTPException, Exception):
        app.add_exception_handler(kind, _answer)
    app.add_middleware(_breaking_off)


def _breaking_off(app: ASGIApp) -> ASGIApp:
    """A reply that has begun can only break off. If the service knows why, that needs no traceback."""

    async def answer(scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await app(scope, receive, send)
        except RuntimeError as error:  # Starlette's, when it is too late for a handler
            if not isinstance(error.__cause__, ServiceError):
                raise
            log.warning("the reply to %s broke off: %s", quote(scope["path"]), error.__cause__)

    return answer


async def _answer(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        # FastAPI starts each path with where the field was: body, query or header.
        error = InvalidInput(*faults_of({**each, "loc": each["loc"][1:] or each["loc"]} for each in error.errors()))
    if isinstance(error, InvalidInput):
        return problem(422, str(error), errors=[fault._asdict() for fault in error.faults])
    if isinstance(error, ServiceError):
        return problem_of(error)
    if not isinstance(error, HTTPException):
        return problem(500, "the server failed on this request, and changed nothing; its log has the cause")
    if error.status_code in (404, 405):
        detail = f"there is no route {request.method} {quote(request.scope['path'])}; see /docs"
        return problem(error.status_code, detail, error.headers)
    return problem(error.status_code, error.detail, error.headers)
