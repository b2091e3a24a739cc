"""A connection to a server: how one call is made, repeated and refused.

The SDK's logic is written once, as coroutines. They must await nothing but a `Session`, since the blocking client
runs them without an event loop.
"""

import json
import logging
import os
import random
import socket
import threading
import time
import uuid
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Callable, Collection, Coroutine, Iterable, Iterator, Mapping
from concurrent.futures import Future
from functools import lru_cache
from http.cookiejar import CookieJar
from pathlib import Path
from typing import IO, Any, SupportsFloat
from urllib.parse import quote

import httpx

from paretod_client.errors import ParetodError, Unavailable, refusal
from paretod_client.network import connection_options, proxy_variable, socket_of
from paretod_client.records import Record, read
from paretod_client.variables import Variable

DEFAULT_URL = "http://127.0.0.1:8765"

Folder = str | os.PathLike[str] | None

_TRANSIENT = {408, 429, 502, 503, 504}
_PIECE = 2**18
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 5.0

log = logging.getLogger("paretod_client")

_parse_url = lru_cache(256)(httpx.URL)


class _NoCookies(CookieJar):
    """None is ever sent, and looking for them would take a tenth of a call's time."""

    def extract_cookies(self, response: object, request: object) -> None:
        pass


class FileBody(httpx.SyncByteStream, httpx.AsyncByteStream):
    """An open file as a request's body. It is read in pieces, and from its start whenever it is sent."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._size = file, file.seek(0, os.SEEK_END)

    def attach(self, request: httpx.Request) -> None:
        request.stream = self
        del request.headers["Transfer-Encoding"]
        request.headers.update({"Content-Length": str(self._size), "Content-Type": "application/octet-stream"})

    def __iter__(self) -> Iterator[bytes]:
        self._file.seek(0)
        for start in range(0, self._size, _PIECE):
            if len(piece := self._file.read(size := min(_PIECE, self._size - start))) < size:
                raise OSError(0, "it shrank while it was sent")
            yield piece

    async def __aiter__(self) -> AsyncIterator[bytes]:
        for piece in self:
            yield piece


class Session(ABC):
    _transport_type: type[httpx.HTTPTransport | httpx.AsyncHTTPTransport]

    def __init__(
        self,
        url: str | None,
        token: str | None,
        timeout: float,
        retry_seconds: float,
        data_dir: Folder,
        transport: Any,
        ca_file: Folder = None,
    ) -> None:
        named = data_dir or os.environ.get("PARETOD_DATA_DIR")
        self.data_dir = Path(named).expanduser().absolute() if named else None
        self.url = _check_url(url or os.environ.get("PARETOD_URL") or DEFAULT_URL)
        self.retry_seconds = retry_seconds
        self.closed = False
        self.held: object = None
        """What has to live for as long as the session is open."""
        self._headers = {"Content-Type": "application/json"}
        if token := (token or os.environ.get("PARETOD_TOKEN", "")).strip():
            if not (token.isascii() and token.isprintable()):
                raise ParetodError("the token holds characters other than printable ASCII")
            self._headers["Authorization"] = f"Bearer {token}"
        self._timeout = httpx.Timeout(timeout, connect=min(timeout, 10)).as_dict()
        self.socket = socket_of(self.url)
        self._origin = "http://localhost" if self.socket else self.url
        address, named = httpx.URL(self._origin), ca_file or os.environ.get("PARETOD_CA_FILE")
        authority = str(Path(named).expanduser().absolute()) if named else None
        self.address = None if transport else (self.url, token, authority)
        """The URL, the token and the authority's file, if they are all that another process needs."""
        self._proxy = None if transport else proxy_variable(address)
        self._options = {"transport": transport} if transport else connection_options(address, authority)
        self._connections: dict[int, object] = {}  # by process; a parent's are kept, so that nothing closes them
        self._connect_this_process()

    @property
    def worker(self) -> str:
        return f"{socket.gethostname()}:{os.getpid()}"

    @property
    def is_connected(self) -> bool:
        """False after a fork, until the child has connections of its own."""
        return os.getpid() in self._connections

    def _connect_this_process(self) -> None:
        """On its parent's connections, a child would get the replies to other processes' requests."""
        if self.is_connected:
            return
        if self._connections and "transport" in self._options:
            raise ParetodError("a client with its own transport cannot be used after a fork; make one in the child")
        options = {"transport": self._transport_type(uds=self.socket, verify=False)} if self.socket else {}
        options |= self._options
        self._connections[os.getpid()] = self._connect(cookies=_NoCookies(), trust_env=False, **options)

    @abstractmethod
    def _connect(self, **options: Any) -> object:
        """Make the httpx client, and return it."""

    @abstractmethod
    async def _transmit(self, request: httpx.Request) -> httpx.Response: ...

    @abstractmethod
    async def wait(self, seconds: float, futures: Collection[Future[Any]] = ()) -> None:
        """Until the time is up or one of the futures is done."""

    @abstractmethod
    def start(self, work: Coroutine[Any, Any, None]) -> None:
        """Run a coroutine in the background."""

    async def call(self, method: str, path: str, body: object = None, **options: Any) -> Any:
        """The JSON that a request answers."""
        response = await self.send(method, path, body, **options)
        try:
            return response.json()
        except ValueError:
            raise ParetodError(f"{self.url} did not answer in JSON; is it a paretod server?") from None

    async def send(
        self,
        method: str,
        path: str,
        body: object = None,
        *,
        query: Mapping[str, Any] | None = None,
        once: bool = False,
        retry_seconds: float | None = None,
        read_timeout: float | None = None,
        on_failure: Callable[[], object] = lambda: False,
    ) -> httpx.Response:
        """Make a request until it is answered. `once` adds a key, so that repeats have no further effect.

        `read_timeout` stands in for the client's. For as long as `on_failure` returns true, the time to give up
        does not begin to run.
        """
        if self.closed:
            raise ParetodError("the client is closed")
        self._connect_this_process()
        request = httpx.Request(
            method,
            _parse_url(f"{self._origin}/v1{path}"),
            params=query and {name: value for name, value in query.items() if value is not None},
            content=body if body is None or isinstance(body, bytes | FileBody) else encode(body),
            headers=self._headers | ({"Idempotency-Key": uuid.uuid4().hex} if once else {}),
            extensions={"timeout": self._timeout | {"read": read_timeout} if read_timeout else self._timeout},
        )
        if isinstance(body, FileBody):
            body.attach(request)
        seconds = self.retry_seconds if retry_seconds is None else retry_seconds
        deadline, pause = time.monotonic() + seconds, _FIRST_PAUSE
        while True:
            try:
                response = await self._transmit(request)
            except httpx.RequestError as error:
                trouble, wait = self._unreachable(error), pause
            else:
                repeated_delete = method == "DELETE" and pause > _FIRST_PAUSE  # its first reply was lost
                if response.is_success or (response.status_code == 404 and repeated_delete):
                    return response
                if response.status_code not in _TRANSIENT:
                    raise refusal(problem_of(response))
                asked = response.headers.get("Retry-After", "")
                trouble, wait = problem_of(response)["detail"], max(pause, int(asked) if asked.isdecimal() else 0)
            if on_failure():
                deadline = time.monotonic() + max(seconds, wait)
            if (left := deadline - time.monotonic()) <= 0:
                raise Unavailable(trouble)
            if pause == _LONGEST_PAUSE:
                log.warning("%s; trying again", trouble)
            await self.wait(min(wait * random.uniform(1, 1.5), left))  # the jitter spreads out a returning crowd
            pause = min(2 * pause, _LONGEST_PAUSE)

    def _unreachable(self, error: httpx.RequestError) -> str:
        way = f" through the proxy in {self._proxy}" if self._proxy else ""
        hint = ". PARETOD_CA_FILE names a private authority" if "CERTIFICATE_VERIFY_FAILED" in str(error) else ""
        return f"cannot reach paretod at {self.url}{way}: {str(error) or type(error).__name__}{hint}"

    async def page(self, fragment: str = "", *, browser: bool = False) -> str:
        """The address of a page of the dashboard. A server that is reached by a socket opens a port for it."""
        url = f"{(await self.call('POST', '/dashboard'))['url'] if self.socket else self.url}/{fragment}"
        if browser:
            import webbrowser

            threading.Thread(target=webbrowser.open, args=[url], name="paretod-browser").start()
        return url


