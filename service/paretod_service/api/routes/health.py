"""Routes for load balancers and for Prometheus."""

import asyncio

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from paretod_service import metrics
from paretod_service.api.access import FROM_THE_FOLDER
from paretod_service.api.dependencies import storage
from paretod_service.errors import StorageDown

router = APIRouter(tags=["health"])

_READY_SECONDS = 2
_NO_TOKEN = {"security": list[object]()}


@router.get("/healthz", openapi_extra=_NO_TOKEN)
async def alive() -> dict[str, str]:
    """The process answers."""
    return {"status": "ok"}


@router.get("/readyz", openapi_extra=_NO_TOKEN)
async def ready(request: Request) -> dict[str, str]:
    """Its storage takes writes; 503 if not."""
    try:
        async with asyncio.timeout(_READY_SECONDS):
            await storage(request).check_writable()
    except (StorageDown, TimeoutError):  # the cause names addresses, and this route needs no token
        raise StorageDown("storage is unavailable") from None
    return {"status": "ok"}


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
async def get_metrics(request: Request) -> Response:
    """This server's figures, for Prometheus. With several processes, each has its number as the label `process`."""
    metrics.STORAGE_UP.set(storage(request).is_up)
    text = await asyncio.to_thread(generate_latest, metrics.REGISTRY)
    if (siblings := request.app.state.siblings) and siblings.number == 0:
        asking = (siblings.fetch(each, "/metrics", [FROM_THE_FOLDER]) for each in range(1, len(siblings.slots)))
        text = await asyncio.to_thread(metrics.merged, [text, *await asyncio.gather(*asking)])
    return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)
