"""What `save` names, on its way from a farm's node and from `paretod work` to the store."""

import os
import re
import shutil

import pytest

from paretod_client import Client
from paretod_client.wrapper.saving import choose, with_omissions
from tests.namespaces import Network
from tests.processes import Launcher, eventually
from tests.service.trial_files.stores import Folder, s3_settings, start_minio

WARNING = "paretod.warning"
MESH = b"".join(b"%d\n" % n for n in range(1, 1_500_001))  # 10.4 MB, so three pieces

CONFIG = """
files_trial_megabytes = 12

[evaluators.plots]
command = ["sh", "plots.sh", "{{h}}"]
env = { MENDED = "%s" }
save = ["plots", "*.msh"]
variables.h = { type = "int", low = 1, high = 3 }
"""

PLOTS = """
mkdir plots
echo "h is $1" > "plots/Träger 100%.txt"
echo unwanted > other.txt
case $1 in
1) seq 1500000 > fine.msh ;;
2) head -c 13000000 /dev/zero > huge.msh; ln -s "$MENDED" link.msh ;;
3) [ -e "$MENDED" ] || { echo diverged > first.msh; ln -s nowhere link.msh; exit 1; } ;;
esac
echo "f = $1"
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Launcher(tmp_path_factory.mktemp("site")) as site:
        site.store, site.mended = Folder(site), site.folder / "mended"
        site.write("plots.sh", PLOTS)
        site.write("config.toml", CONFIG % site.mended)
        with Client(site.serve("--config", "config.toml", env=site.store.settings).url) as site.client:
            yield site


@pytest.fixture(params=["farm", "work"])
def simulate(request, site, name):
    """Runs the study of this name to its end, and returns it with its trials."""

    def simulate(*designs):
        fields = {"budget": len(designs), "start": [{"h": h} for h in designs], "algorithm": "random"}
        fields |= {"evaluator": "plots"} if request.param == "farm" else {}
        study = site.client.create_study(name, {"h": {"type": "int", "low": 1, "high": 3}}, {"f": "min"}, **fields)
        if request.param == "work":
            flags = [
                "--url",
                site.client.url,
                "--save",
                "plots",
                "--save",
                "*.msh",
                "--env",
                f"MENDED={site.mended}",
            ]
            site.paretod("work", name, *flags, "--", "sh", "plots.sh", "{{h}}").succeeds()
        eventually(lambda: study.status().state == "finished")
        return study, study.trials()

    site.mended.unlink(missing_ok=True)
    return simulate


def contents(study, trial):
    return {file.name: study.fetch_file(trial, file.name) for file in study.files(trial)}


def test_a_finished_trial_has_its_last_attempts_files(site, simulate):
    study, (whole, capped, failed) = simulate(1, 2, 3)
    assert whole.values == {"f": 1}
    assert contents(study, whole) == {"plots/Träger 100%.txt": b"h is 1\n", "fine.msh": MESH}
    assert (capped.state, [*contents(study, capped)]) == ("complete", ["plots/Träger 100%.txt"])
    assert 'with "huge.msh" the trial\'s files would pass 12 MB' in capped.values[WARNING]
    assert (failed.state, contents(study, failed)["first.msh"]) == ("failed", b"diverged\n")
    assert "link.msh" in failed.values[WARNING]

    site.mended.touch()
    study.retry(failed)
    _, (*_, mended) = simulate(1, 2, 3)
    assert (mended.values, contents(study, mended)) == ({"f": 3}, {"plots/Träger 100%.txt": b"h is 3\n"})
    assert list(site.data.glob("inboxes/*/*")) == []


def test_a_store_that_fails_loses_no_result(site, simulate):
    with site.store.broken():
        _, (trial,) = simulate(1)
    assert (trial.state, trial.values["f"]) == ("complete", 1)
    assert "the store of files failed" in trial.values[WARNING]


@pytest.mark.long
@pytest.mark.needs("minio", "minio-server")
def test_files_reach_s3_from_a_node_with_its_own_disk_and_no_other_address_is_called(launch):
    head, s3, token = "127.0.0.1:6379", "127.0.0.1:9000", {"RAY_AUTH_TOKEN": "s3cret"}
    with Network(launch, trace=True) as network:
        node, desk, storage = map(network.host, ("node", "desk", "storage"))
        node.paretod("node", "--head", "--resource", "cpu=1", env=token)
        storage.path("buckets/bucket").mkdir(parents=True)
        shutil.copy(shutil.which("minio"), storage.path("minio"))
        start_minio(storage, "./minio", s3)
        desk.write("plots.sh", PLOTS)
        desk.write("config.toml", CONFIG % "mended")
        desk.serve("--config", "config.toml", "--ray-address", head, env=token | s3_settings(s3))
        with Client(desk.publish(8765)) as client:
            fields = {"evaluator": "plots", "budget": 1, "start": [{"h": 1}], "algorithm": "random"}
            study = client.create_study("s", objectives={"f": "min"}, **fields)
            (trial,) = eventually(study.front)
            assert (trial.node, contents(study, trial)["fine.msh"]) == ("node", MESH)
        assert network.strangers() == set()


@pytest.fixture
def folder(tmp_path):
    for name in ["trial/a.png", "trial/b[1].dat", "trial/out/c.png", "trial/out/deep/d.png", "outside/e.png"]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("1234")
    return tmp_path / "trial"


@pytest.mark.parametrize(
    ("patterns", "names"),
    [
        (["*.png"], ["a.png"]),
        (["**/*.png"], ["a.png", "out/c.png", "out/deep/d.png"]),
        (["out/", "./a.png", "*/c.*"], ["out/c.png", "out/deep/d.png", "a.png"]),
        (["b[1].dat"], ["b[1].dat"]),
        (["../outside/*", "out/../../outside/e.png", "/*", "", "*.pgn"], []),
    ],
)
def test_patterns_pick_within_the_folder(folder, patterns, names):
    omissions = []
    assert [*choose(folder, patterns, 100, omissions)] == names
    assert len(omissions) == (0 if names else 1)


def test_what_cannot_be_kept_is_named(folder):
    (folder / "away").symlink_to("../outside")
    (folder / "away.png").symlink_to("../outside/e.png")
    (folder / "loop.png").symlink_to("loop.png")
    (folder / "latest.png").symlink_to("out/c.png")
    (folder / "latin\udce4.png").touch()
    os.mkfifo(folder / "pipe.png")
    omissions = []
    assert [*choose(folder, ["*.png", "away/*", "away", "out"], 13, omissions)] == [
        "a.png",
        "latest.png",
        "out/c.png",
    ]
    left_out = ["away.png", "latin?.png", "loop.png", "pipe.png", "away", "out/deep/d.png"]
    assert [each.split('"')[1] for each in omissions] == left_out
    values = with_omissions({"values": {"f": 1, WARNING: "a doubt"}}, omissions)["values"]
    assert re.fullmatch("a doubt; files were left out: .*; and 1 more", values[WARNING])
