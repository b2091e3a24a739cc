"""What the sync and the async classes are made from: a session, and a name on its server."""

from urllib.parse import quote

from paretod_client.errors import ParetodError
from paretod_client.leases import Leases
from paretod_client.outbox import Outbox
from paretod_client.session import Session


class ClientBase:
    _session: Session

    @property
    def url(self) -> str:
        return self._session.url


class Named:
    """Something that a server keeps under a name."""

    _kind: str
    _route: str

    def __init__(self, session: Session, name: str) -> None:
        if not name.strip("."):
            raise ParetodError(f"got {name!r}, expected a {self._kind}'s name")
        self.name = name
        self._session = session
        self._path = f"{self._route}/{quote(name, safe='', errors='replace')}"

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r} at {self._session.url}>"


class StudyBase(Named):
    _kind, _route = "study", "/studies"

    def __init__(self, session: Session, name: str) -> None:
        super().__init__(session, name)
        self._leases = Leases(session, self._path)
        self._outbox = Outbox(session, name)


class CampaignBase(Named):
    _kind, _route = "campaign", "/campaigns"
