"""The routes, the SDK and `paretod files`, on a folder and on S3."""

import asyncio
import gzip
import json
import random
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from paretod_client import (
    AsyncClient,
    Client,
    Conflict,
    InvalidRequest,
    NotFound,
    ParetodError,
    TrialFile,
    Unauthorized,
)
from paretod_service import settings
from paretod_service.errors import CannotServe
from tests.processes import Launcher, eventually
from tests.samples import QUICK, beam
from tests.service.trial_files.stores import Bucket, Folder

MB = 2**20
TOKEN = {"PARETOD_TOKEN": "sesame"}
CAPS = {"PARETOD_FILES_TRIAL_MEGABYTES": "12", "PARETOD_FILES_STUDY_MEGABYTES": "20"}
NAMES = [
    "plots/polar 1.png",
    "Träger 翼.frd",
    "a..b",
    "100%",
    "%2F",
    "%23",
    "%25",
    "x#1",
    "y#2/z",
    'it\'s "q"?&+',
    "a\\b",
    ".x",
]
LARGE = random.Random(1).randbytes(11 * MB)  # three parts of an upload to S3


@pytest.fixture(
    scope="module", params=[Folder, pytest.param(Bucket, marks=pytest.mark.needs("minio", "minio-server"))]
)
def site(request, tmp_path_factory):
    with Launcher(tmp_path_factory.mktemp("site")) as site:
        site.store = request.param(site)
        site.env = site.store.settings | TOKEN | CAPS | {"PARETOD_READ_TOKEN": "look"}
        site.url = site.serve(env=site.env).url
        headers = {"Authorization": "Bearer sesame"}
        with (
            Client(site.url, "sesame", retry_seconds=0) as site.client,
            httpx.Client(base_url=f"{site.url}/v1", headers=headers, timeout=120, trust_env=False) as site.http,
        ):
            yield site


@pytest.fixture
def study(site, name):
    return site.client.create_study(name, **QUICK)


def contents(study, trial):
    return {file.name: study.fetch_file(trial, file.name) for file in study.files(trial)}


def test_any_name_comes_back_as_it_went(site, study):
    trial, other = study.ask(2)
    for name in NAMES:
        study.upload_file(trial, b"an earlier one", name)
        assert study.upload_file(trial, name.encode(), name) == TrialFile(name, len(name.encode()))
    study.upload_file(trial, site.write("empty.txt", ""))
    assert contents(study, trial) == {name: name.encode() for name in NAMES} | {"empty.txt": b""}
    assert study.files(other) == []
    for missing, message in [("Träger.frd", 'did you mean "Träger 翼.frd"'), ("plots", "no file named")]:
        with pytest.raises(NotFound, match=message):
            study.fetch_file(trial, missing)
    with pytest.raises(NotFound, match="no trial"):
        study.upload_file("0-0", b"", "x")
    with pytest.raises(Conflict, match="a file's and a folder's"):
        study.upload_file(trial, b"", "plots")
    for bad in ["../x", "..", "a/../b", "/etc/x", "a//b", "a/", "", "x\n", "\0", "n" * 201]:
        with pytest.raises(InvalidRequest, match="file: got"):
            study.upload_file(trial, b"", bad)

    async def with_asyncio():
        async with AsyncClient(site.url, "sesame") as client:
            await client.study(study.name).upload_file(other, LARGE[:MB], "x")

    asyncio.run(with_asyncio())
    study.delete_files(trial)
    assert (study.files(trial), contents(study, other)) == ([], {"x": LARGE[:MB]})


def test_a_read_only_token_only_reads(site, study):
    study.upload_file(trial := study.ask()[0], b"1", "x")
    with Client(site.url, "look") as client:
        reader = client.study(study.name)
        with pytest.raises(Unauthorized):
            reader.upload_file(trial, b"2", "x")
        with pytest.raises(Unauthorized):
            reader.delete_files(trial)
        assert contents(reader, trial) == {"x": b"1"}


def test_caps_hold_however_files_come(site, study):
    first, second, *others = study.ask(8)
    study.upload_file(first, LARGE, "mesh")
    study.upload_file(first, LARGE, "mesh")
    with pytest.raises(InvalidRequest, match=r"12 MB.*files_trial_megabytes"):
        study.upload_file(first, bytes(MB + 1), "more")
    unstated = site.http.put(f"/studies/{study.name}/trials/{first.id}/files/mesh", content=iter([LARGE, LARGE]))
    assert unstated.status_code == 413
    assert contents(study, first) == {"mesh": LARGE}

    with ThreadPoolExecutor(6) as threads:
        uploads = [threads.submit(study.upload_file, trial, bytes(3 * MB), "x") for trial in others]
    assert ["files_study_megabytes" in str(each.exception()) for each in uploads].count(True) == 3  # 11 + 3 * 3
    study.delete_files(first)
    study.upload_file(second, LARGE, "mesh")
    assert list(site.data.glob("inboxes/*/*")) == []


