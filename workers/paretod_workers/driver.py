"""The process that is Ray's driver. `Cluster` starts it, and talks to it in MessagePack over a socket.

Ray exits its driver when the cluster's head dies, takes over signal handlers and reads its settings from the
environment. In a process of its own, none of that touches the coordinator.
"""

import asyncio
import json
import logging
import socket
import sys
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import msgpack
import ray
from ray.exceptions import RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from paretod_client.errors import ParetodError
from paretod_workers import transfer
from paretod_workers.addresses import Address
from paretod_workers.ray_node import join, start_head
from paretod_workers.tasks import TASKS


class Driver:
    def __init__(self, channel: socket.socket) -> None:
        self._channel = channel
        self._sending = threading.Lock()
        # The study decides what is tried again, since it counts the attempts.
        self._tasks = {name: ray.remote(max_retries=0)(task) for name, task in TASKS.items()}
        self._shared: dict[str, Any] = {}
        self._running: dict[int, Any] = {}
        self._receivers = ThreadPoolExecutor(4)
        self._relays = asyncio.new_event_loop()
        threading.Thread(target=self._relays.run_forever, daemon=True).start()

    def serve(self) -> None:
        requests = msgpack.Unpacker(max_buffer_size=0)
        while data := self._channel.recv(2**20):
            requests.feed(data)
            for operation, number, arguments in requests:
                try:
                    getattr(self, operation)(number, **arguments)
                except (ValueError, TypeError) as error:
                    self._answer(number, "error", f"Ray refused the task: {error}")

    def nodes(self, number: int) -> None:
        self._answer(number, "done", {node["NodeID"]: node["Resources"] for node in ray.nodes() if node["Alive"]})

    def share(self, number: int, key: str, value: Any) -> None:
        """Put a value in the object store, from which each node fetches it once. None removes it."""
        if value is None:
            self._shared.pop(key, None)
        else:
            self._shared[key] = ray.put(value)
        self._answer(number, "done", None)

    def run(
        self,
        number: int,
        task: str,
        arguments: dict[str, Any],
        shared: dict[str, str],
        resources: dict[str, float],
        node: str | None,
        inbox: str | None,
    ) -> None:
        options = _task_options(resources)
        if node is not None:
            options["scheduling_strategy"] = NodeAffinitySchedulingStrategy(node, soft=False)
        references = {name: self._shared[key] for name, key in shared.items()}
        self._running[number] = reference = self._tasks[task].options(**options).remote(**arguments, **references)
        if isinstance(reference, ray.ObjectRefGenerator):
            outcome = asyncio.run_coroutine_threadsafe(self._relay(number, reference), self._relays)
        else:
            outcome = reference.future()
        outcome.add_done_callback(partial(self._finish, number, inbox))

    def cancel(self, number: int) -> None:
        if reference := self._running.get(number):
            ray.cancel(reference)

    async def _relay(self, number: int, stream: Any) -> Any:
        """Pass on what a task yields, up to its result."""
        async for reference in stream:
            is_result, value = await reference
            if is_result:
                return value
            self._answer(number, "progress", value)
        raise ConnectionError("its worker gave no result")

    def _finish(self, number: int, inbox: str | None, future: Future[Any]) -> None:
        del self._running[number]
        error = future.exception()
        if error is None and inbox is not None:
            self._receivers.submit(self._receive, number, Path(inbox), *future.result())
        elif error is None:
            self._answer(number, "done", future.result())
        elif isinstance(error, RayTaskError):
            self._answer(number, "error", str(error))
        else:
            self._answer(number, "lost", str(error).strip().partition("\n")[0])

    def _receive(
        self, number: int, inbox: Path, report: dict[str, Any], sent: transfer.Sent, omissions: list[str]
    ) -> None:
        self._answer(number, "done", (report, transfer.receive(sent, inbox, omissions), omissions))

    def _answer(self, number: int, outcome: str, value: object) -> None:
        # An integer too large for MessagePack can only be a simulator's, and is as good as a float.
        answer = msgpack.packb((number, outcome, value), unicode_errors="replace", default=_huge)
        with self._sending:
            self._channel.sendall(answer)


def _huge(integer: int) -> float | None:
    return float(integer) if integer.bit_length() < 1023 else None


def _task_options(resources: dict[str, float]) -> dict[str, Any]:
    custom = {name: amount for name, amount in resources.items() if name not in ("CPU", "GPU")}
    return {"num_cpus": resources.get("CPU"), "num_gpus": resources.get("GPU"), "resources": custom}


def main(channel: int, address: str, resources: dict[str, float]) -> None:
    connection = socket.socket(fileno=channel)
    connection.set_inheritable(False)
    # A driver talks to a raylet through a socket file and shared memory. The machine may have none, or one that is
    # another user's, in another container or about to be stopped. So on a cluster it brings its own, with no CPUs.
    try:
        if address == "local":
            own = start_head(Address("127.0.0.1", 0), resources)
        else:
            own = join(Address.parse(address), None, {"CPU": 0, "GPU": 0})
    except ParetodError as error:
        sys.exit(str(error))
    head = own.address if address == "local" else address
    ray.init(head, _temp_dir=own.get_temp_dir_path(), logging_level=logging.WARNING, log_to_driver=False)
    Driver(connection).serve()


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2], json.loads(sys.argv[3]))
