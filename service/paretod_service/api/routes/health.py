"""Routes for load balancers."""

from fastapi import APIRouter, Request

from paretod_service.api.plumbing import coordinator_of

router = APIRouter(tags=["health"])


@router.get("/healthz")
async def alive() -> dict[str, str]:
    """The process answers."""
    return {"status": "ok"}


@router.get("/readyz")
async def ready(request: Request) -> dict[str, str]:
    """Its storage answers too; 503 if not."""
    await coordinator_of(request).store.ping()
    return {"status": "ok"}
