"""One Valkey, two coordinators and many clients, all real processes, and the faults that they are put through."""

import json
import random
import signal
import sys
import threading
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from paretod_client import Client
from paretod_service.storage.embedded import program
from tests.chaos.checker import Record
from tests.chaos.cutter import Cutter
from tests.chaos.worker import LEASE_SECONDS
from tests.processes import BIN, DURABLE, ROOT, eventually, free_port

FAULTS = [
    *(f"{harm} {victim}" for harm in ("kill", "pause") for victim in ("coordinator", "valkey", "worker")),
    *(f"cut {line} {when}" for line in ("storage", "client") for when in ("before", "after")),
    "terminate worker",
    "fill valkey",
]

_GROUP = 8  # clients on one study, half of them at each coordinator


class Rig:
    def __init__(self, launch, clients, bugs=()):
        self.suffered = Counter()
        self._launch, self._bugs = launch, bugs
        self._sizes = {"valkey": 1, "coordinator": 2, "worker": clients}
        self._ports = {
            (kind, n): free_port() for kind in ("valkey", "coordinator") for n in range(self._sizes[kind])
        }
        self._cutters = {
            "storage": [Cutter(self._ports["valkey", 0], b'["Finished",', b":1") for _ in range(2)],
            "client": [Cutter(self._ports["coordinator", n], b'"values":', b"HTTP/1.1 200") for n in range(2)],
        }
        self._redis = redis.Redis(
            port=self._ports["valkey", 0], protocol=2, retry=Retry(NoBackoff(), 0), host="127.0.0.1"
        )
        self._processes, self._busy, self._starting = {}, defaultdict(threading.Lock), threading.Lock()

    def __enter__(self):
        for kind, count in self._sizes.items():
            with ThreadPoolExecutor(2) as threads:
                list(threads.map(self._start, [kind] * count, range(count)))
        return self

    def __exit__(self, *_):
        for process in self._processes.values():
            process.kill()
        for cutter in self._cutters["storage"] + self._cutters["client"]:
            cutter.close()

    def suffer(self, faults, seed):
        """Two at a time, and each only once results are flowing again."""
        chance = random.Random(seed)
        with ThreadPoolExecutor(2) as threads:
            seeds = [chance.random() for _ in faults]
            self.suffered.update(threads.map(self._suffer, chance.sample(faults, len(faults)), seeds))

    def finish(self):
        """Let the studies end, and read them back: through each coordinator, and from the journals alone."""
        (self._launch.folder / "enough").touch()
        for number in range(self._sizes["worker"]):
            self._processes["worker", number].succeeds()
        stored, other = self._read(0), self._read(1)
        for number in range(2):
            self._processes["coordinator", number].kill()
        for key in self._redis.keys("paretod:*:snapshot"):
            self._redis.delete(key)
        self._restart_storage()
        self._start("coordinator", 0)
        journals = {
            name.decode(): [
                event
                for _, fields in self._redis.xrange(b"paretod:{%b}:events" % uid)
                for event in json.loads(fields[b"events"])
            ]
            for name, uid in self._redis.hgetall("paretod:studies").items()
        }
        diary = [json.loads(line) for path in self._diaries() for line in path.read_bytes().splitlines()]
        left = [path.name for path in self._launch.folder.glob("data-*/unsent/*/*.json")]
        return Record(diary, stored, [other, self._read(0)], journals, left)

    def _restart_storage(self):
        self._processes["valkey", 0].kill()
        self._start("valkey", 0)

    def _await_results(self):
        heard = self._heard()
        eventually(lambda: self._heard() > heard + 10_000, f"results; see the logs in {self._launch.folder}", 0.1)

    def _suffer(self, fault, seed):
        chance, (harm, victim, *when) = random.Random(seed), fault.split()
        self._await_results()
        time.sleep(chance.random() / 4)
        while harm == "cut":
            number = chance.randrange(2)
            with self._busy[victim, number]:
                (cutter := self._cutters[victim][number]).arm(*when)
                for _ in range(50):  # all clients may be at the other coordinator
                    time.sleep(0 if cutter.has_cut else 0.02)
                if cutter.disarm():
                    return fault
        number = chance.randrange(self._sizes[victim])
        with self._busy[victim, number]:
            process = self._processes[victim, number]
            assert process.popen.poll() is None, f"a {victim} ended by itself: {process.err}"
            if harm == "pause":
                process.popen.send_signal(signal.SIGSTOP)
                time.sleep(chance.uniform(0.1, 1.7) * LEASE_SECONDS)
                process.popen.send_signal(signal.SIGCONT)
            elif harm == "fill":
                self._redis.config_set("maxmemory", 1)
                time.sleep(chance.uniform(0.1, 2))
                self._redis.config_set("maxmemory", 0)
            else:
                getattr(process.popen, harm)()
                process.wait()
                self._start(victim, number)
        return fault

    def _start(self, kind, number):
        folder, port, env = self._launch.folder, self._ports.get((kind, number)), None
        if kind == "valkey":
            command = [program(), "--port", port, "--bind", "127.0.0.1", "--dir", folder, "--save", "", *DURABLE]
        elif kind == "coordinator":
            planted = [sys.executable, "-m", "tests.chaos.planted", ",".join(self._bugs)]
            flags, env = self._serving(number)
            command = [*(planted if self._bugs else [BIN / "paretod"]), "serve", "--port", port, *flags]
        else:
            ports = [cutter.port for cutter in self._cutters["client"]][:: 1 if number % 2 else -1]
            command = [sys.executable, "-m", "tests.chaos.worker", number, number // _GROUP, folder, *ports]
        with self._starting:
            process = self._processes[kind, number] = self._launch.start(*command, cwd=ROOT, env=env)
        if kind == "valkey":
            eventually(self._valkey_answers, "Valkey")
        elif kind == "coordinator":
            process.says("Serving at")

    def _serving(self, number):
        """A coordinator's flags and variables."""
        return ["--redis-url", f"redis://127.0.0.1:{self._cutters['storage'][number].port}"], None

    def _valkey_answers(self):
        with suppress(redis.RedisError):
            return self._redis.ping()

    def _diaries(self):
        return self._launch.folder.glob("diary-*")

    def _heard(self):
        return sum(path.stat().st_size for path in self._diaries())

    def _read(self, number):
        with Client(f"http://127.0.0.1:{self._ports['coordinator', number]}") as client:
            return {status.name: (status, client.study(status.name).trials()) for status in client.studies()}
