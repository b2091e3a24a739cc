"""Imports a Python evaluator in its first trial's folder, and then forks and guards one trial at a time.

Its arguments are those of `call_function`, a socket's descriptor, and the templates' names. After the import it
sends what stands in the way of sharing that, if anything, and the files that it read. With no obstacle, it takes
requests as `guard` does. With one, it calls the function itself, just as `call_function` would have.
"""

import atexit
import ctypes
import gc
import os
import signal
import socket
import sys
import threading
from contextlib import suppress
from pathlib import Path

from .. import call_function, guard
from .chance import Chance
from .moving import Whereabouts
from .watch import Watch, descriptors

_LIBC = ctypes.PyDLL(None)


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
        return call_function.call(function, target, folder / result)
    inherited = descriptors() - {requests.fileno()}
    _fork_trials(requests)
    folder = Path.cwd()
    whereabouts.settle(folder)
    chance.renew()
    try:
        call_function.call(function, target, folder / result)
        return _exit_early(inherited)
    finally:
        gc.unfreeze()  # so that the teardown reaches the module's globals


def _hide() -> None:
    """Leave the name `wrapper`, and the command line, as a new process has them."""
    del sys.path[0], sys.argv[4:]
    for name in [name for name in sys.modules if name.partition(".")[0] == "wrapper"]:
        del sys.modules[name]


def _fork_trials(requests: socket.socket) -> None:
    """It returns only in a trial's process."""
    _flush()
    os.chdir("/")
    _take_streams([os.open(os.devnull, os.O_RDWR) for _ in range(3)])
    handlers = {number: signal.getsignal(number) or signal.SIG_DFL for number in (signal.SIGCHLD, signal.SIGTERM)}
    signals = guard.prepare()
    gc.freeze()  # or each trial's collector would copy every page
    cwd, streams = _guard_trials(requests, signals)
    os.setpgid(0, 0)
    requests.close()
    os.close(signals)
    os.close(signal.set_wakeup_fd(-1))
    for number, handler in handlers.items():
        signal.signal(number, handler)
    _take_streams(streams)
    os.chdir(cwd)


def _guard_trials(requests: socket.socket, signals: int) -> tuple[bytes, list[int]]:
    """In each trial's process, it returns the folder and the standard streams."""
    with suppress(EOFError, ConnectionError):
        while given := guard.next_request(requests):
            with socket.socket(fileno=given[0]) as channel:
                _, _, cwd, _, grace, _ = guard.receive(channel)
                if (trial := os.fork()) == 0:
                    return cwd, given[1:]
                for stream in given[1:]:
                    os.close(stream)
                channel.sendall(b"exit %d" % guard.watch(trial, channel.fileno(), signals, grace))
    os._exit(0)  # the module's exit handlers are for its trials


def _take_streams(streams: list[int]) -> None:
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)


def _exit_early(inherited: set[int]) -> None:
    """Skip Python's slow teardown, unless that has a thread to wait for or a file to close."""
    if threading.active_count() == 1 and descriptors() <= inherited:
        atexit._run_exitfuncs()
        if descriptors() <= inherited:
            _flush()
            _LIBC.exit(0)  # not `_exit`, so that C and Fortran write what they hold


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr, sys.__stdout__, sys.__stderr__):
        with suppress(AttributeError, ValueError):  # the function may have closed or replaced it
            stream.flush()  # type: ignore[union-attr]
    _LIBC.fflush(None)
