"""A proxy on loopback that can cut a connection just before a write arrives, or once it has committed."""

import select
import socket
import threading
from contextlib import suppress


class Cutter:
    def __init__(self, port, write, committed):
        """A write is a request that holds the bytes `write`. It is stored if its reply starts with `committed`."""
        self._target, self._write, self._committed = ("127.0.0.1", port), write, committed
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._lock, self._when = threading.Lock(), None
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def arm(self, when):
        """Cut the next write, "before" or "after" it commits."""
        self._when = when

    def disarm(self):
        """Whether it has cut."""
        with self._lock:
            when, self._when = self._when, None
        return when is None

    @property
    def has_cut(self):
        return self._when is None

    def close(self):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._pass_on, args=[self._listener.accept()[0]], daemon=True).start()

    def _fires(self, when):
        with self._lock:
            if is_due := self._when == when:
                self._when = None
        return is_due

    def _pass_on(self, caller):
        with suppress(OSError), caller, socket.create_connection(self._target) as server:
            ends, is_writing = select.poll(), False
            for end in (caller, server):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                ends.register(end, select.POLLIN)
            while True:
                is_request = ends.poll()[0][0] == caller.fileno()
                if not (data := (caller if is_request else server).recv(2**16)):
                    return
                if is_request and self._write in data and self._fires("before"):
                    return
                if not is_request and is_writing and data.startswith(self._committed) and self._fires("after"):
                    return
                is_writing = is_request and (is_writing or self._write in data)
                (server if is_request else caller).sendall(data)
