"""A Valkey primary, its replica and a Sentinel that watches them, on loopback."""

import signal
from contextlib import suppress

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from paretod_service.storage.embedded import program
from tests.processes import DURABLE, eventually, free_port

_SENTINEL = """
port {port}
bind 127.0.0.1
sentinel monitor main 127.0.0.1 {primary} 1
sentinel down-after-milliseconds main 1500
sentinel failover-timeout main 5000
"""


def connect(port):
    return redis.Redis("127.0.0.1", port, protocol=2, retry=Retry(NoBackoff(), 0))


class Watched:
    def __init__(self, launch):
        self._launch, self._ports, self.processes = launch, [free_port(), free_port()], {}
        self._start(self._ports[0])
        self._start(self._ports[1], "--replicaof", "127.0.0.1", self._ports[0])
        eventually(lambda: self._says(self._ports[1], "master_link_status") == "up", "the replica")
        config = launch.write("sentinel.conf", _SENTINEL.format(port=(port := free_port()), primary=self._ports[0]))
        launch.start(program(), config, "--sentinel")
        self._sentinel = connect(port)
        self.url = f"redis+sentinel://127.0.0.1:{free_port()},127.0.0.1:{port}/main"  # the first one is away
        eventually(self._has_a_successor, "the Sentinel")

    @property
    def primary(self):
        return int(self._sentinel.sentinel_master("main")["port"])

    @property
    def replica(self):
        return sum(self._ports) - self.primary

    def fail_over(self, harm):
        """Kill or pause the primary until it is replaced, and then bring it back as the replica."""
        eventually(self._has_a_successor, "a replica that the Sentinel knows")
        old, new = self.primary, self.replica
        self.processes[old].popen.send_signal(signal.SIGKILL if harm == "kill" else signal.SIGSTOP)
        eventually(lambda: self.primary == new, "the failover")
        if harm == "kill":
            self.processes[old].wait()
            self._start(old, "--replicaof", "127.0.0.1", new)
        else:
            self.processes[old].popen.send_signal(signal.SIGCONT)
            connect(old).replicaof("127.0.0.1", new)  # as the Sentinel would, some seconds later
        eventually(lambda: self._says(old, "master_link_status") == "up", "the replica")

    def _start(self, port, *settings):
        folder = self._launch.write(f"valkey-{port}/here", "").parent
        own = "--port", port, "--bind", "127.0.0.1", "--dir", folder, "--save", "", "--repl-diskless-sync-delay", 0
        self.processes[port] = self._launch.start(program(), *own, *DURABLE, *settings)

    def _says(self, port, field):
        with suppress(redis.RedisError):
            return connect(port).info("replication").get(field)

    def _has_a_successor(self):
        with suppress(redis.RedisError):
            return any(each["flags"] == "slave" for each in self._sentinel.sentinel_slaves("main"))
