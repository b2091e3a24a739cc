"""Real servers to measure, on loopback."""

import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx
import psutil

from paretod_service.storage.folder import socket_path

PARETOD = Path(sys.executable).with_name("paretod")
_ROOT = Path(__file__).parents[2]


@dataclass
class Served:
    port: int
    process: subprocess.Popen[bytes]

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}"


@contextmanager
def scratch() -> Iterator[Path]:
    """Beside the project, since the system's temporary folder may be in memory, where fsync costs nothing."""
    with tempfile.TemporaryDirectory(prefix=".paretod-", dir=_ROOT) as folder:
        yield Path(folder)


def coordinator(folder: Path, *flags: str | Path) -> AbstractContextManager[Served]:
    return _serving(PARETOD, "serve", "--data-dir", folder, *flags, "--port")


def bare_route(redis_url: str) -> AbstractContextManager[Served]:
    return _serving(sys.executable, "-m", "benchmarks.speed.bare", redis_url)


def valkey_of(folder: Path) -> str:
    """The embedded Valkey of a running coordinator, which syncs every write."""
    return f"unix://{socket_path(folder / 'valkey')}"


def is_search(process: psutil.Process) -> bool:
    return "paretod_workers.search_host" in process.cmdline()


@contextmanager
def _serving(*command: str | Path) -> Iterator[Served]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with subprocess.Popen([*command, str(port)], cwd=_ROOT, stderr=subprocess.DEVNULL) as process:
        try:
            served = Served(port, process)
            with httpx.Client(trust_env=False, verify=False) as http:
                while not _answers(http, served.url):
                    if process.poll() is not None:
                        raise RuntimeError(f"{command} did not start")
                    time.sleep(0.02)
            yield served
        finally:
            process.terminate()


def _answers(http: httpx.Client, url: str) -> bool:
    with suppress(httpx.TransportError):
        return bool(http.get(f"{url}/healthz"))
    return False
