"""What the routes share: their common parameters, reaching the coordinator, and writing JSON."""

from typing import Annotated

import orjson
from fastapi import Header, Path, Request, Response

from paretod_service.studies.manager import StudyManager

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


def coordinator_of(request: Request) -> StudyManager:
    coordinator: StudyManager = request.app.state.coordinator
    return coordinator


def as_json(document: object, status: int = 200) -> Response:
    """Routes declare their reply's type for the OpenAPI page, and skip validating it again."""
    return Response(
        document if isinstance(document, bytes) else orjson.dumps(document), status, None, "application/json"
    )
