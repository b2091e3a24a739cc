"""Imports a Python evaluator in its first trial's folder, and then forks and guards one trial at a time.

Its arguments are those of `call_function`, a socket's descriptor, and the templates' names. After the import it
sends what stands in the way of sharing that, if anything, and the files that it read. With no obstacle, it takes
requests as `guard` does. With one, it calls the function itself, just as `call_function` would have.
"""

import atexit
import ctypes
import gc
import os
import select
import signal
import socket
import sys
import threading
from contextlib import suppress
from pathlib import Path

from .. import call_function, guard
from .chance import Chance
from .moving import Whereabouts
from .watch import Watch

_FIRST_FILES = range(3, 32)  # descriptors, of which the lowest free one is always given out
_LIBC = ctypes.PyDLL(None)
_exit, _fflush = _LIBC.exit, _LIBC.fflush  # unlike `os._exit`, C's has Fortran write what it holds


def main() -> None:
    target, source, result, number, *templates = sys.argv[1:]
    _hide()
    requests = socket.socket(fileno=int(number))
    requests.set_inheritable(False)
    folder, searched = Path.cwd(), call_function.search_folders(target, source)
    with Watch(folder, ["params.json", *templates], target) as watch, Chance(watch) as chance:
        function = call_function.load(target, searched)
    whereabouts = Whereabouts(folder, searched)
    obstacle = watch.obstacle() or chance.obstacle() or whereabouts.leave()
    guard.send(requests, (obstacle, watch.sources()))
    if obstacle is not None:
        requests.close()
        return call_function.call(function, target, f"{folder}/{result}")
    files = select.poll()
    for descriptor in _FIRST_FILES:
        files.register(descriptor)
    link = _fork_trials()
    chance.renew()
    whereabouts.settle(cwd := _begin_trial(requests, link))
    try:
        call_function.call(function, target, f"{cwd}/{result}")
        return _exit_early(files)
    finally:
        gc.unfreeze()  # so that the teardown reaches the module's globals


def _hide() -> None:
    """Leave the name `wrapper`, and the command line, as a new process has them."""
    del sys.path[0], sys.argv[4:]
    for name in [name for name in sys.modules if name.partition(".")[0] == "wrapper"]:
        del sys.modules[name]


def _fork_trials() -> socket.socket:
    """It returns only in a trial's process, with a link to its guard. Each is forked before its request comes."""
    _flush()
    os.chdir("/")
    _take_streams([os.open(os.devnull, os.O_RDWR) for _ in range(3)])
    handlers = {number: signal.getsignal(number) or signal.SIG_DFL for number in (signal.SIGCHLD, signal.SIGTERM)}
    signals = guard.prepare()
    gc.freeze()  # or each trial's collector would copy every page
    while True:
        ours, theirs = socket.socketpair()
        if (trial := os.fork()) == 0:
            break
        theirs.close()
        _guard(trial, ours, signals)
    os.setpgid(0, 0)
    ours.close()
    os.close(signals)
    os.close(signal.set_wakeup_fd(-1))
    for number, handler in handlers.items():
        signal.signal(number, handler)
    return theirs


def _guard(trial: int, link: socket.socket, signals: int) -> None:
    with link:
        if not (given := guard.next_request(link)):
            os._exit(0)  # the module's exit handlers are for its trials
    with socket.socket(fileno=given[0]) as channel, suppress(ConnectionError):
        channel.sendall(b"exit %d" % guard.watch(trial, channel.fileno(), signals, guard.GRACE_SECONDS))


def _begin_trial(requests: socket.socket, link: socket.socket) -> str:
    """Wait for a request, and take its streams and its folder. Its channel goes to the guard."""
    with requests, link, suppress(EOFError, ConnectionError):
        if given := guard.next_request(requests):
            with socket.socket(fileno=given[0]) as channel:
                os.chdir(guard.receive(channel)[2])
                socket.send_fds(link, [b"+"], given[:1])
            _take_streams(given[1:])
            return os.getcwd()  # noqa: PTH109
    os._exit(0)


def _take_streams(streams: list[int]) -> None:
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)


def _exit_early(files: "select.poll") -> None:
    """Skip Python's slow teardown, unless that has a thread to wait for or a file to close."""
    if threading.active_count() == 1 and _are_closed(files):
        atexit._run_exitfuncs()
        if _are_closed(files):
            _flush()
            _exit(0)


def _are_closed(files: "select.poll") -> bool:
    return sum(events == select.POLLNVAL for _, events in files.poll(0)) == len(_FIRST_FILES)


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr, sys.__stdout__, sys.__stderr__):
        with suppress(AttributeError, ValueError):  # the function may have closed or replaced it
            stream.flush()  # type: ignore[union-attr]
    _fflush(None)
