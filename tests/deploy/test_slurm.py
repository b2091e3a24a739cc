"""The scripts in deploy/slurm, on a real Slurm."""

import pytest

from tests.processes import ROOT, eventually
from tests.samples import QUICK, study_file
from tests.slurm import needs_slurm, slurm  # noqa: F401

pytestmark = needs_slurm


def run_to_its_end(launch, cluster, *arguments, env):
    """What the jobs printed."""
    launch.start("sbatch", "--output=%j.log", *arguments, env=cluster.env | env).succeeds()
    eventually(lambda: not cluster.jobs(), "the jobs to end", every=0.5)
    printed = "".join(log.read_text() for log in launch.folder.glob("*.log"))
    assert cluster.jobs("all") == cluster.jobs("COMPLETED"), printed
    return printed


@pytest.mark.long
def test_an_array_works_for_a_server(launch, slurm, server, client, name):  # noqa: F811
    study = client.create_study(name, **QUICK, budget=6)
    work = [ROOT / "deploy/slurm/work-array.sbatch", name, "--", "echo", "cost = {{h}}, sag = -{{h}}"]
    printed = run_to_its_end(launch, slurm, "--array=1-2", *work, env={"PARETOD_URL": server.url})
    assert printed.count(f"{name} is finished") == 2
    assert [trial.values["cost"] == trial.params["h"] for trial in study.trials()] == [True] * 6


@pytest.mark.long
def test_an_allocation_becomes_a_ray_cluster(launch, slurm):  # noqa: F811
    launch.write("s.toml", study_file(budget=6))
    job = ["--nodes=1", "--cpus-per-task=2", ROOT / "deploy/slurm/ray-cluster.sbatch", "run", "s.toml"]
    assert "6 complete, 0 failed" in run_to_its_end(launch, slurm, *job, env={"HEAD_HOST": "127.0.0.1"})
