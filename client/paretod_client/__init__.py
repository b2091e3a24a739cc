"""The Python SDK of paretod.

The names in `__all__` are public and keep working in every release. Every submodule is private.
"""

from paretod_client._version import __version__
from paretod_client.asynchronous import AsyncClient
from paretod_client.blocking import Campaign, Client, Study
from paretod_client.campaign import AsyncCampaign
from paretod_client.errors import (
    Conflict,
    InvalidRequest,
    NotFound,
    ParetodError,
    Refused,
    StudyPaused,
    TrialUnwanted,
    TryAgain,
    Unauthorized,
    Unavailable,
)
from paretod_client.insight import Check, Explanation, Prediction, Robustness, Spread
from paretod_client.notebook import Plot
from paretod_client.records import (
    CampaignStatus,
    Counts,
    Front,
    History,
    Imported,
    ImportedRuns,
    Neighbour,
    Recommendation,
    Run,
    RunCounts,
    Runs,
    Status,
    Token,
    Trial,
    TrialFile,
    Trials,
)
from paretod_client.running_trial import RunningTrial
from paretod_client.study import AsyncStudy
from paretod_client.variables import Choice, Float, Int, Mixture, Permutation

__all__ = [
    "AsyncCampaign",
    "AsyncClient",
    "AsyncStudy",
    "Campaign",
    "CampaignStatus",
    "Check",
    "Choice",
    "Client",
    "Conflict",
    "Counts",
    "Explanation",
    "Float",
    "Front",
    "History",
    "Imported",
    "ImportedRuns",
    "Int",
    "InvalidRequest",
    "Mixture",
    "Neighbour",
    "NotFound",
    "ParetodError",
    "Permutation",
    "Plot",
    "Prediction",
    "Recommendation",
    "Refused",
    "Robustness",
    "Run",
    "RunCounts",
    "RunningTrial",
    "Runs",
    "Spread",
    "Status",
    "Study",
    "StudyPaused",
    "Token",
    "Trial",
    "TrialFile",
    "TrialUnwanted",
    "Trials",
    "TryAgain",
    "Unauthorized",
    "Unavailable",
    "__version__",
]
