"""The socket, its connections, and HTTP up to the point where a request reaches the app."""

import asyncio
import resource
import socket
import ssl
from collections.abc import Callable, Coroutine, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import httptools
import uvicorn
from starlette.types import ASGIApp
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from paretod_client.network import unix_url
from paretod_service.api.errors import problem
from paretod_service.api.handover import Arrival, Relay, Siblings
from paretod_service.errors import CannotServe

MAX_HEAD = 2**18
MAX_ADDRESS = 2**16 - 1  # httptools parses no more

_SECURE = "is_secure"  # marks a connection whose TLS ends in another process
_OPEN_FILES = 65_536
_BACKLOG = 8192  # or as many as the kernel allows


def listen(host: str, port: int) -> socket.socket:
    allow_connections()
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=_BACKLOG)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (")[0]
        raise CannotServe(f"cannot listen on {host}:{port}: {cause}; choose another --host or --port") from None


def listen_at(path: Path) -> socket.socket:
    """A Unix socket in a private folder, in place of any that a dead server left."""
    allow_connections()
    listener = socket.socket(socket.AF_UNIX)
    try:
        path.unlink(missing_ok=True)
        listener.bind(bytes(path))
        path.chmod(0o600)
        listener.listen(_BACKLOG)
    except OSError as error:
        listener.close()
        raise CannotServe(f"cannot listen at {path}: {error.strerror}") from None
    return listener


def tls_context(certificate: Path, key: Path | None) -> ssl.SSLContext:
    for flag, path in {"tls-cert": certificate, "tls-key": key or certificate}.items():
        try:
            path.read_bytes()
        except OSError as error:
            raise CannotServe(f"{flag}: cannot read {path}: {error.strerror}") from None

    def refuse_passphrase() -> NoReturn:
        raise CannotServe(f"tls-key: {key or certificate} has a passphrase; remove that with `openssl pkey`")

    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.set_alpn_protocols(["http/1.1"])
    try:
        context.load_cert_chain(certificate, key, refuse_passphrase)
    except ssl.SSLError as error:
        if error.reason in ("KEY_VALUES_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
            raise CannotServe(f"tls-key: {key} is not the key of the certificate in {certificate}") from None
        where = f"its private key in {key}" if key else "its private key there too, or in tls-key"
        raise CannotServe(f"expected a certificate in {certificate} and {where}, both as PEM") from None
    return context


class Listener(NamedTuple):
    socket: socket.socket
    tls: ssl.SSLContext | None = None
    marks: tuple[str, ...] = ()
    """What the `state` of each of its requests holds."""

    @property
    def url(self) -> str:
        """Where this machine reaches it."""
        if self.socket.family == socket.AF_UNIX:
            return unix_url(self.socket.getsockname())
        host, port = self.socket.getsockname()[:2]
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        return f"{'https' if self.tls else 'http'}://{f'[{host}]' if ':' in host else host}:{port}"


async def serve(app: ASGIApp, listeners: asyncio.Queue[Listener], siblings: Siblings | None) -> None:
    """Serve on each listener that comes, until cancelled. Requests that are under way then get a few seconds."""
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        lifespan="off",
        ws="none",
        timeout_keep_alive=75,  # longer than clients keep an idle connection, so that they close it
        timeout_graceful_shutdown=5,
    )
    http = uvicorn.Server(config)
    serving = asyncio.create_task(http.serve(sockets=[]))

    def protocol(marks: Iterable[str], unanswered: bytes = b"") -> _Protocol:
        made = _Protocol(config, http.server_state, dict.fromkeys(marks))
        made.siblings, made.unanswered = siblings, unanswered
        return made

    def take(arrival: Arrival) -> None:
        group.create_task(_connect(partial(protocol, arrival.marks, arrival.data), None, arrival.connection))

    try:
        async with asyncio.TaskGroup() as group:
            if siblings:
                asyncio.get_running_loop().add_reader(siblings.inbox, siblings.receive, take)
            try:
                while listener := await listeners.get():
                    connect = partial(_connect, partial(protocol, listener.marks), listener.tls)
                    group.create_task(_accept_forever(listener.socket, connect, group))
            finally:
                if siblings:
                    asyncio.get_running_loop().remove_reader(siblings.inbox)
    finally:
        http.should_exit = True
        await serving


async def _accept_forever(
    listener: socket.socket, connect: Callable[[socket.socket], Coroutine[Any, Any, None]], group: asyncio.TaskGroup
) -> None:
    """Accept all waiting connections at once. libuv takes one a turn of the loop: under load, a few a second."""
    loop, is_ready = asyncio.get_running_loop(), asyncio.Event()
    listener.setblocking(False)
    loop.add_reader(listener, is_ready.set)
    try:
        while await is_ready.wait():
            is_ready.clear()
            try:
                for _ in range(_BACKLOG):
                    group.create_task(connect(listener.accept()[0]))
            except (BlockingIOError, ConnectionError):
                pass
            except OSError:  # no descriptor is left, until some connection closes
                loop.remove_reader(listener)
                await asyncio.sleep(0.1)
                loop.add_reader(listener, is_ready.set)
    finally:
        loop.remove_reader(listener)
        listener.close()


async def _connect(
    protocol: Callable[[], asyncio.Protocol], tls: ssl.SSLContext | None, connection: socket.socket
) -> None:
    try:
        if connection.family != socket.AF_UNIX:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        await asyncio.get_running_loop().connect_accepted_socket(protocol, connection, ssl=tls)
    except OSError:  # a failed handshake too
        connection.close()


class _Refused(Exception):
    """Ends the parsing of a connection. Its arguments are a status and a detail."""


class _Protocol(HttpToolsProtocol):
    """uvicorn's, which would wait for a first request and read headers for ever, and
    lose the body of a request that offers an upgrade. It also hands a connection to the process of its study."""

    siblings: Siblings | None
    unanswered: bytes
    """What the process that had the connection before has read."""
    url = b""
    _is_in_request = False
    _unparsed = 0  # the bytes since a request's head, or a piece of its body, was last complete
    _head_without_upgrade = b""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self.timeout_keep_alive_task = self.loop.call_later(
            self.timeout_keep_alive, self.timeout_keep_alive_handler
        )
        if _SECURE in self.app_state:
            self.scheme = "https"
        if self.unanswered:
            self._unset_keepalive_if_required()
            self._take(self.unanswered)
            self.unanswered = b""

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        if self.siblings and self._is_idle and (home := self.siblings.home_of(data)) != self.siblings.number:
            self.transport.pause_reading()
            self.tasks.add(task := self.loop.create_task(self._hand_over(self.siblings, home, data)))
            task.add_done_callback(self.tasks.discard)
        else:
            self._take(data)

    @property
    def _is_idle(self) -> bool:
        is_answered = self.cycle is None or self.cycle.response_complete
        return is_answered and not (self._is_in_request or self.transport.get_write_buffer_size())

    async def _hand_over(self, siblings: Siblings, home: int, data: bytes) -> None:
        move = self._move if self.transport.get_extra_info("sslcontext") is None else self._relay
        if not (self.transport.is_closing() or await move(siblings, home, data) or self.transport.is_closing()):
            self.transport.resume_reading()
            self._take(data)

    async def _move(self, siblings: Siblings, home: int, data: bytes) -> bool:
        if sent := await siblings.send(
            home, self.transport.get_extra_info("socket").fileno(), self.app_state, data
        ):
            self.transport.abort()  # which closes only our descriptor of it
        return sent

    async def _relay(self, siblings: Siblings, home: int, data: bytes) -> bool:
        ours, theirs = socket.socketpair()
        with ours, theirs:
            if sent := await siblings.send(home, theirs.fileno(), [*self.app_state, _SECURE], data):
                self.connections.discard(self)
                await Relay.between(self.transport, ours.dup())
        return sent

    def _take(self, data: bytes) -> None:
        self._unparsed += len(data)
        try:
            while data:
                data = self._parse(data)
            self._check_head(self._unparsed - len(self.url))
        except (httptools.HttpParserError, _Refused) as error:
            cause = error.__context__ if isinstance(error, httptools.HttpParserCallbackError) else error
            self._refuse(*cause.args if isinstance(cause, _Refused) else (400, "expected a request in HTTP/1.1"))

    def _parse(self, data: bytes) -> bytes:
        """Returns what is still to be parsed.

        The parser takes all that follows an offer to upgrade for the new protocol. A server may ignore the offer
        (RFC 9110, 7.8), so the request is parsed once more without it.
        """
        try:
            self.parser.feed_data(data)
        except httptools.HttpParserUpgrade as upgrade:
            head, self._head_without_upgrade = self._head_without_upgrade, b""
            self.parser = httptools.HttpRequestParser(self)
            self.parser.set_dangerous_leniencies(lenient_data_after_close=True)  # as uvicorn does
            return head + data[upgrade.args[0] :]
        return b""

    def on_message_begin(self) -> None:
        self._is_in_request = True
        super().on_message_begin()

    def on_url(self, url: bytes) -> None:
        super().on_url(url)
        if len(self.url) > MAX_ADDRESS:
            raise _Refused(400, "address: expected at most 64 kB")

    def on_headers_complete(self) -> None:
        self._unparsed = 0
        self._check_head(sum(len(name) + len(value) + len(": \r\n") for name, value in self.headers))
        if self.parser.should_upgrade() and any(name == b"upgrade" for name, _ in self.headers):
            start = self.parser.get_method(), self.url, self.parser.get_http_version().encode()
            others = _lines(header for header in self.headers if header[0] != b"upgrade")
            self._head_without_upgrade = b"%b %b HTTP/%b\r\n%b\r\n" % (*start, others)
        else:
            super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._unparsed = 0
        super().on_body(body)

    def on_message_complete(self) -> None:
        self._unparsed, self._is_in_request = 0, False
        if not self._head_without_upgrade:
            super().on_message_complete()

    def _check_head(self, size: int) -> None:
        if size > MAX_HEAD:
            raise _Refused(431, f"headers: expected at most {MAX_HEAD // 1024} kB")

    def _refuse(self, status: int, detail: str) -> None:
        refusal = problem(status, detail, {"Connection": "close"})
        self.transport.write(b"HTTP/1.1 %d \r\n%b\r\n" % (status, _lines(refusal.raw_headers)) + refusal.body)
        self.transport.close()


def _lines(headers: Iterable[tuple[bytes, bytes]]) -> bytes:
    return b"".join(b"%b: %b\r\n" % header for header in headers)


def allow_connections() -> None:
    """Raise the limit on open files, since the usual 1,024 are fewer than a cluster's workers."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _OPEN_FILES)
    if soft != resource.RLIM_INFINITY and soft < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
