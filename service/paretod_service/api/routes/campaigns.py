"""Routes that start, show, cancel and delete campaigns, and read their results."""

import asyncio
from collections.abc import AsyncIterator
from typing import Annotated, Any

from fastapi import APIRouter, Body, Path, Query, Request, Response
from fastapi.responses import FileResponse

from paretod.campaign.planning import check_report
from paretod.campaign.spec import CampaignSpec
from paretod_client.records import ROWS_OF, Run, design_column
from paretod_common.errors import within
from paretod_service.api.bodies import DiscardQuery, FrontsQuery, ReportQuery, ResultsQuery
from paretod_service.api.body_limits import BINARY, JsonRoute, body_of
from paretod_service.api.dependencies import as_json
from paretod_service.api.export import OR_CSV, as_csv
from paretod_service.api.views import campaigns as views
from paretod_service.callers import visible
from paretod_service.campaigns.manager import CampaignManager
from paretod_service.campaigns.reporting import ARCHIVE, PAGE, Reporter
from paretod_service.campaigns.results import RunReader, check_labels, variable_names
from paretod_service.errors import NoSuchCampaign, Unreadable
from paretod_service.importing.fronts import read_fronts
from paretod_service.reports.results import runs_csv_header, runs_csv_row
from paretod_service.spreadsheets import XLSX, cell
from paretod_service.thread_pools import FILES

router = APIRouter(prefix="/campaigns", tags=["campaigns"], route_class=JsonRoute)

_EXAMPLE = {
    "name": "segments",
    "runs": 5,
    "algorithms": ["nsga2", {"name": "nsga2-sbs", "label": "With SBS"}],
    "problems": ["zdt1", {"name": "dtlz2", "objectives": 3, "evaluations": 30000}],
}
_PAGE_HEADERS = {"Content-Security-Policy": "sandbox; default-src 'none'; img-src data:; style-src 'unsafe-inline'"}
_PAGE_OR_ARCHIVE: dict[int | str, dict[str, Any]] = {200: {"content": {"text/html": {}, "application/zip": {}}}}
_TABLE = {"required": True, "content": {"text/csv": {"schema": {"type": "string"}}, XLSX: BINARY}}
_PAGE_OF_DESIGNS = 100

Name = Annotated[str, Path(description="The campaign's name.", examples=["segments"])]


@router.post(
    "",
    status_code=201,
    response_model=views.CampaignView,
    responses={200: {"model": views.CampaignView, "description": "It exists, and what it lacks is being run."}},
)
async def submit_campaign(spec: Annotated[CampaignSpec, Body(examples=[_EXAMPLE])], request: Request) -> Response:
    """Start a campaign. Send it again to resume it, to retry its failed runs, or with more to run or measure.

    Only what is missing is computed. A spec that leaves out or changes runs that have results gets 409.
    """
    created = await _manager(request).submit(spec)
    return as_json(await _view(_manager(request), spec.name), 201 if created else 200)


@router.get("", response_model=views.CampaignList)
async def list_campaigns(request: Request) -> Response:
    """Every campaign, by name."""
    listing: views.CampaignList = {"campaigns": [], "unreadable": []}
    for name in visible(await _manager(request).store.names()):
        try:
            listing["campaigns"].append(await _view(_manager(request), name))
        except NoSuchCampaign:
            continue
        except Unreadable as error:
            listing["unreadable"].append({"name": name, "detail": str(error)})
    return as_json(listing)


@router.get("/{name}", response_model=views.CampaignView)
async def get_campaign(name: Name, request: Request) -> Response:
    """A campaign's state, counts and spec."""
    return as_json(await _view(_manager(request), name))


@router.post("/{name}/cancel", response_model=views.CampaignView)
async def cancel_campaign(name: Name, request: Request) -> Response:
    """Stop making runs. Those that have ended are kept."""
    manager = _manager(request)
    await manager.store.cancel((await manager.find(name)).uid, "requested")
    return as_json(await _view(manager, name))


@router.post("/{name}/discard", response_model=views.CampaignView)
async def discard_results(name: Name, query: Annotated[DiscardQuery, Query()], request: Request) -> Response:
    """Remove the results of an algorithm, a problem or a pair, so that the spec may change or drop them.

    If any of them are the campaign's own runs, it is cancelled until it is sent again.
    """
    await _manager(request).discard(name, query.algorithm, query.problem)
    return as_json(await _view(_manager(request), name))


