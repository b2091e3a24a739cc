"""The socket, its connections, and HTTP up to the point where a request reaches the app."""

import asyncio
import resource
import socket
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import uvicorn
from starlette.types import ASGIApp
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from paretod_service.api.errors import problem
from paretod_service.errors import CannotServe

MAX_HEAD = 2**18

_OPEN_FILES = 65_536
_BACKLOG = 8192  # or as many as the kernel allows


def listen(host: str, port: int) -> socket.socket:
    _allow_connections()
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=_BACKLOG)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (")[0]
        raise CannotServe(f"cannot listen on {host}:{port}: {cause}; choose another --host or --port") from None


async def serve(app: ASGIApp, listener: socket.socket) -> None:
    """Serve until cancelled. The requests that are under way then get a few seconds."""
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
    try:
        await _accept_forever(listener, partial(_BoundedHeads, config, http.server_state, {}))
    finally:
        http.should_exit = True
        await serving


async def _accept_forever(listener: socket.socket, protocol: Callable[[], asyncio.Protocol]) -> None:
    """Accept all waiting connections at once. libuv takes one a turn of the loop: under load, a few a second."""
    loop, is_ready = asyncio.get_running_loop(), asyncio.Event()
    listener.setblocking(False)
    loop.add_reader(listener, is_ready.set)
    try:
        while await is_ready.wait():
            is_ready.clear()
            accepted = []
            try:
                for _ in range(_BACKLOG):
                    accepted.append(listener.accept()[0])
            except (BlockingIOError, ConnectionError):
                pass
            except OSError:  # no descriptor is left, until some connection closes
                loop.remove_reader(listener)
                await asyncio.sleep(0.1)
                loop.add_reader(listener, is_ready.set)
            await asyncio.gather(*(_connect(each, protocol) for each in accepted))
    finally:
        loop.remove_reader(listener)
        listener.close()


async def _connect(connection: socket.socket, protocol: Callable[[], asyncio.Protocol]) -> None:
    try:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        await asyncio.get_running_loop().connect_accepted_socket(protocol, connection)
    except OSError:
        connection.close()


class _BoundedHeads(HttpToolsProtocol):
    """Limits a request's headers, which uvicorn would read for ever, and before any token is checked."""

    _head: int | None = 0  # the bytes so far, or None within a body

    def data_received(self, data: bytes) -> None:
        if self._head is not None:
            self._head += len(data)
        super().data_received(data)
        if (self._head or 0) > MAX_HEAD and not self.transport.is_closing():
            self._refuse(431, f"headers: expected at most {MAX_HEAD // 1024} kB")

    def send_400_response(self, msg: str) -> None:
        self._refuse(400, "expected a request in HTTP/1.1, with an address of at most 64 kB")

    def _refuse(self, status: int, detail: str) -> None:
        refusal = problem(status, detail, {"Connection": "close"})
        headers = b"".join(b"%b: %b\r\n" % header for header in refusal.raw_headers)
        self.transport.write(b"HTTP/1.1 %d \r\n%b\r\n%b" % (status, headers, bytes(refusal.body)))
        self.transport.close()

    def on_headers_complete(self) -> None:
        self._head = None
        super().on_headers_complete()

    def on_message_complete(self) -> None:
        self._head = 0
        super().on_message_complete()


def _allow_connections() -> None:
    """Raise the limit on open files, since the usual 1,024 are fewer than a cluster's workers."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _OPEN_FILES)
    if soft != resource.RLIM_INFINITY and soft < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
