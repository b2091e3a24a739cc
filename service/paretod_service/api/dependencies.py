"""What the routes share: their common parameters, the application layer, and writing JSON."""

from typing import Annotated, cast

import orjson
from fastapi import Header, Path, Request, Response

from paretod_service.storage.redis_client import RedisClient
from paretod_service.studies.commands import StudyCommands
from paretod_service.studies.queries import StudyQueries
from paretod_service.trial_files.keeping import TrialFiles

LONGEST_KEY = 255

Name = Annotated[str, Path(description="The study's name.", examples=["beam"])]
Key = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=LONGEST_KEY,
        description="Any unique text. A repeat with the same key gets the same reply, for a day at least.",
    ),
]


def commands(request: Request) -> StudyCommands:
    return cast(StudyCommands, request.app.state.commands)


def queries(request: Request) -> StudyQueries:
    return cast(StudyQueries, request.app.state.queries)


def trial_files(request: Request) -> TrialFiles:
    return cast(TrialFiles, request.app.state.files)


def storage(request: Request) -> RedisClient:
    return cast(RedisClient, request.app.state.storage)


def as_json(document: object, status: int = 200) -> Response:
    """Routes declare their reply's type for the OpenAPI page, and skip validating it again."""
    return Response(
        document if isinstance(document, bytes) else orjson.dumps(document), status, None, "application/json"
    )
