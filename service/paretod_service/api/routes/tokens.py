"""Routes that create, list and revoke named tokens."""

import re
import time
from datetime import UTC, datetime
from typing import Annotated, cast

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import AfterValidator, Field
from typing_extensions import TypedDict

from paretod.validation import Model
from paretod_client.records import Role
from paretod_client.text import did_you_mean
from paretod_common.errors import quote, unexpected
from paretod_service.api.body_limits import JsonRoute
from paretod_service.api.dependencies import as_json
from paretod_service.callers import CALLER, EVERY_NAME
from paretod_service.errors import Conflict
from paretod_service.storage.tokens import StoredToken, TokenStore

router = APIRouter(prefix="/tokens", tags=["tokens"], route_class=JsonRoute)


def _check_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w.@-]{0,99}", name):
        raise unexpected(name, "up to 100 letters, digits and any of . @ _ -, starting with a letter or digit")
    return name


def _check_pattern(pattern: str) -> str:
    if not (0 < len(pattern) <= 200 and pattern.isprintable()) or "," in pattern or pattern != pattern.strip():
        raise unexpected(pattern, 'one name, or one pattern such as "wing-*"')
    return pattern


class NewToken(Model):
    name: Annotated[str, AfterValidator(_check_name)] = Field(
        description="Whose it is. Changes are signed with it."
    )
    role: Role = Field(description="A reader looks, a worker also runs trials, and an admin does everything.")
    studies: list[Annotated[str, AfterValidator(_check_pattern)]] = Field(
        [EVERY_NAME],
        min_length=1,
        max_length=100,
        description='The names of the studies and campaigns that it is for, with * and ? as in "wing-*".',
    )


class TokenView(TypedDict):
    name: str
    role: Role
    studies: list[str]
    created: datetime
    created_by: str | None


class CreatedToken(TokenView):
    token: str
    """It is shown only this once."""


class TokenList(TypedDict):
    tokens: list[TokenView]


@router.post("", status_code=201, response_model=CreatedToken)
async def create_token(body: NewToken, request: Request) -> Response:
    """Make a token. Only its hash is stored. A name that is taken gets 409."""
    token = StoredToken(body.name, body.role, body.studies, time.time(), CALLER.get().name)
    if (secret := await _store(request).create(token)) is None:
        raise Conflict(f"a token is named {quote(body.name)} already; revoke it first, or choose another name")
    return as_json(CreatedToken(**_view(token), token=secret), 201)


@router.get("", response_model=TokenList)
async def list_tokens(request: Request) -> Response:
    """Every named token, by name, without its secret."""
    return as_json(TokenList(tokens=[*map(_view, sorted((await _store(request).all()).values()))]))


@router.delete("/{name}", status_code=204)
async def revoke_token(name: str, request: Request) -> None:
    """Refuse a token from now on. Other servers on the same Redis do so within a second."""
    digests = {token.name: digest for digest, token in (await _store(request).all()).items()}
    if name not in digests:
        raise HTTPException(404, f"there is no token named {quote(name)}{did_you_mean(name[:200], digests)}")
    await _store(request).revoke(digests[name])


def _store(request: Request) -> TokenStore:
    return cast(TokenStore, request.app.state.tokens)


def _view(token: StoredToken) -> TokenView:
    return {
        "name": token.name,
        "role": token.role,
        "studies": token.studies,
        "created": datetime.fromtimestamp(token.created, UTC),
        "created_by": token.created_by,
    }
