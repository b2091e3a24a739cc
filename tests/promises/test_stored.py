"""What users stored with a release opens whole in every later one."""

import gzip
import json
import shutil
import tarfile
from pathlib import Path

import pytest

from paretod_client import Client
from paretod_service.storage.keys import FORMAT
from tests.promises.sample import CAMPAIGN, TOKEN, reading
from tests.samples import mixed


def holds(now, then):
    """A later release may show more fields."""
    if isinstance(then, dict):
        return all(name in now and holds(now[name], value) for name, value in then.items())
    return len(now) == len(then) and all(map(holds, now, then)) if isinstance(then, list) else now == then


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_data_folder_and_a_backup_open_whole_and_go_on(launch, version):
    sample = Path(__file__).with_name(f"format-{version}")
    then = json.loads(gzip.decompress((sample / "reading.json.gz").read_bytes()))
    with tarfile.open(sample / "data-folder.tar.gz") as archive:
        archive.extractall(launch.data, filter="data")
    server = launch.serve()
    client = Client(server.url, data_dir=launch.data)
    assert holds(reading(client), then)
    assert [(each.name, each.role, each.studies) for each in client.tokens()] == [TOKEN] * (version > 1)
    assert client.study("abyss").ask()
    assert (
        client.study("abyss").status().counts.complete
        == then["studies"]["abyss"]["status"]["counts"]["complete"] + 1
    )

    with server.valkey() as valkey:
        valkey.flushall()
    shutil.rmtree(launch.data / "files")
    (launch.data / "files").mkdir()
    launch.paretod("restore", sample / "backup.jsonl.gz").succeeds()
    assert holds(reading(client), then)
    campaign = client.create_campaign("campaign", **CAMPAIGN, runs=3)
    for name, stored in then["studies"].items():
        study, out = client.study(name), [trial for trial in stored["trials"] if trial["state"] == "pending"]
        assert study.tell_many((trial["id"], mixed(trial["params"])) for trial in out) == ["recorded"] * 3
        study.update(budget=study.status().counts.finished + 12)
        study.optimize(mixed, workers=4)
        designs = [str(trial.params) for trial in study.trials()]
        assert len(designs if name == "noisy" else set(designs)) == len(stored["trials"]) + 12
        assert "cannot be read" not in str(study.status().warnings)  # another processor may draw differently
    assert "unusable" not in server.err
    assert campaign.wait().counts.complete == 18
    assert holds(
        [vars(run) for run in campaign.results(fronts=True) if run.run < 3], then["campaigns"]["campaign"]["runs"]
    )
