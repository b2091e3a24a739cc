import gzip
import json
import threading
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from paretod_client import Client
from paretod_service.storage.keys import FORMAT
from tests.processes import DURABLE, ROOT, Launcher, eventually, free_port
from tests.samples import MIXED, QUICK, beam, designs, mixed


def test_a_backup_of_a_busy_server_goes_on_exactly_elsewhere(launch):
    server = launch.serve(env=(token := {"PARETOD_TOKEN": "sesame"}))
    client, told, enough = Client(server.url, "sesame"), [], threading.Event()
    resting, busy = (client.create_study(name, **MIXED, algorithm="nsga2-sbs") for name in ("Träger 1", "busy"))
    resting.tell_many((trial, mixed(trial.params)) for trial in resting.ask(1500))  # which calls for a snapshot
    resting.update(budget=1600)

    def ask_once(url):
        headers = {"Idempotency-Key": "k", "Authorization": "Bearer sesame"}
        return httpx.post(f"{url}/v1/studies/Träger 1/ask", headers=headers).json()["trials"][0]

    def work():
        while not enough.is_set():
            told.extend(trial.id for trial in busy.ask() if busy.tell(trial, mixed(trial.params)))

    out = ask_once(server.url)
    with ThreadPoolExecutor() as threads:
        workers = [threads.submit(work) for _ in range(2)]
        try:
            before = eventually(lambda: len(told) > 50 and set(told))
            assert "Saved 2 studies and 0 campaigns" in launch.paretod("backup", "all.gz", env=token).succeeds().out
        finally:
            enough.set()
    assert [worker.result() for worker in workers] == [None, None]
    assert (launch.folder / "all.gz").stat().st_mode & 0o077 == 0

    assert "Restored 2 studies" in launch.paretod("restore", "all.gz", "--data-dir", "new").succeeds().out
    other = Client(launch.serve("--data-dir", "new").url)
    assert before <= {trial.id for trial in other.study("busy").trials("complete")}
    assert all(trial in busy.trials() for trial in other.study("busy").trials("complete")[-5:])
    assert ask_once(other.url) == out
    for study in (resting, other.study("Träger 1")):
        assert study.tell(out["id"], mixed(out["params"])) == "recorded"
        study.optimize(mixed)
    assert designs(resting) == designs(other.study("Träger 1"))
    assert len(designs(resting)) == 1600


@pytest.mark.needs("redis-server", "redis-server")
def test_a_restore_is_whole_or_leaves_nothing(launch):
    redis, url = launch.redis(*DURABLE)
    server = launch.serve("--redis-url", url, "--ray-address", f"127.0.0.1:{free_port()}")  # so that work waits
    client = Client(server.url)
    for name in ("a", "b"):
        client.create_study(name, **QUICK, budget=10).optimize(beam)
    whole, before = httpx.get(f"{server.url}/v1/backup").content, client.study("a").trials()
    text = gzip.decompress(whole)
    lines = text.splitlines(keepends=True)

    def restore(data, **query):
        return httpx.post(f"{server.url}/v1/restore", content=data, params=query).json()

    client.study("a").delete()
    assert '"b" exists here already' in restore(whole)["detail"]
    assert 'nothing named "aa"; did you mean "a"' in restore(whole, only="aa")["detail"]
    assert (restore(whole, only="a"), client.study("a").trials()) == ({"studies": ["a"], "campaigns": []}, before)
    redis.flushall()
    for data, why in [
        (b"", "cut short"),
        (text, "no file from `paretod backup`"),
        (whole[:-4], "cut short"),
        (whole[:-6] + bytes([whole[-6] ^ 1]) + whole[-5:], "damaged"),
        (whole + whole, "goes on past its end"),
        (gzip.compress(b"".join(lines[:-1])), "never finished"),
        (gzip.compress(b"".join(lines[1:])), "no table of contents"),
        (gzip.compress(b"cost,sag\n"), "line 1: is no line of a backup"),
        (gzip.compress(text.replace(b'"format":%d' % FORMAT, b'"format":99', 1)), "it has format 99"),
        (gzip.compress(text.replace(b'"name":"b"', b'"name":"../b"', 1)), "line 1.items[1].name"),
        (gzip.compress(text.replace(b'"uid":"', b'"uid":"}:', 1)), "line 1.items[0].uid"),
        (gzip.compress(text.replace(b'"part":"events"', b'"part":"farm"')), 'the part "farm"'),
        (gzip.compress(text.replace(b'"3-0"', b'"1-0"')), 'the part "events"'),
    ]:
        answer = restore(data)
        assert (answer["status"], why in answer["detail"]) == (422, True), answer
        assert [key for key in redis.scan_iter() if b":receipt:" not in key] == []
    assert restore(whole)["studies"] == json.loads(lines[-1])["summary"]["studies"] == ["a", "b"]
    assert {redis.ttl(key) > 0 for key in redis.scan_iter()} == {True, False}
    assert all((redis.ttl(key) > 0) == (b":receipt:" in key) for key in redis.scan_iter())

    client.create_study("farmed", evaluator="zdt1", algorithm="random")
    for name in ("waiting", "cancelled"):
        client.create_campaign(name, ["random"], ["zdt1"])
    client.campaign("cancelled").cancel()
    whole = httpx.get(f"{server.url}/v1/backup").content
    redis.flushall()
    assert restore(whole)["campaigns"] == ["cancelled", "waiting"]
    assert [redis.hvals(f"paretod:{each}") for each in ("farmed", "campaigns:active")] == [
        [b"farmed"],
        [b"waiting"],
    ]
    assert [status.state for status in client.campaigns()] == ["cancelled", "running"]

    kept = launch.write("old.gz", "the last good one")
    redis.shutdown()
    assert "storage is unavailable" in launch.paretod("backup", kept, "--url", server.url).fails()
    assert kept.read_text() == "the last good one"
    assert "No such file" in launch.paretod("restore", "absent.gz", "--url", server.url).fails()


