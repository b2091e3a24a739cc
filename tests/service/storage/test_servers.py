"""The embedded Valkey, and a Redis that an operator brings."""

import asyncio
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import httpx
import psutil
import pytest

from paretod_client import Client, NotFound
from paretod_service.storage import connection
from tests.processes import DURABLE, eventually, is_alive
from tests.samples import QUICK, beam

needs_redis = pytest.mark.needs("redis-server", "redis-server")


def test_a_valkey_that_outlived_everything_is_replaced(launch):
    launch.data = launch.folder / ("long name " * 12)  # too long a path for a socket
    server = launch.serve()
    Client(server.url).create_study("s", **QUICK, budget=5).optimize(beam)
    (valkey,) = server.descendants("valkey")
    assert not psutil.Process(valkey.pid).net_connections("inet")
    psutil.Process(server.popen.pid).suspend()  # or it would replace the Valkey itself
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
def test_a_redis_that_may_lose_data_is_warned_of_and_left_as_it_is(launch):
    async def risks():
        async with connection.connect(f"{url}?protocol=3&decode_responses=true") as ours:
            assert await ours.execute_command("XRANGE", "none", "-", "+") == []
            assert await ours.echo("bytes") == b"bytes"
            return await connection.inspect(ours, url)

    redis, url = launch.redis()
    before = redis.config_get("*")
    server = launch.serve("--redis-url", url)
    assert "Redis is set up to lose data: appendonly is off" in server.err
    assert (redis.config_get("*"), server.descendants("valkey")) == (before, [])
    for settings, warning in [
        ({"appendonly": "yes"}, "appendfsync is everysec"),
        ({"appendfsync": "always", "no-appendfsync-on-rewrite": "yes"}, "no-appendfsync-on-rewrite is yes"),
        (
            {"no-appendfsync-on-rewrite": "no", "maxmemory": "1gb", "maxmemory-policy": "allkeys-lru"},
            "is allkeys-lru",
        ),
        ({"maxmemory-policy": "noeviction"}, None),
    ]:
        for setting in settings.items():
            redis.config_set(*setting)
        assert [warning in risk for risk in asyncio.run(risks())] == [True] * bool(warning)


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


@needs_redis
@pytest.mark.parametrize("hidden", [["CONFIG"], ["CONFIG", "INFO"]], ids=" and ".join)
def test_a_redis_that_hides_its_settings_is_not_said_to_lose_data(launch, hidden):
    async def warnings():
        async with connection.connect(url) as ours:
            return await connection.inspect(ours, url)

    _, url = launch.redis(*DURABLE, *(word for name in hidden for word in ("--rename-command", name, "")))
    (warning,) = asyncio.run(warnings())
    assert warning.startswith("Redis does not show its settings")
    assert ("appendfsync always" in warning, "appendonly" in warning) == (True, "INFO" in hidden)


@needs_redis
def test_after_a_failover_it_is_not_ready_until_its_address_leads_to_the_new_primary(launch):
    """A link to a socket stands for the name that a provider moves. Open connections stay where they are."""

    def readiness():
        return httpx.get(f"{server.url}/readyz").status_code

    def start(name):
        files = ("--dbfilename", f"{name}.rdb", "--unixsocket", f"{sockets}/{name}")
        return launch.redis(*files, "--repl-diskless-sync-delay", 0)[0]

    with tempfile.TemporaryDirectory(dir="/tmp") as sockets:
        old, new, address = start("old"), start("new"), Path(sockets, "primary")
        address.symlink_to("old")
        new.replicaof("127.0.0.1", old.info()["tcp_port"])
        server = launch.serve("--redis-url", f"unix://{address}")
        study = Client(server.url).create_study("s", **QUICK)
        (trial,) = study.ask(renew=False)
        old.set("last", 1)
        eventually(lambda: new.get("last"))
        assert readiness() == 200

        new.replicaof("NO", "ONE")
        old.replicaof("127.0.0.1", new.info()["tcp_port"])
        assert (readiness(), httpx.post(f"{server.url}/v1/studies/s/ask").status_code) == (503, 503)
        Path(sockets, "moved").symlink_to("new")
        Path(sockets, "moved").replace(address)
        eventually(lambda: readiness() == 200)
        assert study.tell(trial, beam(trial.params)) == "recorded"
        assert "read only replica" in server.err.replace("readonly", "read only")


@needs_redis
def test_an_uncontested_tell_is_one_round_trip_and_an_old_receipt_is_still_honoured(launch):
    storage, redis_url = launch.redis(*DURABLE)
    body, key = {"count": 1}, {"Idempotency-Key": "old"}
    first = launch.serve("--redis-url", redis_url)
    Client(first.url).create_study("beam", **QUICK)
    answer = httpx.post(
        f"{first.url}/v1/studies/beam/ask", json=body, headers=key, trust_env=False, timeout=60
    ).json()
    first.kill()

    url = launch.serve("--redis-url", redis_url).url
    study = Client(url).study("beam")
    trials = study.ask(41)
    storage.config_resetstat()
    for trial in trials:
        study.tell(trial, {"cost": 1, "sag": 1})
    calls = {name: each["calls"] for name, each in storage.info("commandstats").items()}
    assert (calls["cmdstat_xadd"], calls.get("cmdstat_xrange", 0) < 10) == (41, True)

    assert httpx.post(f"{url}/v1/studies/beam/ask", json=body, headers=key, trust_env=False).json() == answer
    assert len(study.trials()) == 42
