"""Passes connections into a network namespace, until its input closes.

    python relay.py LISTENER HOST PORT

LISTENER is the descriptor of a socket that was made outside, and stays there.
"""

import socket
import sys
import threading
from contextlib import suppress


def pour(source, sink):
    with suppress(OSError):
        while data := source.recv(2**16):
            sink.sendall(data)
    with suppress(OSError):
        sink.shutdown(socket.SHUT_WR)


def connect(outer, target):
    with suppress(OSError), outer, socket.create_connection(target) as inner:
        for end in (outer, inner):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        threading.Thread(target=pour, args=(outer, inner), daemon=True).start()
        pour(inner, outer)


def accept(listener, target):
    while True:
        threading.Thread(target=connect, args=(listener.accept()[0], target), daemon=True).start()


if __name__ == "__main__":
    descriptor, host, port = sys.argv[1:]
    threading.Thread(target=accept, args=(socket.socket(fileno=int(descriptor)), (host, port)), daemon=True).start()
    sys.stdin.read()