def test_nothing_stays_of_a_deleted_study(site, study, name):
    study.upload_file(trial := study.ask()[0], b"1", f"early-{name}")
    assert site.store.holds(name)

    def late():
        yield b"begun"
        eventually(lambda: list(site.data.glob("inboxes/*/*/0")))
        study.delete()
        assert not site.store.holds(name)
        site.client.create_study(name, **QUICK)
        yield b"ended"

    assert site.http.put(f"/studies/{name}/trials/{trial.id}/files/late-{name}", content=late()).status_code == 404
    assert not site.store.holds(name)


@pytest.mark.needs("redis-server", "redis-server")
def test_a_store_that_fails_costs_no_study(site, study, name):
    study.upload_file(trial := study.ask()[0], b"1", f"kept-{name}")
    with site.store.broken():
        with pytest.raises(ParetodError, match="the store of files failed"):
            study.upload_file(trial, b"2", "x")
        study.tell(trial, beam(trial.params))
        study.delete()
    assert site.store.holds(name)
    site.serve("--redis-url", site.redis()[1], env=site.env)  # any server that starts on the data folder
    eventually(lambda: not site.store.holds(name))


def test_files_are_backed_up_and_restored_whole_or_not_at_all(site, study, name):
    trial, files = study.ask()[0], {f"in/{name}": LARGE, "Träger %23#1": "ü\n".encode() * 300_000, "empty": b""}
    for file, data in files.items():
        study.upload_file(trial, data, file)
    backup = site.http.get("/backup").content
    lines = gzip.decompress(backup).splitlines(keepends=True)
    assert max(map(len, lines)) < len(LARGE)
    study.delete()

    def restore(data):
        return site.http.post("/restore", content=data, params={"only": name})

    lacking = next(at for at, line in enumerate(lines) if b"in/" + name.encode() in line) + 1
    assert restore(gzip.compress(b"".join(lines[:lacking] + lines[lacking + 1 :]), 0)).status_code == 422
    assert not site.store.holds(name)
    with site.store.broken():
        assert "the store of files failed" in restore(backup).json()["detail"]
    assert name not in [each.name for each in site.client.studies()]
    assert restore(backup).status_code == 200
    assert restore(backup).status_code == 409
    assert contents(study, trial) == files
    assert list(site.data.glob("inboxes/*/*")) == []


@pytest.mark.needs("minio", "minio-server")
def test_a_backup_without_its_store_has_the_studies_and_says_so(launch):
    bucket = Bucket(launch)
    with Client(launch.serve(env=bucket.settings).url) as client:
        study = client.create_study("s", **QUICK)
        study.upload_file(study.ask()[0], b"1", "x")
        with bucket.broken():
            command = launch.paretod("backup", "all.gz", "--url", client.url)
            assert 'files of the study "s"' in command.fails()
            assert "Saved 1 study" in command.out


def test_the_command_lists_and_fetches(client, server, launch, name):
    study = client.create_study(name, **QUICK)
    told, pending = study.ask(2)
    for file in ("plots/ä b.png", "job.log"):
        study.upload_file(told, file.encode(), file)
    study.upload_file(pending, b"12", "job.log")
    study.tell(told, beam(told.params))

    def files(*arguments):
        return launch.paretod("files", name, *arguments, "--url", server.url)

    assert json.loads(files(1, "--json").succeeds().out) == [{"trial": pending.id, "name": "job.log", "size": 2}]
    assert "Fetched 1 file " in files("--only", "**/*.png", "--out", "front").succeeds().out
    assert (launch.folder / "front" / told.id / "plots/ä b.png").read_text() == "plots/ä b.png"
    assert "has no trial number 7" in files(7).fails()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"files_store": "s3://bucket"}, "set PARETOD_S3_KEY_ID"),
        ({"files_store": "s3://bucket", "s3_key_id": "a"}, "set PARETOD_S3_SECRET"),
        (
            {"files_store": "s3://b", "s3_key_id": "a", "s3_secret": "b", "s3_endpoint": "127.0.0.1:9"},
            "s3_endpoint",
        ),
        ({"files_store": "gs://bucket"}, "a folder's path, or s3://"),
        ({"files_store": "s3://"}, "a folder's path, or s3://"),
        ({"files_trial_megabytes": 0}, "files_trial_megabytes"),
    ],
)
def test_a_store_that_is_set_up_wrongly_is_refused(given, message):
    with pytest.raises(CannotServe, match=message):
        settings.load(None, given)
