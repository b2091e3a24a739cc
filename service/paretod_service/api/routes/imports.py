"""The route that takes in earlier results."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from paretod_service.api.body_limits import body_of
from paretod_service.api.dependencies import Key, Name, as_json, commands
from paretod_service.importing.documents import EarlierTrial
from paretod_service.spreadsheets import XLSX
from paretod_service.studies import views as views
from paretod_service.studies.requests import ImportQuery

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
    return as_json(await commands(request).import_results(name, await body_of(request), query, key))
