"""Runs commands, and ends each one's whole process tree when it exits or when whoever started it lets go.

    python -I -S guard.py < SOCKET

Python takes as long to start as a short simulation does, so one such process serves its owner, and forks a guard
for each command. The guards outlast it, which matters since Ray kills the direct children of a worker that exits.

A request is one byte on SOCKET with descriptors: a channel to the owner, and then those for the command. The
command follows on the channel, after its length. End of file there means stop, which also covers an owner that was
killed outright, and a byte means stop without grace. The status goes back on it once the tree is gone:
"exit CODE" or "error MESSAGE".
"""

import ctypes
import fcntl
import marshal
import os
import select
import shutil
import signal
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

GRACE_SECONDS = 2.0

_PR_SET_CHILD_SUBREAPER = 36
_MAX_DESCRIPTORS = 64
_LIBC = ctypes.CDLL(None)


def main() -> None:
    requests = socket.socket(fileno=sys.stdin.fileno())
    signal.pthread_sigmask(signal.SIG_SETMASK, ())
    signal.signal(signal.SIGCHLD, lambda *_: _reap({}))  # so that guards leave no zombies
    while descriptors := next_request(requests):
        if os.fork() == 0:
            try:
                requests.close()
                _serve(socket.socket(fileno=descriptors[0]), descriptors[1:])
            finally:
                os._exit(0)
        for descriptor in descriptors:
            os.close(descriptor)


def next_request(requests: socket.socket) -> list[int]:
    """Its descriptors, or none once the owner has let go."""
    return socket.recv_fds(requests, 1, _MAX_DESCRIPTORS)[1]


def send(channel: socket.socket, message: Any) -> None:
    data = marshal.dumps(message)
    channel.sendall(len(data).to_bytes(8) + data)


def receive(channel: socket.socket) -> Any:
    """Raises `EOFError` if the other end has closed."""
    length = int.from_bytes(channel.recv(8, socket.MSG_WAITALL))
    return marshal.loads(channel.recv(length, socket.MSG_WAITALL))


def _serve(channel: socket.socket, descriptors: list[int]) -> None:
    os.setsid()
    channel.set_inheritable(False)
    command, env, cwd, numbers, grace, scratch = receive(channel)
    signals = prepare()
    try:
        leader = _spawn(command, env, cwd, dict(zip(numbers, descriptors, strict=True)))
    except (OSError, ValueError) as error:
        status = f"error {getattr(error, 'strerror', error)}"
    else:
        status = f"exit {watch(leader, channel.fileno(), signals, grace)}"
    if scratch:
        shutil.rmtree(scratch, ignore_errors=True)
    channel.sendall(status.encode(errors="replace"))


def prepare() -> int:
    """Adopt orphans and catch signals. Returns a pipe on which the signals arrive."""
    if sys.platform == "linux":  # so that not even a daemon can leave the tree
        _LIBC.prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    signals, wake = os.pipe()
    os.set_blocking(wake, False)
    signal.set_wakeup_fd(wake)
    for number in (signal.SIGCHLD, signal.SIGTERM):
        signal.signal(number, lambda *_: None)
    return signals


def _spawn(command: list[bytes], env: dict[bytes, bytes], cwd: bytes, given: dict[int, int]) -> int:
    """Start a command. `given` has our descriptor for each that it is to have, and they are closed here."""
    moved = {}
    try:
        for number, descriptor in given.items():  # out of the way of the numbers that they are to take
            moved[number] = fcntl.fcntl(descriptor, fcntl.F_DUPFD_CLOEXEC, max(given) + 1)
            os.close(descriptor)
        os.chdir(cwd)
        os.environb[b"PATH"] = env.get(b"PATH", os.fsencode(os.defpath))
        actions = [(os.POSIX_SPAWN_DUP2, descriptor, number) for number, descriptor in moved.items()]
        defaults = (signal.SIGINT, signal.SIGPIPE, signal.SIGXFSZ)
        return os.posix_spawnp(command[0], command, env, file_actions=actions, setpgroup=0, setsigdef=defaults)
    finally:
        for descriptor in moved.values():
            os.close(descriptor)


def watch(leader: int, channel: int, signals: int, grace: float) -> int:
    """The leader's exit code, once the tree is gone. That has `grace` seconds between SIGTERM and SIGKILL."""
    exits: dict[int, int] = {}
    while _reap(exits) and leader not in exits:
        if channel in select.select([channel, signals], [], [])[0]:
            with suppress(ConnectionError):
                grace = 0 if os.read(channel, 1) else grace
            break
        if signal.SIGTERM in os.read(signals, 512):
            break
    _signal_tree(leader, signal.SIGTERM, exits)
    deadline = time.monotonic() + grace
    while _reap(exits) and time.monotonic() < deadline:
        time.sleep(0.01)
    _signal_tree(leader, signal.SIGKILL, exits)
    while _reap(exits) and time.monotonic() < deadline + 10:  # one stuck in the kernel must not hold us
        time.sleep(0.01)
        _signal_tree(leader, signal.SIGKILL, exits)
    return exits.get(leader, -signal.SIGKILL.value)


def _reap(exits: dict[int, int]) -> bool:
    """Collect the children that have ended, and say whether any is left."""
    try:
        while (ended := os.waitpid(-1, os.WNOHANG))[0]:
            exits[ended[0]] = os.waitstatus_to_exitcode(ended[1])
    except ChildProcessError:
        return False
    return True


def _signal_tree(leader: int, number: int, exits: dict[int, int]) -> None:
    # Without /proc, the leader's process group is as much of the tree as can be found.
    targets = [-leader] if sys.platform != "linux" else _descendants() if _reap(exits) else []
    for target in targets:
        with suppress(ProcessLookupError, PermissionError):
            os.kill(target, number)


def _descendants() -> list[int]:
    children: dict[int, list[int]] = {}
    for pid in filter(str.isdecimal, (entry.name for entry in os.scandir("/proc"))):
        try:
            parent = int(Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()[1])
        except (OSError, IndexError):
            continue
        children.setdefault(parent, []).append(int(pid))
    found = [os.getpid()]
    for member in found:
        found += children.get(member, [])
    return found[1:]


if __name__ == "__main__":
    main()
