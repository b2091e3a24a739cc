"""Studies whose trials are the jobs of a real Slurm."""

import re
import shutil
from collections import Counter

import pytest

from paretod_client import Client
from tests.processes import eventually
from tests.samples import study_file
from tests.slurm import needs_slurm, slurm  # noqa: F401

pytestmark = needs_slurm

# It logs each start, and then waits until the test lets it go on.
SIMULATOR = """
echo "$SLURM_JOB_ID $1" >> "$HERE/starts"
until [ -e "$HERE/go" ] || [ -e "$HERE/go-$SLURM_JOB_ID" ]; do sleep 0.1; done
[ -e "$HERE/broken" ] && exit 1
echo cost = $1; echo sag = -$1
"""


class Rig:
    def __init__(self, launch, cluster):
        self.launch, self.slurm = launch, cluster
        launch.write("sim.sh", SIMULATOR)

    def describe(self, *, budget, workers, options="", more=""):
        evaluator = f"""
            command = ["sh", "sim.sh", "{{{{h}}}}"]
            env = {{ HERE = "{self.launch.folder}" }}
            queue = {{ system = "slurm", cores = 1, minutes = 10, options = [{options}] }}
            {more}
        """
        self.launch.write("s.toml", study_file(evaluator, budget, workers))

    def run(self, *flags):
        return self.launch.paretod("run", "s.toml", *flags, env=self.slurm.env)

    def starts(self, at_least=0):
        """The design of each job that has started."""
        (log := self.launch.folder / "starts").touch()
        eventually(lambda: log.read_text().count("\n") >= at_least, "the jobs to start")
        return dict(line.split() for line in log.read_text().splitlines())

    def finish(self, *jobs):
        for job in jobs:
            self.launch.write(f"go-{job}", "")
        eventually(lambda: not set(jobs) & set(self.slurm.jobs()), "the jobs to end", every=0.2)

    def left(self):
        return sorted(path.name for path in self.launch.data.glob("trials/*/*"))


@pytest.fixture
def rig(launch, slurm):  # noqa: F811
    return Rig(launch, slurm)


def test_each_design_runs_once_through_a_kill_and_a_cancelled_job(rig):
    rig.describe(budget=8, workers=4)
    run = rig.run()
    ended, cancelled, *_ = first = rig.starts(4)
    assert sorted(rig.slurm.jobs("RUNNING")) == sorted(first)
    assert run.descendants("raylet") == []
    run.kill()
    rig.finish(ended)
    run = rig.run()
    rig.starts(5)
    rig.slurm("scancel", cancelled)
    rig.starts(6)
    assert len(rig.slurm.jobs()) == 4
    rig.launch.write("go", "")
    assert "8 complete, 0 failed" in run.succeeds().out
    runs = Counter(rig.starts().values())
    assert runs.pop(first[cancelled]) == 2
    assert list(runs.values()) == [1] * 7
    assert len(rig.slurm.jobs("all")) == 9
    assert rig.left() == []
    assert "stay in the queue" not in run.err


def test_ctrl_c_leaves_jobs_and_starting_afresh_cancels_them(rig):
    rig.describe(budget=2, workers=2)
    run = rig.run()
    old = rig.starts(2)
    assert run.ctrl_c() == 130
    name = run.says(r"jobs stay in the queue \(2\).*scancel --name=(\S+)")[1]
    assert sorted(rig.slurm("squeue", "--noheader", "--format=%i", f"--name={name}").split()) == sorted(old)
    run = rig.run("--fresh")
    new = rig.starts(4).keys() - old
    assert sorted(rig.slurm.jobs("CANCELLED")) == sorted(old)
    study = Client(run.url).study("s")
    study.update(paused=True)
    study.tell(study.trials("pending")[0], {"cost": 1, "sag": 1})
    eventually(lambda: len(rig.slurm.jobs()) == 1, "the job of the told trial to be cancelled", every=0.2)
    study.delete()
    assert set(rig.slurm.jobs("CANCELLED")) == {*old, *new}
    run.fails()
    assert "stay in the queue" not in run.err
    assert rig.left() == []


@pytest.mark.long
def test_jobs_that_are_out_count_although_the_file_is_revised_meanwhile(rig):
    rig.describe(budget=3, workers=2)
    run = rig.run()
    ended, _ = first = rig.starts(2)
    assert run.ctrl_c() == 130
    rig.finish(ended)
    file = rig.launch.folder / "s.toml"
    narrow = 'h = { type = "float", low = 90, high = 99 }\nk = { type = "int", low = 1, high = 3, when = "h > 95" }'
    file.write_text(re.sub(r"(?m)^h = .*", narrow, file.read_text()))
    run = rig.run("--revise")
    rig.starts(3)
    rig.launch.write("go", "")
    assert "3 complete, 0 failed" in run.succeeds().out
    assert (len(rig.slurm.jobs("COMPLETED")), len(rig.slurm.jobs("all"))) == (3, 3)
    trials = Client(rig.launch.serve().url).study("s").trials()
    assert {trial.values["cost"] for trial in trials if trial.outside} == {*map(float, first.values())}


@pytest.mark.long
def test_a_refused_job_pauses_the_study_at_no_cost(rig):
    rig.launch.write("go", "")
    rig.describe(budget=2, workers=2, options='"--partition=lnog"')
    message = rig.run().fails()
    assert "is paused" in message
    assert "invalid partition specified: lnog" in message
    rig.describe(budget=2, workers=2, options='"--partition=main"', more='keep = "all"')
    run = rig.run().succeeds()
    assert ("2 complete, 0 failed" in run.out, "failed trials again" in run.err) == (True, False)
    assert [name[0] for name in rig.left()] == ["0", "1"]


def test_a_report_from_before_a_retry_is_not_taken(rig):
    rig.describe(budget=1, workers=1)
    broken = rig.launch.write("broken", "")
    run = rig.run()
    (job,) = rig.starts(1)
    run.kill()
    rig.finish(job)
    (jobs,) = rig.launch.data.glob("trials/*/jobs")
    copy = shutil.copytree(jobs, rig.launch.folder / "copy")
    assert "exited with code 1" in rig.run().fails()
    shutil.copytree(copy, jobs)  # as after a kill between storing the report and removing it
    broken.unlink()
    rig.launch.write("go", "")
    assert "1 complete, 0 failed" in rig.run().succeeds().out
    assert len(rig.starts()) == 2
