"""What replies about campaigns hold."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any, Literal

from typing_extensions import TypedDict

from paretod_service.campaigns.results import Results
from paretod_service.reports.findings import Run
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


class CampaignList(TypedDict):
    campaigns: list[CampaignView]
    unreadable: list[UnreadableView]


class RunView(TypedDict):
    algorithm: str
    problem: str
    run: int
    seed: int
    seconds: float | None
    error: str | None
    indicators: Mapping[str, float | None]
    """A distance is null if the run found no feasible design."""
    checkpoints: list[int]
    curves: Mapping[str, Sequence[float | None]]
    front: list[list[float]] | None
    """In the problem's own signs."""


class RunsPage(TypedDict):
    runs: list[RunView]
    next: str | None


def campaign_view(header: Header, warning: str | None) -> CampaignView:
    return {
        "name": header.spec["name"],
        "state": header.state,
        "detail": header.cancelled,
        "counts": {
            "total": header.size,
            "complete": header.complete,
            "failed": header.failed,
            "running": header.running,
        },
        "spec": header.spec,
        "created": datetime.fromtimestamp(header.created, UTC),
        "last_error": header.last_error,
        "warnings": [warning] if warning and header.state == "running" else [],
    }


async def run_view(results: Results, run: Run, *, with_front: bool) -> RunView:
    contest, front = results.plan.contests[results.cell(run.algorithm, run.problem).contest], None
    if with_front and run.error is None:
        front = ((await results.fronts(run.algorithm, run.problem, [run.run]))[0] * contest.signs).tolist()
    return {
        "algorithm": run.algorithm,
        "problem": run.problem,
        "run": run.run,
        "seed": run.seed,
        "seconds": run.seconds,
        "error": run.error,
        "indicators": run.indicators,
        "checkpoints": contest.checkpoints,
        "curves": run.curves,
        "front": front,
    }
