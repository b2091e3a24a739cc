"""Storage that is down, full, frozen or damaged."""

import os
import re
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import httpx
import psutil
import pytest

from paretod_client import Client, Refused
from tests.namespaces import unavailable
from tests.processes import BIN, DURABLE, Launcher, eventually, free_port
from tests.samples import BEAM, QUICK, beam, designs

pytestmark = pytest.mark.needs("redis-server", "redis-server")


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    """A Redis, and a server on it."""
    with Launcher(tmp_path_factory.mktemp("pair")) as launch:
        redis, url = launch.redis(*DURABLE)
        yield redis, launch.serve("--redis-url", url)


def is_passing(reply):
    return (reply.status_code, reply.headers.get("Retry-After"), reply.json().get("status")) == (503, "1", 503)


def keys_of(redis, name):
    return lambda part: f"paretod:{{{redis.hget('paretod:studies', name).decode()}}}:{part}"


def test_a_redis_that_is_out_of_memory_or_down_gives_503_until_it_is_back(launch):
    redis, url = launch.redis(*DURABLE, port=(port := free_port()))
    server = launch.serve("--redis-url", url)
    study = Client(server.url).create_study("s", **QUICK)
    (out,) = study.ask(renew=False)
    writes = {
        "studies/s/tell": {"results": [{"id": out.id, "values": {"cost": 0, "sag": 0}}]},
        "studies/s/ask": {},
        "studies": {"name": "t", **QUICK},
        "campaigns": {"name": "c", "algorithms": ["random"], "problems": ["zdt1"]},
    }
    redis.config_set("maxmemory", 1)
    assert all(is_passing(httpx.post(f"{server.url}/v1/{path}", json=body)) for path, body in writes.items())
    assert study.trials()[0].state == "pending"
    assert is_passing(httpx.get(f"{server.url}/readyz"))
    assert "paretod_storage_up 0.0" in httpx.get(f"{server.url}/metrics").text
    redis.shutdown()
    assert all(is_passing(httpx.post(f"{server.url}/v1/{path}", json=body)) for path, body in writes.items())
    assert all(is_passing(httpx.get(f"{server.url}/{path}")) for path in ("readyz", "v1/studies", "v1/backup"))
    assert httpx.get(f"{server.url}/healthz").is_success
    launch.redis(*DURABLE, port=port)
    assert study.tell(out, beam(out.params)) == "recorded"
    assert ([trial.number for trial in study.ask()], len(Client(server.url).studies())) == ([1], 1)
    assert server.err.count("storage is unavailable") == 1


def test_a_full_disk_gives_503_until_there_is_room(launch):
    if subprocess.run(["unshare", "--map-root-user", "--mount", "true"]).returncode:
        unavailable("this user may not make namespaces")
    launch.data.mkdir()
    script = f'mount -t tmpfs -o size=2m disk "$PARETOD_DATA_DIR" && exec "{BIN}/paretod" serve --port 0'
    server = launch.start("unshare", "--map-root-user", "--mount", "sh", "-c", script)
    study, told = Client(server.url).create_study("s", **QUICK), {}
    trials = study.ask(40, lease_seconds=3600, renew=False)
    filler = Path(f"/proc/{server.popen.pid}/root{launch.data}/filler")
    with suppress(OSError), filler.open("wb", buffering=0) as file:
        while True:
            file.write(bytes(4096))
    refusals = 0
    while refusals < 3:
        trial = trials.pop()
        values = beam(trial.params) | {"log": "x" * 1000}
        reply = httpx.post(
            f"{server.url}/v1/studies/s/tell", json={"results": [{"id": trial.id, "values": values}]}
        )
        told |= {trial.id: values} if reply.is_success else {}
        refusals += is_passing(reply)
        assert reply.is_success or is_passing(reply)
        study.status()  # which waits until it can be read again
    server.says("the disk that holds .* is full")
    filler.unlink()
    assert study.tell(trial, values) == "recorded"
    assert {trial.id: trial.values for trial in study.trials("complete")} == told | {trial.id: values}