@router.post("/{name}/import", response_model=views.ImportedRuns, openapi_extra={"requestBody": _TABLE})
async def import_fronts(name: Name, query: Annotated[FrontsQuery, Query()], request: Request) -> Response:
    """Add another framework's runs, from CSV or xlsx with a row for each point. Importing twice adds nothing.

    The columns are `algorithm`, `problem`, `run`, `f1`, `f2` and so on. The campaign carries on, and measures them.
    """
    manager, data = _manager(request), await body_of(request)
    contests = (await manager.plan((await manager.find(name)).uid, name)).contests
    labels = {"algorithm": query.algorithm, "problem": query.problem}
    parsed = await FILES.do(lambda: read_fronts(data, contests, labels, query.sheet, query.decimal))
    new = await manager.import_fronts(name, parsed.fronts, contests)
    return as_json(views.ImportedRuns(imported=new, duplicates=len(parsed.fronts) - new, warnings=parsed.warnings))


@router.delete("/{name}", status_code=204)
async def delete_campaign(name: Name, request: Request) -> None:
    """Stop a campaign, and remove it with its results."""
    await _manager(request).delete(name)


@router.get("/{name}/results", response_model=views.RunsPage, responses=OR_CSV)
async def get_results(name: Name, query: Annotated[ResultsQuery, Query()], request: Request) -> Response:
    """The runs that have ended, by problem, algorithm and number."""
    manager = _manager(request)
    uid = (await manager.find(name)).uid
    reader = RunReader(manager.store, uid, await manager.plan(uid, name))
    check_labels(reader.plan, query.algorithm, query.problem)
    runs = reader.runs(query.cursor, query.algorithm, query.problem)
    if query.format == "csv":
        return as_csv(_rows(reader, runs, query))
    page, limit = list[Run](), min(query.limit, _PAGE_OF_DESIGNS) if query.designs else query.limit
    async for index, run in runs:
        if len(page) == limit:
            return as_json({"runs": page, "next": str(index)})
        page.append(await reader.with_front(run, designs=query.designs) if query.fronts or query.designs else run)
    return as_json({"runs": page, "next": None})


@router.get("/{name}/report", response_class=Response, responses=_PAGE_OR_ARCHIVE)
async def get_report(name: Name, query: Annotated[ReportQuery, Query()], request: Request) -> Response:
    """The report on the runs that have ended. Writing it can take minutes."""
    reporter: Reporter = request.app.state.reporter
    header = await _manager(request).find(name)
    with within("options"):
        if options := query.report_options():
            await asyncio.to_thread(check_report, await _manager(request).plan(header.uid, name), options)
    folder = await reporter.report(header, options)
    if query.format == "zip":
        return FileResponse(folder / ARCHIVE, media_type="application/zip", filename=ARCHIVE)
    return FileResponse(folder / PAGE, headers=_PAGE_HEADERS)


def _manager(request: Request) -> CampaignManager:
    manager: CampaignManager = request.app.state.campaigns
    return manager


async def _view(manager: CampaignManager, name: str) -> views.CampaignView:
    header = await manager.find(name)
    return views.campaign_view(header, manager.warnings.get(header.uid))


async def _rows(
    reader: RunReader, runs: AsyncIterator[tuple[int, Run]], query: ResultsQuery
) -> AsyncIterator[list[object]]:
    indicators, columns = reader.plan.indicators, ["algorithm", "problem", "run"]
    if query.table == "runs":
        yield runs_csv_header(indicators)
        async for _, run in runs:
            yield runs_csv_row(run, indicators)
        return
    if query.table == "curves":
        columns += ["evaluations", *indicators]
    else:
        contests = [each for each in reader.plan.contests if query.problem in (None, each.label)]
        columns += [f"f{index + 1}" for index in range(max(each.objectives for each in contests))]
        columns += dict.fromkeys(design_column(name) for each in contests for name in variable_names(each))
    yield [*map(cell, columns)]
    async for _, run in runs:
        whole = await reader.with_front(run, designs=True) if query.table == "fronts" else run
        for row in ROWS_OF[query.table](whole):
            yield [cell(row.get(column)) for column in columns]
