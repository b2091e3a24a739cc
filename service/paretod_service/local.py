"""The process that `Client.local()` starts. It serves a data folder, or stands by while another program does.

python -m paretod_service.local FOLDER

Its standard input is a socket, to which it writes a line of JSON with a `url` or an `error`. It stops at its end.
"""

import gc
import json
import logging
import os
import signal
import socket
import sys
import threading
import time
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import IO

from paretod_client import Client, ParetodError, Trial
from paretod_client.study import LEASE_SECONDS
from paretod_service.storage.folder import DataFolder
from paretod_workers import search_pool


def main(folder: str, news: IO[str]) -> None:
    def announce(client: Client) -> None:
        if not news.closed:
            _take_back(client)
            with news:
                print(json.dumps({"url": client.url}), file=news)

    with suppress(OSError):  # the server will meet it too, and name it
        if DataFolder(Path(folder)).owner_url() is None:
            search_pool.start_early()
    gc.disable()  # which would take a sixth of the time of these imports
    from paretod_service.cli.embedded_server import EmbeddedServer

    gc.enable()
    try:
        EmbeddedServer(None, {"data_dir": folder}, has_port=False).stay(announce)
    except ParetodError as error:
        if news.closed:
            sys.exit(f"paretod: {error}")
        print(json.dumps({"error": str(error)}), file=news, flush=True)


def _take_back(client: Client) -> None:
    """Release the trials of programs that were killed, so that the next one need not wait for their leases."""
    for status in client.studies():
        if status.counts.pending:
            with suppress(ParetodError):
                study = client.study(status.name)
                study.release(trial for trial in study.trials("pending") if _is_orphaned(trial))


def _is_orphaned(trial: Trial) -> bool:
    """A long lease is meant to outlast the program that asked."""
    machine, _, pid = (trial.worker or "").rpartition(":")
    is_short = datetime.fromisoformat(trial.lease_expires or "").timestamp() <= time.time() + LEASE_SECONDS
    if is_short and machine == socket.gethostname() and pid.isdecimal():
        try:
            os.kill(int(pid), 0)
        except (OSError, OverflowError) as error:
            return isinstance(error, ProcessLookupError)
    return False


def _stop_with(owner: socket.socket) -> None:
    with suppress(OSError):
        owner.recv(1)
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    logging.basicConfig(level=logging.WARNING, format="paretod: %(message)s")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    channel = socket.socket(fileno=sys.stdin.fileno())
    with suppress(KeyboardInterrupt, BrokenPipeError):
        threading.Thread(target=_stop_with, args=[channel], daemon=True).start()
        main(sys.argv[1], channel.makefile("w"))