def test_a_torn_end_of_the_append_only_file_is_dropped_and_other_damage_is_named(launch):
    server = launch.serve()
    study, log = Client(server.url).create_study("s", **QUICK), max(launch.data.rglob("*.incr.aof"))
    half_a_write = b"*1\r\n$5\r\nMULTI\r\n*5\r\n$4\r\nXA"
    for count, tear in enumerate([half_a_write, bytes(70_000), half_a_write + bytes(4096)], 1):
        study.tell(*study.ask(), {"cost": 1, "sag": 1})
        (valkey,) = server.descendants("valkey")
        with log.open("ab") as file:
            file.write(tear)
        valkey.kill()
        assert study.status().counts.complete == count
    server.says("the last write to .* was incomplete, and is dropped")
    server.ctrl_c()
    whole = log.read_bytes()
    for torn in (whole[:-37], whole + bytes(100)):
        log.write_bytes(torn)
        server = launch.serve()
        assert "was incomplete, and is dropped" in server.err
        server.ctrl_c()
    server = launch.serve()
    assert "incomplete" not in server.err
    server.kill()
    (manifest,) = launch.data.rglob("*.manifest")
    hidden = manifest.rename(launch.folder / "manifest")
    assert "lack their manifest. Nothing was changed" in launch.paretod("serve", "--port", 0).fails()
    hidden.rename(manifest)
    log.write_bytes(damaged := log.read_bytes().replace(b"*1\r\n$5\r\nMULTI", b"rot", 1))
    assert "are damaged before their end. Nothing was changed" in launch.paretod("serve", "--port", 0).fails()
    assert log.read_bytes() == damaged


def flipped(data):
    return data[:50] + bytes([data[50] ^ 1]) + data[51:]


def rewrite_journal(redis, key, change):
    entries = redis.xrange(key("events"))
    redis.delete(key("events"), key("snapshot"))
    for place, (entry, fields) in enumerate(entries):
        redis.xadd(key("events"), change(fields) if place == 4 else fields, entry)


SNAPSHOT_DAMAGE = {
    "page": lambda redis, key: redis.hset(key("snapshot"), "0", flipped(redis.hget(key("snapshot"), "0"))),
    "head": lambda redis, key: redis.hset(key("snapshot"), "head", redis.hget(key("snapshot"), "head")[:-9]),
    "no page": lambda redis, key: redis.hdel(key("snapshot"), "0"),
    "sequence": lambda redis, key: redis.hset(key("snapshot"), "sequence", 10**6),
    "later": lambda redis, key: redis.hset(key("snapshot"), "format", 99),
    "type": lambda redis, key: redis.set(key("snapshot"), "x"),
}
STUDY_DAMAGE = {
    "the study .newer. is stored in format 99": lambda redis, key: redis.hset(key("charter"), "format", 99),
    "journal is stored in format 3": lambda r, key: rewrite_journal(r, key, lambda f: f | {b"format": 3}),
    "damaged at entry 5": lambda r, key: rewrite_journal(r, key, lambda f: f | {b"events": flipped(f[b"events"])}),
    "an entry .* is damaged": lambda r, key: rewrite_journal(r, key, lambda _: {"format": 1}),
    "entries missing": lambda redis, key: redis.xdel(key("events"), "3-0"),
    "has entries missing": lambda redis, key: redis.delete(key("events")),
    "WRONGTYPE": lambda redis, key: redis.set(key("events"), "x"),
    "the spec .* cannot be read": lambda redis, key: redis.hset(key("charter"), "charter", "{"),
    "which format": lambda redis, key: redis.delete(key("charter")),
}


