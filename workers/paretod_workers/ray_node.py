"""A process that makes this machine a node of a Ray cluster: for `paretod node`, or for a driver.

It uses the class behind `ray start`, because that command joins a cluster only in the mode in which Ray's
processes find their address by way of a public one, and outlives a raylet that ends without an error.
"""

import json
import logging
import os
import signal
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NoReturn

from ray._common.usage.usage_lib import get_cluster_metadata
from ray._common.utils import get_system_memory
from ray._private.node import Node
from ray._private.parameter import RayParams
from ray._private.utils import check_version_info
from ray._raylet import GcsClient, NodeID  # type: ignore[attr-defined]  # its stub is incomplete
from ray.exceptions import AuthenticationError, RpcError

from paretod_client.errors import ParetodError
from paretod_workers.addresses import Address, own_host_towards
from paretod_workers.environment import HEAD_SECONDS

_OBJECT_STORE_BYTES = 2**30  # at most. It holds evaluators' files only, and takes no memory while empty
_WATCH_SECONDS = 1.0


class RayNode(Node):
    def start_api_server(self, **_: object) -> None:
        """Left out: without a dashboard, all that this process does is collect usage statistics."""


def _resource_options(resources: Mapping[str, float]) -> dict[str, Any]:
    """Ray's arguments for a node that has these resources, beside the CPUs and GPUs that it finds."""
    # About any TPU that it finds, Ray asks a cloud metadata address.
    custom = {"TPU": 0, **resources}
    counts = {f"num_{name.lower()}s": int(custom.pop(name)) for name in ("CPU", "GPU") if name in custom}
    # No task asks for memory. Left to itself, Ray will not start unless the whole store fits in what is free.
    total = get_system_memory()
    memory = {"memory": total, "object_store_memory": min(_OBJECT_STORE_BYTES, total // 3)}
    return counts | memory | {"resources": custom, "include_dashboard": False}


def start_head(address: Address, resources: Mapping[str, float]) -> Node:
    """Start a cluster, as its head."""
    return _start(resources, head=True, node_ip_address=address.host, gcs_server_port=address.port)


def join(head: Address, host: str | None, resources: Mapping[str, float]) -> Node:
    try:
        # The head's own idea of its address tells whether the cluster is on loopback; the way to it does not.
        known_as = _head_host(cluster := GcsClient(address=str(head)))
        if versions := get_cluster_metadata(cluster):  # or the node would join, and lose every task
            check_version_info(versions, "this machine")
        host = host or own_host_towards(Address(known_as, head.port))
        return _start(resources, head=False, node_ip_address=host, gcs_address=str(head))
    except AuthenticationError:
        raise ParetodError(f"Ray at {head} refused the token: RAY_AUTH_TOKEN must be the head's") from None
    except (RpcError, OSError, RuntimeError) as error:
        raise ParetodError(f"cannot join Ray at {head}: {' '.join(str(error).split())}") from None


def _head_host(cluster: GcsClient) -> str:
    deadline = time.monotonic() + HEAD_SECONDS
    while time.monotonic() < deadline:  # a head's port opens before it lists itself
        for each in cluster.get_all_node_info(timeout=HEAD_SECONDS).values():
            if each.is_head_node:
                return str(each.node_manager_address)
        time.sleep(0.1)
    raise TimeoutError("its head did not finish starting")


def _start(resources: Mapping[str, float], *, head: bool, **addresses: Any) -> Node:
    parameters = RayParams(
        temp_dir=str(Path(os.environ["RAY_TMPDIR"], "ray")),  # or it would be the head's, which may not exist here
        no_monitor=True,
        include_log_monitor=False,  # type: ignore[arg-type]  # Ray declares a string, and tests it as a flag
        **_resource_options(resources),
        **addresses,
    )
    try:  # our guard ends Ray's processes, however this one ends
        return RayNode(parameters, head=head, shutdown_at_exit=False, spawn_reaper=False)
    except Exception as error:  # Ray raises a plain one when a busy machine makes it wait too long
        raise ParetodError(f"Ray did not start: {' '.join(str(error).split())}") from None


def _watch(node: Node) -> None:
    """Wait until the node is of no more use, and raise why."""
    cluster, ourselves = node.get_gcs_client(), NodeID.from_hex(node.node_id)
    while not (dead := node.dead_processes()):
        try:
            if not all(cluster.check_alive([ourselves], timeout=HEAD_SECONDS)):
                raise ParetodError("the head has given this node up for dead")
        except (RpcError, AuthenticationError):
            raise ParetodError(f"lost the head at {node.address}") from None
        time.sleep(_WATCH_SECONDS)
    name, process = dead[0]
    # The logs go with the node's folder, so this is the last chance to see them.
    for log in sorted(Path(node.get_logs_dir_path()).glob(f"{name}.*")):
        for line in log.read_text(errors="replace").splitlines()[-10:]:
            print(f"{log.name}: {line}", file=sys.stderr)
    raise ParetodError(f"Ray's {name} ended with code {process.returncode}")


def main(
    head: str | None, host: str | None, port: int, resources: dict[str, float], ready: str | None, reason_file: int
) -> None:
    """Run a node. `reason_file` is the descriptor of a file, for the reason why the node ended."""
    logging.getLogger("ray").setLevel(logging.WARNING)
    signal.signal(signal.SIGTERM, lambda number, _: _leave(ready, 128 + number))
    try:
        if head is None:
            node = start_head(Address(host or "127.0.0.1", port), resources)
        else:
            node = join(Address.parse(head), host, resources)
        if ready is not None:
            Path(ready).write_text(f"{node.address}\n")
        role = "the head" if head is None else f"a node on {node.node_ip_address}"
        print(f"Ready as {role} of the Ray cluster at {node.address}.", file=sys.stderr)
        _watch(node)
    except ParetodError as error:
        os.write(reason_file, str(error).encode(errors="replace"))
    _leave(ready, 0)


def _leave(ready: str | None, code: int) -> NoReturn:
    """Without an exception, since a scheduler and the guard both send SIGTERM, and it may land in any clean-up."""
    if ready is not None:
        Path(ready).unlink(missing_ok=True)
    os._exit(code)


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
