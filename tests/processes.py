"""Real processes for tests. Only processes that a test started, and their descendants, are ever signalled."""

import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import redis

from paretod_service.storage.folder import socket_path

ROOT = Path(__file__).parents[1]
BIN = Path(sys.executable).parent
PATIENCE = 180
DURABLE = ("--appendonly", "yes", "--appendfsync", "always")


def eventually(condition, what="the condition", every=0.02):
    """It looks less often as time passes, since looking takes the cores from what is awaited."""
    started = time.monotonic()
    while not (outcome := condition()):
        waited = time.monotonic() - started
        assert waited < PATIENCE, f"gave up waiting for {what}"
        time.sleep(max(every, min(waited / 20, 0.1)))
    return outcome


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def gone(processes):
    return eventually(lambda: not any(map(is_alive, processes)), "the processes to end")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Process:
    def __init__(self, command, log, cwd, env):
        self.data = Path(env["PARETOD_DATA_DIR"])
        self._out, self._err = log.with_suffix(".out"), log.with_suffix(".err")
        with self._out.open("w") as out, self._err.open("w") as err:
            self.popen = subprocess.Popen(
                command, cwd=cwd, env=env, stdin=subprocess.DEVNULL, stdout=out, stderr=err, start_new_session=True
            )

    @property
    def out(self):
        return self._out.read_text()

    @property
    def err(self):
        return self._err.read_text()

    @property
    def url(self):
        return self.says(r"http://[\d.]+:\d+")[0]

    def says(self, pattern):
        eventually(lambda: re.search(pattern, self.err) or self.popen.poll() is not None, pattern)
        found = re.search(pattern, self.err)
        assert found, self.err
        return found

    def descendants(self, named=""):
        found = []
        for child in psutil.Process(self.popen.pid).children(recursive=True):
            with suppress(psutil.Error):
                if child.name().startswith(named) and is_alive(child):
                    found.append(child)
        return found

    def valkey(self):
        """A connection to its embedded one."""
        (process,) = self.descendants("valkey")
        return redis.Redis(unix_socket_path=str(socket_path(Path(process.cwd()))), protocol=2)

    def wait(self):
        return self.popen.wait(2 * PATIENCE)

    def succeeds(self):
        assert self.wait() == 0, self.err
        return self

    def fails(self):
        """Its message, which must be no traceback."""
        assert self.wait() in (1, 2), self.out + self.err
        assert "Traceback" not in self.err.partition("--- the end of")[0]
        return self.err

    def kill(self):
        self.popen.kill()
        self.wait()

    def ctrl_c(self):
        os.killpg(self.popen.pid, signal.SIGINT)
        return self.wait()


class Launcher:
    def __init__(self, folder):
        self.folder = folder
        self.data = folder / "data folder"
        self._started = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in reversed(self._started):
            if process.popen.poll() is None:
                process.popen.terminate()
                try:
                    process.popen.wait(60)
                except subprocess.TimeoutExpired:
                    process.kill()

    def start(self, *command, env=None, cwd=None):
        path = f"{BIN}{os.pathsep}{os.environ['PATH']}"
        environment = os.environ | {"PATH": path, "PARETOD_DATA_DIR": str(self.data)} | (env or {})
        log = self.folder / f"process-{len(self._started)}"
        self._started.append(Process(list(map(str, command)), log, cwd or self.folder, environment))
        return self._started[-1]

    def paretod(self, *arguments, **options):
        return self.start(BIN / "paretod", *arguments, **options)

    def serve(self, *arguments, port=0, **options):
        server = self.paretod("serve", "--port", port, *arguments, **options)
        server.says("Serving at")
        return server

    def redis(self, *settings, port=None):
        """A server of the kind that an operator brings, and its URL."""
        port = port or free_port()
        process = self.start("redis-server", "--port", port, "--bind", "127.0.0.1", "--save", "", *settings)
        eventually(lambda: "Ready to accept connections" in process.out, "Redis")
        return redis.Redis("127.0.0.1", port, protocol=2), f"redis://127.0.0.1:{port}"

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return path
