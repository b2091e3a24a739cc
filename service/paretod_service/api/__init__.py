"""The REST API."""

from collections.abc import Callable
from typing import NamedTuple

from fastapi import FastAPI
from starlette.datastructures import State

from paretod_client import __version__
from paretod_service.api import errors
from paretod_service.api.access import Access, document_token
from paretod_service.api.admission import Admission, StudyAdmission
from paretod_service.api.handover import Siblings
from paretod_service.api.routes import (
    backups,
    campaigns,
    catalogue,
    files,
    health,
    imports,
    insight,
    pages,
    results,
    studies,
    tokens,
    trials,
)
from paretod_service.campaigns.manager import CampaignManager
from paretod_service.campaigns.reporting import Reporter
from paretod_service.settings import Settings
from paretod_service.storage.redis_client import RedisClient
from paretod_service.storage.tokens import TokenStore
from paretod_service.studies.commands import StudyCommands
from paretod_service.studies.queries import StudyQueries
from paretod_service.trial_files.keeping import TrialFiles

_DESCRIPTION = """
Create a study, **ask** for designs, simulate them anywhere, and **tell** the results in any order.
Then read the **front**: the feasible designs that no other beats in every objective.

Nothing is acknowledged before it is stored. Errors are RFC 9457 problem documents, whose `detail` names the
field, what came and what was expected.
"""


class Application(NamedTuple):
    """All that routes may call."""

    commands: StudyCommands
    queries: StudyQueries
    files: TrialFiles
    campaigns: CampaignManager
    reporter: Reporter
    storage: RedisClient
    tokens: TokenStore
    open_port: Callable[[], str]
    """Gives the address for browsers, at which the server listens from then on if it did not yet."""
    siblings: Siblings | None


def build_app(application: Application, settings: Settings) -> FastAPI:
    app = FastAPI(
        title="paretod",
        version=__version__,
        description=_DESCRIPTION,
        redirect_slashes=False,  # the redirect would repeat the Host header, and lose a proxy's https
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
    )
    app.state = State(application._asdict())
    app.include_router(trials.busiest, prefix="/v1", responses=errors.RESPONSES)  # routes are tried in turn
    for module in (trials, studies, results, insight, files, imports, pages, campaigns, catalogue, backups, tokens):
        app.include_router(module.router, prefix="/v1", responses=errors.RESPONSES)
    app.include_router(health.router, responses=errors.RESPONSES)
    app.include_router(pages.private)
    app.include_router(insight.private)
    errors.install(app)
    app.add_middleware(StudyAdmission, max_requests=settings.max_requests)
    app.add_middleware(Access, settings=settings, tokens=application.tokens)
    app.add_middleware(Admission, max_requests=settings.max_requests)
    document_token(app)
    return app
