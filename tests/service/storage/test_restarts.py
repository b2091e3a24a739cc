"""Nothing that was acknowledged is lost, whichever process dies."""

import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest

from paretod_client import Client, NotFound
from tests.processes import DURABLE, eventually, free_port, is_alive
from tests.samples import MIXED, QUICK, beam, mixed

needs_redis = pytest.mark.needs("redis-server", "redis-server")


def test_kills_under_load_lose_nothing_and_double_nothing(launch):
    port, chance = free_port(), random.Random(0)
    server = launch.serve(port=port)
    study = Client(server.url, retry_seconds=180).create_study("s", **MIXED)
    acknowledged, enough = [], threading.Event()

    def work():
        while not enough.is_set():
            for trial in study.ask(2, lease_seconds=3600, renew=False):
                acknowledged.append((trial.id, study.tell(trial, values := mixed(trial.params)), values))

    def progress():
        before = len(acknowledged)
        eventually(lambda: len(acknowledged) > before + 20, "more results")
        time.sleep(chance.random() / 5)

    with ThreadPoolExecutor(6) as threads:
        workers = [threads.submit(work) for _ in range(6)]
        try:
            for victim in ("valkey", "coordinator", "valkey", "both"):
                progress()
                for process in server.descendants("valkey") if victim != "coordinator" else []:
                    process.kill()
                if victim != "valkey":
                    server.kill()
                    server = launch.serve(port=port)
            progress()
        finally:
            enough.set()
    assert [worker.result() for worker in workers] == [None] * 6
    assert {status for _, status, _ in acknowledged} == {"recorded"}
    assert {trial.id: trial.values for trial in study.trials()} == {id_: values for id_, _, values in acknowledged}
    assert len(study.trials()) == len(acknowledged)


def test_a_valkey_that_outlived_everything_is_replaced(launch):
    launch.data = launch.folder / ("long name " * 12)  # too long a path for a socket
    server = launch.serve()
    Client(server.url).create_study("s", **QUICK, budget=5).optimize(beam)
    (valkey,) = server.descendants("valkey")
    assert not psutil.Process(valkey.pid).net_connections("inet")
    for process in server.descendants("python"):  # its guards
        process.kill()
    server.kill()
    try:
        assert is_alive(valkey)
        assert Client(launch.serve().url).study("s").status().counts.complete == 5
        assert not is_alive(valkey)
    finally:
        with suppress(psutil.NoSuchProcess):
            valkey.kill()


@needs_redis
@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        ((), "appendonly is off"),
        (("--appendonly", "yes"), "appendfsync is everysec"),
        ((*DURABLE, "--maxmemory", "1gb", "--maxmemory-policy", "allkeys-lru"), "maxmemory-policy is allkeys-lru"),
        (DURABLE, None),
    ],
)
def test_a_redis_that_may_lose_data_is_warned_of_and_left_as_it_is(launch, settings, warning):
    redis, url = launch.redis(*settings)
    before = redis.config_get("*")
    server = launch.serve("--redis-url", url)
    assert warning in server.err if warning else "lose data" not in server.err
    assert (redis.config_get("*"), server.descendants("valkey")) == (before, [])


@needs_redis
def test_two_coordinators_on_one_redis_agree(launch):
    redis, url = launch.redis(*DURABLE)
    clients = [Client(launch.serve("--redis-url", url).url) for _ in range(2)]
    one, other = (client.create_study("s", **QUICK, budget=200) for client in clients)
    calls = []

    def simulate(params):
        calls.append(tuple(params.values()))
        return beam(params)

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda study: study.optimize(simulate, 2), [one, other] * 2))
    assert len(set(calls)) == len(calls) == 200
    assert one.trials() == other.trials()
    one.delete()
    assert redis.keys() == []
    with pytest.raises(NotFound):
        other.ask()
    clients[1].create_study("s", **QUICK).ask(3)
    assert one.status().counts.pending == 3