def test_a_mistyped_data_folder_makes_no_empty_backup(launch):
    assert "nothing is stored in" in launch.paretod("backup", "all.gz", "--data-dir", "typo").fails()
    assert not (launch.folder / "all.gz").exists()


def name_of(line):
    ((kind, fields),) = json.loads(line).items()
    return fields.get("part", kind)


@pytest.fixture(scope="module")
def empty(tmp_path_factory):
    with Launcher(tmp_path_factory.mktemp("empty")) as launch:
        server = launch.serve("--ray-address", f"127.0.0.1:{free_port()}")
        with server.valkey() as valkey, httpx.Client(base_url=f"{server.url}/v1", timeout=120) as http:

            def restore(lines, **query):
                valkey.flushall()
                reply = http.post("/restore", content=gzip.compress(b"".join(lines), 1), params=query)
                assert reply.is_success or not valkey.exists("paretod:studies", "paretod:campaigns")
                return reply

            yield restore, http


def lines_of_format_1():
    sample = ROOT / "tests/promises/format-1/backup.jsonl.gz"
    return gzip.decompress(sample.read_bytes()).splitlines(keepends=True)


def test_a_backup_with_any_line_missing_doubled_or_changed_is_refused(empty):
    restore, http = empty
    restore(lines_of_format_1(), only=["abyss", "campaign"]).raise_for_status()
    http.post("/studies/abyss/ask", headers={"Idempotency-Key": "k"}).raise_for_status()
    lines = gzip.decompress(http.get("/backup").content).splitlines(keepends=True)
    assert {"receipts", "snapshot", "events", "scores"} < set(map(name_of, lines))
    for at, line in enumerate(lines):
        assert restore(lines[:at] + lines[at + 1 :]).status_code == 422, name_of(line)
        assert restore(lines[: at + 1] + lines[at:]).status_code == 422, name_of(line)
    changed = [line.replace(b'"listed":false', b'"listed":true') for line in lines]
    assert "missing or changed" in restore(changed).json()["detail"]
    assert restore(lines).json() == {"studies": ["abyss"], "campaigns": ["campaign"]}


def test_a_backup_of_format_1_that_lacks_a_line_is_refused(empty):
    restore, _ = empty
    lines, only = lines_of_format_1(), ["abyss", "campaign"]
    names = [*map(name_of, lines)]
    begins = [at for at, name in enumerate(names) if name == "begin"]
    places = [*range(begins[0], begins[1]), *range(begins[-1], len(lines) - 1)]
    assert {names[at] for at in places} == {
        *("begin", "snapshot", "charter", "events", "end"),
        *("scores", "fronts", "reached", "cells", "campaign", "versions"),
    }
    for at in places:
        reply = restore(lines[:at] + lines[at + 1 :], only=only)
        if names[at] == "snapshot":  # which is made again from the journal
            assert reply.is_success
        else:
            assert "are missing, so nothing was restored" in reply.json().get("detail", ""), names[at]

    at = names.index("events")
    entries = json.loads(lines[at])["rows"]["rows"]
    for kept in (entries[1:], entries[:2] + entries[3:], entries[:-1]):
        lines[at] = json.dumps({"rows": {"part": "events", "rows": kept}}).encode() + b"\n"
        assert 'the events of the study "abyss"' in restore(lines, only=only).json()["detail"]
    assert restore(lines, only="campaign").is_success
