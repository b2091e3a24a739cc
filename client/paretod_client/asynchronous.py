"""The asyncio client, and what the blocking one shares with it."""

import asyncio
import os
from collections.abc import Collection, Coroutine, Mapping, Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import Any, Generic, Self, TypeVar
from weakref import WeakKeyDictionary

import httpx

from paretod_client.campaign import AsyncCampaign
from paretod_client.local import server_of
from paretod_client.records import CampaignStatus, Role, Status, Token, read, read_campaign, read_status
from paretod_client.session import Folder, Resource, Session
from paretod_client.study import AsyncStudy
from paretod_client.variables import Variable
from paretod_client.wrapper.folders import default_data_dir

Variables = Mapping[str, Variable | Mapping[str, Any]]
Objectives = Mapping[str, str | Mapping[str, Any]]
Entries = Sequence[str | Mapping[str, Any]]

_LOCAL_TIMEOUT = 600  # seconds. No network can lose a request, and a first draw may have to compile

_Session = TypeVar("_Session", bound=Session)
_Transport = TypeVar("_Transport")


class _NamedToken(Resource):
    _kind, _route = "token", "/tokens"


class ClientBase(Generic[_Session, _Transport]):
    _session_type: type[_Session]

    def __init__(
        self,
        url: str | None = None,
        token: str | None = None,
        *,
        timeout: float = 60,
        retry_seconds: float = 60,
        data_dir: Folder = None,
        transport: _Transport | None = None,
        ca_file: Folder = None,
    ) -> None:
        self._session = self._session_type(url, token, timeout, retry_seconds, data_dir, transport, ca_file)

    @classmethod
    def local(cls, data_dir: Folder = None) -> Self:
        """A client of a data folder, with no server to start and no port. It needs the full package.

        The folder defaults to `PARETOD_DATA_DIR` or the user's own, and `paretod serve` can open it later. If
        another program has it now, both work on the same studies.
        """
        folder = Path(data_dir or os.environ.get("PARETOD_DATA_DIR") or default_data_dir()).expanduser().resolve()
        server = server_of(folder)
        client = cls(server.url, timeout=_LOCAL_TIMEOUT, data_dir=folder)
        client._session.held = server
        return client

    @property
    def url(self) -> str:
        """The server's address."""
        return self._session.url

    async def _studies(self) -> list[Status]:
        return [*map(read_status, (await self._session.call("GET", "/studies"))["studies"])]

    async def _campaigns(self) -> list[CampaignStatus]:
        return [*map(read_campaign, (await self._session.call("GET", "/campaigns"))["campaigns"])]

    async def _create_token(self, name: str, role: Role, studies: str | Sequence[str]) -> str:
        body = {"name": name, "role": role, "studies": [studies] if isinstance(studies, str) else studies}
        return str((await self._session.call("POST", "/tokens", body))["token"])

    async def _tokens(self) -> list[Token]:
        return [read(Token, each) for each in (await self._session.call("GET", "/tokens"))["tokens"]]

    async def _revoke_token(self, name: str) -> None:
        await self._session.send("DELETE", _NamedToken(self._session, name)._path)

    async def _create_study(self, /, **spec: Any) -> None:
        await self._session.call("POST", "/studies", {key: each for key, each in spec.items() if each is not None})

    async def _create_campaign(self, /, **spec: Any) -> CampaignStatus:
        return read_campaign(await self._session.call("POST", "/campaigns", spec))


class AsyncSession(Session):
    """Sends and waits on the running event loop."""

    _transport_type = httpx.AsyncHTTPTransport

    def _connect(self, **options: Any) -> object:
        self.http = httpx.AsyncClient(**options)
        self.background: set[asyncio.Task[None]] = set()
        self._twins = WeakKeyDictionary[Future[Any], asyncio.Future[None]]()
        return self.http

    async def _transmit(self, request: httpx.Request) -> httpx.Response:
        return await self.http.send(request)

    async def wait(self, seconds: float, futures: Collection[Future[Any]] = ()) -> None:
        if futures:
            await asyncio.wait(map(self._twin, futures), timeout=seconds, return_when="FIRST_COMPLETED")
        else:
            await asyncio.sleep(seconds)

    def start(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self.background.add(task)
        task.add_done_callback(self.background.discard)

    def _twin(self, future: Future[Any]) -> asyncio.Future[None]:
        """Done when `future` is, which happens on this loop. It is kept, so that waiting again adds no callback."""
        if future not in self._twins:
            twin = self._twins[future] = asyncio.get_running_loop().create_future()
            future.add_done_callback(lambda _: twin.set_result(None))
        return self._twins[future]


class AsyncClient(ClientBase[AsyncSession, httpx.AsyncBaseTransport]):
    """A `Client` whose methods are awaited. `async with` closes it."""

    _session_type = AsyncSession

    async def create_study(
        self, name: str, variables: Variables | None = None, objectives: Objectives | None = None, **fields: Any
    ) -> AsyncStudy:
        """Create a study, or join one that has or had this spec. `fields` are those of a study file."""
        await self._create_study(name=name, variables=variables, objectives=objectives, **fields)
        return self.study(name)

    async def create_campaign(
        self, name: str, algorithms: Entries, problems: Entries, **fields: Any
    ) -> AsyncCampaign:
        """Start a campaign, or have one make the runs that it lacks. `fields` are those of a campaign file."""
        await self._create_campaign(name=name, algorithms=algorithms, problems=problems, **fields)
        return self.campaign(name)

    def study(self, name: str) -> AsyncStudy:
        """A study that exists already. No request is made."""
        return AsyncStudy(self._session, name)

    def campaign(self, name: str) -> AsyncCampaign:
        """A campaign that exists already. No request is made."""
        return AsyncCampaign(self._session, name)

    async def studies(self) -> list[Status]:
        """The status of every study on the server."""
        return await self._studies()

    async def campaigns(self) -> list[CampaignStatus]:
        """The status of every campaign on the server."""
        return await self._campaigns()

    async def create_token(self, name: str, role: Role, studies: str | Sequence[str] = "*") -> str:
        """Make a token for the studies and campaigns whose names fit `studies`. It cannot be shown again."""
        return await self._create_token(name, role, studies)

    async def tokens(self) -> list[Token]:
        """The named tokens, without their secrets."""
        return await self._tokens()

    async def revoke_token(self, name: str) -> None:
        """Have the server refuse a token from now on."""
        await self._revoke_token(name)

    async def close(self) -> None:
        """Close the connections, and stop renewing leases."""
        self._session.closed = True
        if not self._session.is_connected:
            return
        for task in self._session.background:
            task.cancel()
        await asyncio.gather(*self._session.background, return_exceptions=True)
        await self._session.http.aclose()
        self._session.held = None

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()
