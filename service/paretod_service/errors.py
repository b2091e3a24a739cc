"""Why the coordinator could not do what was asked, beside the engine's `InvalidInput`."""

from paretod_client.errors import ParetodError
from paretod_common.errors import quote


class CannotServe(ParetodError):
    """The server cannot start as it is set up."""


class ServiceError(Exception):
    """Its message becomes the `detail` of a reply with this status."""

    status = 500


class Unauthenticated(ServiceError):
    status = 401


class Forbidden(ServiceError):
    status = 403


class NoSuchStudy(ServiceError):
    status = 404

    def __init__(self, name: str, hint: str = "") -> None:
        super().__init__(f"there is no study named {quote(name)}{hint}")


class NoSuchTrial(ServiceError):
    status = 404

    def __init__(self, study: str, trial_id: str) -> None:
        super().__init__(f"the study {quote(study)} has no trial with the id {quote(trial_id)}")


class NoSuchFile(ServiceError):
    status = 404

    def __init__(self, trial_id: str, name: str, hint: str = "") -> None:
        super().__init__(f"the trial {quote(trial_id)} has no file named {quote(name)}{hint}")


class NoSuchCampaign(ServiceError):
    status = 404

    def __init__(self, name: str, hint: str = "") -> None:
        super().__init__(f"there is no campaign named {quote(name)}{hint}")


class Conflict(ServiceError):
    status = 409


class SearchUnusable(Conflict):
    """The study's algorithm is not installed, or does not load."""


class SearchFailed(ServiceError):
    """One draw is lost, and the next ask makes another."""

    status = 503


class TooLarge(ServiceError):
    status = 413


class Unreadable(ServiceError):
    status = 500


class Overloaded(ServiceError):
    status = 503


class FileStoreFailed(ServiceError):
    """The store of trials' files, or the data folder on the way there, is full or cannot be used."""

    status = 507


class FileStoreDown(FileStoreFailed):
    """The store is on another machine, so its trouble may pass."""

    status = 503


class StorageDown(ServiceError):
    """Whether the last write took effect is unknown, so it must be safe to repeat."""

    status = 503
