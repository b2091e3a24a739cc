"""The SDK's exceptions."""

from collections.abc import Mapping
from typing import Any


class ParetodError(Exception):
    """The root of everything that the SDK raises."""


class Unavailable(ParetodError):
    """The server could not be reached, or could not serve, for as long as the client kept trying."""


class Refused(ParetodError):
    """The server refused a request. `problem` is its RFC 9457 document, and `status` the HTTP status."""

    def __init__(self, problem: Mapping[str, Any]) -> None:
        super().__init__(problem)
        self.problem = problem
        self.status: int = problem["status"]

    def __str__(self) -> str:
        return str(self.problem["detail"])


class InvalidRequest(Refused):
    """Some field was wrong. The message names it."""


class Unauthorized(Refused):
    """The token is missing, wrong or read-only."""


class NotFound(Refused):
    """There is no such study or campaign."""


class Conflict(Refused):
    """A different study or campaign has that name. The message says what differs."""


class StudyPaused(ParetodError):
    """`optimize` stopped because the study paused itself, as it does when trial after trial fails."""


class TryAgain(Exception):
    """Raise this from a simulation to have its trial offered again, such as when no licence is free."""


class TrialUnwanted(Exception):
    """`RunningTrial.progress` raises this to end a simulation, as when an abort rule holds. Let it pass."""


def refusal(problem: Mapping[str, Any]) -> Refused:
    kinds = {401: Unauthorized, 403: Unauthorized, 404: NotFound, 409: Conflict}
    kinds |= dict.fromkeys((400, 413, 422), InvalidRequest)
    return kinds.get(problem["status"], Refused)(problem)