class Resource:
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

    async def _call(self, method: str, route: str = "", body: object = None, **options: Any) -> Any:
        return await self._session.call(method, self._path + route, body, **options)

    async def _download(self, route: str, read_timeout: float | None = None, **query: object) -> bytes:
        return (await self._session.send("GET", self._path + route, query=query, read_timeout=read_timeout)).content

    async def _pages(self, route: str, key: str, kind: type[Record], **query: object) -> tuple[list[Record], Any]:
        """The records under `key` on every page, and the last page."""
        records: list[Record] = []
        while True:
            page = await self._call("GET", route, query=query)
            records += (read(kind, document) for document in page[key])
            if page["next"] is None:
                return records, page
            query["cursor"] = page["next"]


def _check_url(url: str) -> str:
    if socket_of(url):
        return url
    try:
        address = httpx.URL(url)
        if address.scheme in ("http", "https") and address.host and (address.port or 0) < 2**16:
            return url.rstrip("/")
    except httpx.InvalidURL:
        pass
    raise ParetodError(f"got the address {url!r}, expected one like {DEFAULT_URL}")


def encode(body: object) -> bytes:
    return json.dumps(body, ensure_ascii=False, skipkeys=True, default=_plain).encode(errors="replace")


def _plain(value: Any) -> object:
    """Stands in for what JSON lacks. Anything odd becomes text, which the server refuses by name."""
    if isinstance(value, Variable):
        return value._to_json()
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars, and their kin
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return list(value)
    return float(value) if isinstance(value, SupportsFloat) else str(value)


def problem_of(response: httpx.Response) -> dict[str, Any]:
    if response.headers.get("Content-Type", "").startswith("application/problem+json"):
        return dict(response.json())
    answer = f"{response.status_code} {response.reason_phrase}"
    return {"status": response.status_code, "detail": f"{response.request.url} answered {answer}"}
