"""The environments that Ray is started in. With its defaults it would listen outward and call cloud addresses."""

import os
import secrets
import site
from pathlib import Path

from paretod_client.wrapper.process import environment_without_secrets

USER_HOME = "PARETOD_USER_HOME"

_ALWAYS = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # under `uv run`, Ray would ship the whole folder to its workers
}
_LOOPBACK_ONLY = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}  # despite its name, it acts on Linux too


def local_environment(home: Path) -> dict[str, str]:
    """For every Ray process that we start on this machine. `home` is a private folder, with a short path.

    Start them with the dashboard off.
    """
    # Ray's usage collector asks cloud metadata addresses where it runs, even when it is switched off,
    # unless it finds this file in its home folder.
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    inherited = {name: value for name, value in environment_without_secrets().items() if name != "RAY_ADDRESS"}
    private = {
        "HOME": str(home),
        USER_HOME: str(Path.home()),
        "PYTHONUSERBASE": site.getuserbase(),
        "RAY_TMPDIR": str(home),
        "RAY_gcs_rpc_server_reconnect_timeout_s": "10",  # a local head that died will not come back
        "RAY_worker_niceness": "0",  # simulators would inherit the low priority that Ray gives its workers
        "RAY_AUTH_MODE": "token",  # other users of the machine can reach loopback too
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
    }
    return inherited | _ALWAYS | _LOOPBACK_ONLY | private


def joining_environment(host: str) -> dict[str, str]:
    """For a driver that joins an operator's cluster, whose RAY_AUTH_* settings it inherits."""
    loopback = _LOOPBACK_ONLY if host in ("127.0.0.1", "localhost", "::1") else {}
    return loopback | environment_without_secrets() | _ALWAYS


def restore_home() -> None:
    """In a task: give the user's own home folder back, for simulators and for Numba's cache."""
    if home := os.environ.pop(USER_HOME, None):
        os.environ["HOME"] = home