def test_a_damaged_snapshot_is_mended_and_an_unreadable_study_harms_no_other(launch):
    redis, url = launch.redis(*DURABLE)
    server = launch.serve("--redis-url", url)
    unreadable = dict(zip(["newer", *map(str, range(len(STUDY_DAMAGE) - 1))], STUDY_DAMAGE, strict=True))
    for name in ["sound", *SNAPSHOT_DAMAGE, *unreadable]:
        Client(server.url).create_study(name, **QUICK, budget=25).optimize(beam)
    server.ctrl_c()
    for name, damage in (SNAPSHOT_DAMAGE | {name: STUDY_DAMAGE[why] for name, why in unreadable.items()}).items():
        damage(redis, keys_of(redis, name))
    redis.hset("paretod:farmed", mapping={redis.hget("paretod:studies", name): name for name in unreadable})
    redis.hset("paretod:campaigns", mapping={"later": "a" * 32, "rotten": "b" * 32})
    redis.hset(f"paretod:{{{'a' * 32}}}:campaign", "format", 99)
    redis.hset(f"paretod:{{{'b' * 32}}}:campaign", mapping={"format": 1, "spec": "{"})

    server = launch.serve("--redis-url", url)
    client = Client(server.url)
    for name in ["sound", *SNAPSHOT_DAMAGE]:
        client.study(name).update(budget=40)
        client.study(name).optimize(beam)
        assert designs(client.study(name)) == designs(client.study("sound"))
    assert server.err.count("snapshot is unusable") == len(SNAPSHOT_DAMAGE)
    for name, why in unreadable.items():
        with pytest.raises(Refused, match=why):
            client.study(name).status()
    with pytest.raises(Refused, match="which format"):
        client.create_study(name, **QUICK)
    listed = httpx.get(f"{server.url}/v1/studies").json()
    assert ({each["name"] for each in listed["unreadable"]}, len(listed["studies"])) == (unreadable.keys(), 7)
    later, rotten = httpx.get(f"{server.url}/v1/campaigns").json()["unreadable"]
    assert ("stored in format 99" in later["detail"], "cannot be read" in rotten["detail"]) == (True, True)
    backup = launch.paretod("backup", "all.gz", "--url", server.url)
    assert 'it lacks what could not be read: the study "' in backup.fails()
    assert (launch.folder / "all.gz").exists()
    for name in unreadable:
        client.study(name).delete()
    assert httpx.get(f"{server.url}/v1/studies").json()["unreadable"] == []


def test_a_journal_that_went_another_way_is_not_written_over(pair, name):
    """As when Redis is put back to an earlier state, and another coordinator goes on from there."""
    redis, server = pair
    study = Client(server.url).create_study(name, **QUICK)
    (out,), key = study.ask(renew=False), keys_of(redis, name)

    def save():
        return {key(part): redis.dump(key(part)) for part in ("charter", "events")}

    def put_back(saved):
        for stored, value in saved.items():
            redis.restore(stored, 0, value, replace=True)

    before = save()
    study.tell(out, {"cost": 1, "sag": 1})
    one_way = save()
    put_back(before)
    assert study.tell(out, {"cost": 2, "sag": 2}) == "recorded"
    put_back(one_way)  # just as long as the one in memory
    assert study.trials()[0].values == {"cost": 1, "sag": 1}


@pytest.mark.parametrize("frozen", ["coordinator", "redis"])
def test_time_that_stood_still_does_not_count_against_a_lease(pair, name, frozen):
    redis, server = pair
    study = Client(server.url).create_study(name, **QUICK)
    alive, _ = study.ask(2, lease_seconds=2, renew=False)
    victim = server.popen.pid if frozen == "coordinator" else redis.info()["process_id"]
    os.kill(victim, signal.SIGSTOP)
    time.sleep(2.2)
    os.kill(victim, signal.SIGCONT)
    assert study.status().counts.pending == 2
    eventually(
        lambda: study.heartbeat(alive)[alive.id] and study.status().counts.queued == 1, "the dead one's", 0.2
    )
    assert [trial.state for trial in study.trials()] == ["pending", "queued"]


def test_at_the_file_size_limit_it_says_so_and_resumes_once_that_is_raised(launch):
    def ask():
        return httpx.post(f"{server.url}/v1/studies/s/ask", json={"count": 50}, timeout=120)

    server = launch.start("prlimit", "--fsize=20000:unlimited", BIN / "paretod", "serve", "--port", 0)
    study, handed_out = Client(server.url).create_study("s", **BEAM, algorithm="random"), 0
    while (reply := ask()).is_success:
        handed_out += 50
    eventually(lambda: "has reached the file size limit" in ask().json()["detail"])
    assert is_passing(reply)
    # The line that announces the outage quotes the cause too, if the supervisor knew it by then.
    assert len(re.findall("Valkey stopped: a file in .* It is being started again", server.err)) == 1
    psutil.Process(server.popen.pid).rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY, psutil.RLIM_INFINITY))
    eventually(lambda: ask().is_success)
    assert study.status().counts.pending == handed_out + 50
