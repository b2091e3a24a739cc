"""Plain requests over `http.client`, which takes far less time over one than httpx does."""

import http.client
import select
import socket
import ssl
import time
from collections import deque
from contextlib import suppress

import httpx

_IDLE_SECONDS = 5.0  # as httpx keeps a connection


class DirectTransport(httpx.BaseTransport):
    """For a server that is reached without a proxy, and for small bodies."""

    def __init__(self, address: httpx.URL, path: str | None, tls: ssl.SSLContext | None) -> None:
        """`path` is that of a Unix socket, which then stands in for the address."""
        self._host, self._port = address.raw_host.decode(), address.port or (443 if tls else 80)
        self._path, self._tls = path, tls
        self._idle = deque[tuple[float, socket.socket]]()
        self._is_closed = False

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        timeout, connection = request.extensions["timeout"], None
        try:
            connection = self._kept() or self._connect(timeout["connect"])
            connection.settimeout(timeout["read"])
            headers = b"".join(b"%b: %b\r\n" % header for header in request.headers.raw)
            head = b"%b %b HTTP/1.1\r\n%b\r\n" % (request.method.encode(), request.url.raw_path, headers)
            with suppress(ConnectionError, ssl.SSLEOFError):  # a refusal may be waiting to be read
                connection.sendall(head + request.content)
            with http.client.HTTPResponse(connection, method=request.method) as reply:
                reply.begin()
                content = reply.read()
            if not (reply.will_close or self._is_closed):
                self._idle.append((time.monotonic(), connection))
                connection = None
        except (OSError, UnicodeError, http.client.HTTPException) as error:
            raise httpx.TransportError(str(error), request=request) from error
        finally:
            if connection is not None:
                connection.close()
        stated = [(name.encode("latin-1"), value.encode("latin-1")) for name, value in reply.msg.raw_items()]
        return httpx.Response(reply.status, headers=stated, content=content, request=request)

    def close(self) -> None:
        self._is_closed = True
        while connection := self._kept():
            connection.close()

    def _kept(self) -> socket.socket | None:
        while True:
            try:
                since, connection = self._idle.pop()
            except IndexError:
                return None
            if time.monotonic() - since < _IDLE_SECONDS and not _has_ended(connection):
                return connection
            connection.close()

    def _connect(self, timeout: float) -> socket.socket:
        if self._path is None:
            connection = socket.create_connection((self._host, self._port), timeout)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return self._tls.wrap_socket(connection, server_hostname=self._host) if self._tls else connection
        connection = socket.socket(socket.AF_UNIX)
        try:
            connection.settimeout(timeout)
            connection.connect(self._path)
        except OSError:
            connection.close()
            raise
        return connection


def _has_ended(idle: socket.socket) -> bool:
    if not hasattr(select, "poll"):  # on Windows
        return bool(select.select([idle], [], [], 0)[0])
    poller = select.poll()
    poller.register(idle, select.POLLIN)
    return bool(poller.poll(0))
