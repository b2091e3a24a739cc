"""A connection to a server: how one call is made, repeated and refused."""

import json
import logging
import os
import random
import socket
import time
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from http.cookiejar import CookieJar
from pathlib import Path
from typing import Any, SupportsFloat

import httpx

from paretod_client.errors import ParetodError, Unavailable, refusal
from paretod_client.steps import Steps, Wait
from paretod_client.variables import Variable

DEFAULT_URL = "http://127.0.0.1:8765"

Folder = str | os.PathLike[str] | None

_PASSING = {408, 429, 502, 503, 504}
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 5.0

log = logging.getLogger("paretod_client")

_parse_url = lru_cache(256)(httpx.URL)


class _NoCookies(CookieJar):
    """None is ever sent, and looking for them would take a tenth of a call's time."""

    def extract_cookies(self, response: object, request: object) -> None:
        pass


class Session(ABC):
    def __init__(
        self, url: str | None, token: str | None, timeout: float, retry_seconds: float, data_dir: Folder
    ) -> None:
        named = data_dir or os.environ.get("PARETOD_DATA_DIR")
        self.data_dir = Path(named).expanduser().absolute() if named else None
        self.url = _check_url(url or os.environ.get("PARETOD_URL") or DEFAULT_URL)
        self.retry_seconds = retry_seconds
        self.worker = f"{socket.gethostname()}:{os.getpid()}"
        self.closed = False
        self._headers = {"Content-Type": "application/json"}
        if token := (token or os.environ.get("PARETOD_TOKEN", "")).strip():
            if not (token.isascii() and token.isprintable()):
                raise ParetodError("the token holds characters other than printable ASCII")
            self._headers["Authorization"] = f"Bearer {token}"
        self._timeout = httpx.Timeout(timeout, connect=min(timeout, 10)).as_dict()

    @abstractmethod
    def start(self, steps: Steps[None]) -> None:
        """Carry out steps in the background."""

    @property
    def http_options(self) -> dict[str, Any]:
        address = httpx.URL(self.url)
        local = address.host in ("127.0.0.1", "localhost", "::1")
        # A proxy cannot reach our loopback, and loading certificates for plain HTTP would only slow the start.
        plain = {"trust_env": False, "verify": False} if local and address.scheme == "http" else {}
        return {"cookies": _NoCookies(), **plain}

    def call(self, method: str, path: str, body: object = None, **options: Any) -> Steps[Any]:
        """The JSON that a request answers."""
        response = yield from self.send(method, path, body, **options)
        try:
            return response.json()
        except ValueError:
            raise ParetodError(f"{self.url} did not answer in JSON; is it a paretod server?") from None

    def send(
        self,
        method: str,
        path: str,
        body: object = None,
        *,
        query: Mapping[str, Any] | None = None,
        once: bool = False,
        retry_seconds: float | None = None,
        patience: float | None = None,
        meanwhile: Callable[[], object] = lambda: False,
    ) -> Steps[httpx.Response]:
        """Make a request until it is answered. `once` adds a key, so that repeats have no further effect.

        `patience` is how many seconds the reply may take, in place of the client's timeout. `meanwhile` is called
        after each failure, and for as long as it returns true, the time to give up does not begin to run.
        """
        if self.closed:
            raise ParetodError("the client is closed")
        request = httpx.Request(
            method,
            _parse_url(f"{self.url}/v1{path}"),
            params=query and {name: value for name, value in query.items() if value is not None},
            content=body if body is None or isinstance(body, bytes) else encode(body),
            headers=self._headers | ({"Idempotency-Key": uuid.uuid4().hex} if once else {}),
            extensions={"timeout": self._timeout | {"read": patience} if patience else self._timeout},
        )
        seconds = self.retry_seconds if retry_seconds is None else retry_seconds
        deadline, pause = time.monotonic() + seconds, _FIRST_PAUSE
        while True:
            try:
                response: httpx.Response = yield request
            except httpx.RequestError as error:
                trouble, wait = self._unreachable(error), pause
            else:
                repeated_delete = method == "DELETE" and pause > _FIRST_PAUSE  # its first reply was lost
                if response.is_success or (response.status_code == 404 and repeated_delete):
                    return response
                if response.status_code not in _PASSING:
                    raise refusal(problem_of(response))
                asked = response.headers.get("Retry-After", "")
                trouble, wait = (
                    problem_of(response)["detail"],
                    max(pause, int(asked) if asked.isdecimal() else 0),
                )
            if meanwhile():
                deadline = time.monotonic() + max(seconds, wait)
            if (left := deadline - time.monotonic()) <= 0:
                raise Unavailable(trouble)
            if pause == _LONGEST_PAUSE:
                log.warning("%s; trying again", trouble)
            yield Wait(min(wait * random.uniform(1, 1.5), left))  # the jitter spreads out a returning crowd
            pause = min(2 * pause, _LONGEST_PAUSE)

    def _unreachable(self, error: httpx.RequestError) -> str:
        return f"cannot reach paretod at {self.url}: {str(error) or type(error).__name__}"


def _check_url(url: str) -> str:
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
