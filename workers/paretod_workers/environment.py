"""How Ray is started. With its defaults it would listen outward and call cloud addresses."""

import os
import secrets
import site
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from paretod_client.errors import ParetodError
from paretod_client.wrapper.process import GuardedProcess, Stream, environment_without_secrets

USER_HOME = "PARETOD_USER_HOME"
HEAD_SECONDS = 30
"""How long a cluster's head may be silent."""

_LONGEST_TEMP = 14  # Ray's sockets lie some 90 bytes deeper, and a socket's path ends at about 104

_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # under `uv run`, Ray would ship the whole folder to its workers
    # Despite its name this acts on Linux too. Ray then takes loopback for its address unless it is given another,
    # and does not look for one by connecting a socket to a public name server.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_AUTH_MODE": "token",  # even on loopback, which the machine's other users can reach
}


def start_quietly(
    module: str, arguments: Sequence[str], token: str | None, output: Stream, keep_open: Sequence[int] = ()
) -> GuardedProcess:
    """Run one of our modules that loads Ray. Every start goes through here. A Ray of our own needs no `token`."""
    temp = tempfile.gettempdir()
    home = Path(tempfile.mkdtemp(prefix="pd", dir=temp if len(temp) <= _LONGEST_TEMP else "/tmp"))
    return GuardedProcess(
        [sys.executable, "-P", "-m", module, *arguments],
        env=quiet_environment(home, token),
        cwd=home,  # Ray puts the driver's folder on its workers' import path, so that must hold no user's modules
        stdout=output,
        keep_open=keep_open,
        scratch=home,
    )


def quiet_environment(home: Path, token: str | None) -> dict[str, str]:
    """The variables that keep Ray quiet, if its dashboard is off too. `home` is private, with a short path."""
    # Ray's usage collector asks cloud metadata addresses where it runs, even when it is switched off,
    # unless it finds this file in its home folder.
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    defaults = {
        # A head keeps nothing on disk, so one that died is gone. But a network may come back.
        "RAY_gcs_rpc_server_reconnect_timeout_s": "10" if token is None else str(HEAD_SECONDS),
        # Ray would start a worker for every CPU, whatever is to be run.
        "RAY_enable_worker_prestart": "0",
        "RAY_prestart_worker_first_driver": "0",
        "RAY_worker_niceness": "0",  # simulators would inherit the low priority that Ray gives its workers
    }
    if token is None:  # Ray would kill every task while the machine's other programs keep its memory 95% full
        defaults["RAY_memory_monitor_refresh_ms"] = "0"
    inherited = {name: value for name, value in environment_without_secrets().items() if name != "RAY_ADDRESS"}
    private = {
        "HOME": str(home),
        USER_HOME: _user_home(),
        "PYTHONUSERBASE": site.getuserbase(),
        "RAY_TMPDIR": str(home),
        "RAY_AUTH_TOKEN": token or secrets.token_hex(32),
    }
    return defaults | inherited | _QUIET | private


def _user_home() -> str:
    try:
        return str(Path.home())
    except RuntimeError:  # a container's assigned user has none
        return ""


def cluster_token() -> str:
    """The secret that a cluster's nodes and coordinators share."""
    token = os.environ.get("RAY_AUTH_TOKEN", "").strip()
    if not token:
        raise ParetodError(
            "RAY_AUTH_TOKEN is not set, and without it anyone who reaches Ray could run code on it. Give every "
            "node and coordinator the same one, such as the output of `openssl rand -hex 32`"
        )
    if not (token.isascii() and token.isprintable()) or " " in token:
        raise ParetodError("RAY_AUTH_TOKEN: expected printable ASCII characters and no space")
    return token


def restore_home() -> None:
    """In a task: give the user's own home folder back, for simulators and for Numba's cache."""
    if home := os.environ.pop(USER_HOME, None):
        os.environ["HOME"] = home
