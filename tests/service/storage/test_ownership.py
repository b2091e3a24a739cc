"""A data folder that several machines can see."""

import os
import signal
import socket
import subprocess
import threading
from contextlib import ExitStack

import pytest

from paretod_service.errors import CannotServe
from paretod_service.storage import folder, ownership
from paretod_service.storage.folder import DataFolder
from tests.namespaces import unavailable
from tests.processes import BIN


def serve_elsewhere(launch):
    isolate = ["unshare", "--map-root-user", "--uts"]
    if subprocess.run([*isolate, "true"]).returncode:
        unavailable("this user may not make namespaces")
    server = launch.start(*isolate, "sh", "-c", f'hostname node7 && exec "{BIN}/paretod" serve --port 0')
    server.says("Serving at")
    return server


def keep_locks_local(launch):
    """A lock goes with its file, so a new file is as free as on a machine that sees no other's locks."""
    for lock in launch.data.glob("*/lock"):
        lock.unlink()


@pytest.mark.needs("unshare", "util-linux")
def test_a_folder_that_another_machine_has_is_refused_whatever_the_locks_say(launch):
    server = serve_elsewhere(launch)
    assert "is in use by a paretod on node7" in launch.paretod("backup", "all.gz").fails()
    keep_locks_local(launch)
    with pytest.raises(CannotServe, match="is in use by a paretod on node7"), DataFolder(launch.data).owned():
        pass
    server.ctrl_c()
    assert not (launch.data / "server/owner").exists()


@pytest.mark.needs("unshare", "util-linux")
def test_a_silent_machine_is_replaced_and_stops_if_it_wakes(launch, monkeypatch):
    monkeypatch.setattr(ownership, "_DEAD_SECONDS", 0.5)
    server = serve_elsewhere(launch)
    keep_locks_local(launch)
    with ExitStack() as stack:
        os.kill(server.popen.pid, signal.SIGSTOP)
        try:
            stack.enter_context(DataFolder(launch.data).owned())
        finally:
            os.kill(server.popen.pid, signal.SIGCONT)
        assert "taken over by another machine" in server.fails()
        assert socket.gethostname() in (launch.data / "server/owner").read_text()
    assert "paretod-owner" not in {thread.name for thread in threading.enumerate()}


def test_a_file_system_without_locks_is_named(tmp_path, monkeypatch):
    def flock(*_):
        raise OSError(38, "Function not implemented")

    monkeypatch.setattr(folder.fcntl, "flock", flock)
    with pytest.raises(CannotServe, match="on a file system that has locks"), DataFolder(tmp_path).owned():
        pass
