"""The Python SDK of paretod.

The names in `__all__` are public and keep working in every release. Every submodule is private.
"""

from paretod_client._version import __version__
from paretod_client.asynchronous import AsyncClient, AsyncStudy
from paretod_client.blocking import Client, Study
from paretod_client.errors import (
    Conflict,
    InvalidRequest,
    NotFound,
    ParetodError,
    Refused,
    StudyPaused,
    TryAgain,
    Unauthorized,
    Unavailable,
)
from paretod_client.records import Counts, Front, History, Status, Trial, Trials
from paretod_client.variables import Choice, Float, Int, Permutation

__all__ = [
    "AsyncClient",
    "AsyncStudy",
    "Choice",
    "Client",
    "Conflict",
    "Counts",
    "Float",
    "Front",
    "History",
    "Int",
    "InvalidRequest",
    "NotFound",
    "ParetodError",
    "Permutation",
    "Refused",
    "Status",
    "Study",
    "StudyPaused",
    "Trial",
    "Trials",
    "TryAgain",
    "Unauthorized",
    "Unavailable",
    "__version__",
]
