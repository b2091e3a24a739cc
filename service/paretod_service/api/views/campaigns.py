"""What replies about campaigns hold."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any, Literal

from typing_extensions import TypedDict

from paretod_service.storage.campaigns import Header
from paretod_service.studies.views import UnreadableView


class RunCounts(TypedDict):
    total: int
    complete: int
    failed: int
    running: int


class CampaignView(TypedDict):
    name: str
    state: Literal["running", "cancelled", "finished"]
    detail: str | None
    """Why it was cancelled."""
    counts: RunCounts
    spec: dict[str, Any]
    created: datetime
    last_error: str | None
    warnings: list[str]
    plug_ins: dict[str, str]
    """The version of each plug-in that it uses."""


class ImportedRuns(TypedDict):
    imported: int
    duplicates: int
    """Runs that the campaign had already."""
    warnings: list[str]


class CampaignList(TypedDict):
    campaigns: list[CampaignView]
    unreadable: list[UnreadableView]


class RunView(TypedDict):
    algorithm: str
    problem: str
    run: int
    seed: int | None
    """Null if the run was imported."""
    seconds: float | None
    error: str | None
    indicators: Mapping[str, float | None]
    """A distance is null if the run found no feasible design."""
    checkpoints: list[int]
    curves: Mapping[str, Sequence[float | None]]
    front: list[list[float]] | None
    """In the problem's own signs."""
    violation: float | None
    """The least total violation in the final set, which is 0 if it is feasible."""
    first_feasible: int | None
    """The number of the first evaluation that was feasible."""
    standard_errors: Mapping[str, float]
    """Of the indicators that were estimated."""
    designs: list[dict[str, Any]] | None
    """For each point of the front, its variables."""


class RunsPage(TypedDict):
    runs: list[RunView]
    next: str | None


def campaign_view(header: Header, warning: str | None) -> CampaignView:
    return {
        "name": header.spec["name"],
        "state": header.state,
        "detail": header.cancelled,
        "counts": RunCounts(
            total=header.size, complete=header.complete, failed=header.failed, running=header.running
        ),
        "spec": header.spec,
        "created": datetime.fromtimestamp(header.created, UTC),
        "last_error": header.last_error,
        "warnings": [warning] if warning and header.state == "running" else [],
        "plug_ins": header.plug_ins,
    }
