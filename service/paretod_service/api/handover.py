"""Which of a server's processes has a study, and how a connection moves there between two requests.

The socket itself moves, so later requests on it cost nothing more. Any process would answer rightly, only slower.
"""

import asyncio
import hashlib
import re
import socket
import time
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from typing import NamedTuple, Self
from urllib.parse import unquote_to_bytes

_STUDY = re.compile(rb"[A-Z]+ (?:/v1/studies|/view)/([^/? ]+)[/? ]")
_START = re.compile(rb"[A-Z]+ \S+ HTTP/")
_ROOM = 2**20  # in an inbox, if the system allows so much. One read of a connection gives a quarter of that at most
_PATIENCE, _PAUSE = 2.0, 0.005  # seconds, while an inbox is full


class Arrival(NamedTuple):
    connection: socket.socket
    marks: list[str]
    """What the `state` of each of its requests holds."""
    data: bytes
    """What has been read from it, and not answered."""


def share_of(name: bytes, processes: int) -> int:
    return int.from_bytes(hashlib.blake2b(name, digest_size=4).digest()) % processes


class Siblings:
    """The processes of one server. The first listens, and has all that is not a study, and the farmed studies."""

    def __init__(self, number: int, inbox: socket.socket, slots: Sequence[socket.socket]) -> None:
        """Each of `slots` leads to the inbox of the process with its number."""
        self.number, self.inbox, self.slots = number, inbox, slots
        self.farmed: Collection[bytes] = ()
        for each in (inbox, *slots):
            each.setblocking(False)

    @classmethod
    def all_of(cls, count: int) -> list[Self]:
        pairs = [socket.socketpair(type=socket.SOCK_DGRAM) for _ in range(count)]
        for inbox, slot in pairs:
            inbox.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _ROOM)
            slot.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _ROOM)
        return [cls(number, inbox, [slot for _, slot in pairs]) for number, (inbox, _) in enumerate(pairs)]

    def home_of(self, request: bytes) -> int:
        """From a request's first bytes. If they are too few to tell, it stays here."""
        if not (found := _STUDY.match(request)):
            return 0 if _START.match(request) else self.number
        name = unquote_to_bytes(found[1])
        return 0 if name in self.farmed else share_of(name, len(self.slots))

    async def send(self, home: int, descriptor: int, marks: Collection[str], data: bytes) -> bool:
        """False if that process cannot take the connection now."""
        message, deadline = b"%b\n%b" % (" ".join(marks).encode(), data), time.monotonic() + _PATIENCE
        with suppress(OSError), socket.socket(fileno=socket.dup(descriptor)) as held:  # it may close meanwhile
            while time.monotonic() < deadline:
                with suppress(BlockingIOError):
                    return bool(socket.send_fds(self.slots[home], [message], [held.fileno()]))
                await asyncio.sleep(_PAUSE)
        return False

    def receive(self, take: Callable[[Arrival], object]) -> None:
        """All that is in the inbox."""
        with suppress(BlockingIOError):
            while True:
                message, descriptors, *_ = socket.recv_fds(self.inbox, _ROOM // 2, 1)
                marks, _, data = message.partition(b"\n")
                for descriptor in descriptors:  # none if this process has run out of them
                    (connection := socket.socket(fileno=descriptor)).set_inheritable(False)
                    take(Arrival(connection, marks.decode().split(), data))

    async def fetch(self, home: int, path: str, marks: Collection[str]) -> bytes:
        """The body that another process answers. It is empty if that does not."""
        ours, theirs = socket.socketpair()
        reader, writer = await asyncio.open_unix_connection(sock=ours)
        try:
            with theirs:
                await self.send(home, theirs.fileno(), marks, b"GET %b HTTP/1.0\r\n\r\n" % path.encode())
            head, _, body = (await asyncio.wait_for(reader.read(), _PATIENCE)).partition(b"\r\n\r\n")
            return body if head.startswith(b"HTTP/1.1 200") else b""
        except OSError:
            return b""
        finally:
            writer.close()


class Relay(asyncio.Protocol):
    """One end of a pipe between two connections. TLS cannot move to another process, so what it carries does."""

    def __init__(self, other: asyncio.Transport) -> None:
        self._other = other

    @classmethod
    async def between(cls, secure: asyncio.Transport, plain: socket.socket) -> None:
        inner, _ = await asyncio.get_running_loop().create_unix_connection(lambda: cls(secure), sock=plain)
        if secure.is_closing():
            return inner.close()
        secure.set_protocol(cls(inner))
        return secure.resume_reading()

    def data_received(self, data: bytes) -> None:
        if not self._other.is_closing():
            self._other.write(data)

    def pause_writing(self) -> None:
        self._other.pause_reading()

    def resume_writing(self) -> None:
        self._other.resume_reading()

    def connection_lost(self, error: Exception | None) -> None:
        self._other.close()
