"""The route that takes in earlier results."""

import hashlib
from typing import Annotated

import orjson
from fastapi import APIRouter, Query, Request, Response

from paretod.study import Study
from paretod.study.imports import ImportedResult
from paretod_service.api.bodies import ImportQuery
from paretod_service.api.body_limits import body_of
from paretod_service.api.dependencies import Key, Name, as_json, coordinator_of
from paretod_service.api.views import studies as views
from paretod_service.errors import Conflict
from paretod_service.importing import read_file
from paretod_service.importing.documents import EarlierTrial
from paretod_service.spreadsheets import XLSX
from paretod_service.studies.actor import Idempotency
from paretod_service.studies.manager import StudyManager
from paretod_service.thread_pools import FILES

router = APIRouter(prefix="/studies/{name}", tags=["results"])

_TRIALS = {"type": "array", "items": EarlierTrial.model_json_schema()}
_EXAMPLE = {"params": {"height": 1.25, "steel": "S355"}, "values": {"cost": 3.1, "sag": 0.88, "stress": 212}}
_BODY = {
    "required": True,
    "content": {
        "application/json": {
            "schema": {"type": "object", "required": ["trials"], "properties": {"trials": _TRIALS}},
            "example": {"trials": [_EXAMPLE]},
        },
        "text/csv": {"schema": {"type": "string"}},
        XLSX: {"schema": {"type": "string", "format": "binary"}},
    },
}


@router.post("/import", response_model=views.ImportReply, openapi_extra={"requestBody": _BODY})
async def import_results(
    name: Name, query: Annotated[ImportQuery, Query()], request: Request, key: Key = None
) -> Response:
    """Add earlier results from JSON, CSV or xlsx, at no cost to the budget. Importing twice adds nothing.

    If any row cannot be read for certain, the refusal names its row and column, and nothing is imported.
    """
    data = await body_of(request)
    with FILES.place():
        return as_json(await _import(coordinator_of(request), name, data, query, key))


async def _import(coordinator: StudyManager, name: str, data: bytes, query: ImportQuery, key: str | None) -> bytes:
    spec = await coordinator.do(name, lambda study, _: study.spec)
    reading = await FILES.run(lambda: read_file(data, spec, query.sheet, query.decimal))

    def command(study: Study, now: float) -> bytes:
        if study.spec is not spec and study.spec.differences(spec):
            raise Conflict("the study was replaced by another while the file was read; send it again")
        news = study.import_results(now, reading.results)
        new: list[ImportedResult] = [result for result, is_new in zip(reading.results, news, strict=True) if is_new]
        reply: views.ImportReply = {
            **views.standing(study, now),
            "imported": len(new),
            "duplicates": len(news) - len(new),
            "skipped": len(reading.skipped),
            "failed": sum(result.error is not None for result in new),
            "outside": sum(result.outside is not None for result in new),
            "warnings": reading.warnings(),
        }
        return orjson.dumps(reply)

    once = (
        Idempotency.of(key, f"import {query.model_dump_json()} {hashlib.blake2b(data).hexdigest()}")
        if key
        else None
    )
    return await coordinator.do(name, command, slow=True, idempotency=once)
