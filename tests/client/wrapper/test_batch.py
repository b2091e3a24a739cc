"""Trials as the jobs of a real Slurm."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

from paretod_client.wrapper import slurm as commands
from paretod_client.wrapper.batch import BatchQueue, queued_trials
from paretod_client.wrapper.evaluator import pack
from paretod_client.wrapper.job import Attempt, Job, JobLost, store_evaluator
from paretod_client.wrapper.trial import Design, Stopped
from tests.processes import PATIENCE, eventually
from tests.slurm import CPUS, needs_slurm, slurm_cluster

pytestmark = needs_slurm

DESIGN, ATTEMPT = Design("0-abc", {"x": 3}), Attempt("0-abc")
WAITS = 'echo >> "$HERE/starts"; until [ -e "$HERE/go" ]; do sleep 0.1; done; echo y = {{x}}'


@pytest.fixture(scope="module")
def cluster():
    watches_memory = "JobAcctGatherType=jobacct_gather/linux", "JobAcctGatherParams=OverMemoryKill"
    with slurm_cluster(*watches_memory, "JobAcctGatherFrequency=1") as cluster:
        yield cluster


@pytest.fixture(autouse=True)
def slurm(cluster, monkeypatch):
    monkeypatch.setenv("SLURM_CONF", cluster.env["SLURM_CONF"])
    yield cluster
    cluster.clear()


class Bench:
    def __init__(self, folder):
        self.folder, self.root = folder, folder / "it's 100%j | $HOME"

    def evaluator(self, script=WAITS, *arguments, options=(), cores=1, **more):
        queue = {"system": "slurm", "cores": cores, "options": [*options]}
        command = ["sh", "-c", script, "sh", *arguments]
        return pack(self.folder, command=command, env={"HERE": str(self.folder)}, queue=queue, **more)

    def queue(self, *arguments, **options):
        return closing(BatchQueue(self.evaluator(*arguments, **options), self.root))

    def starts(self):
        return (self.folder / "starts").read_text().count("\n") if (self.folder / "starts").exists() else 0

    def start(self, queue):
        before, future = self.starts(), queue.run(DESIGN, ATTEMPT, ["y"])
        eventually(lambda: self.starts() > before or future.done(), "the job to start")
        return future

    def go(self):
        (self.folder / "go").touch()


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)


def test_a_job_has_slurms_environment_but_no_token_and_text_stays_one_argument(bench, slurm, monkeypatch):
    for name in ("PARETOD_TOKEN", "RAY_AUTH_TOKEN"):
        monkeypatch.setenv(name, "hush-hush")
    monkeypatch.setenv("SLURM_JOB_ID", "77777")  # as if paretod were a job itself
    monkeypatch.setenv("SLURM_NTASKS", "9")
    monkeypatch.setenv("SQUEUE_PARTITION", "urgent")
    text = "a' b\"; $(touch x) --partition=urgent\n#SBATCH --partition=urgent"
    script = 'printf %s "$1" > text; env > env; echo y = $#; srun sh -c "echo ran >> tasks"'
    with bench.queue(script, "{{text}}", cores=2, keep="all") as queue:
        report = queue.run(Design("0-abc", {"text": text}), ATTEMPT, ["y"]).result(PATIENCE)
        monkeypatch.delenv("SQUEUE_PARTITION")
        listed = slurm("squeue", "--noheader", "--states=all", f"--name={queue.name}", "--format=%P %C")
    assert (report["values"], listed) == ({"y": 1}, "main 2\n")
    folder = Path(report["folder"])
    assert (folder, (folder / "text").read_text()) == (bench.root / "0-abc", text)
    assert (folder / "tasks").read_text() == "ran\n"
    assert "SLURM_CPUS_PER_TASK=2" in (folder / "env").read_text()
    assert "hush-hush" not in (folder / "env").read_text()


def test_a_timeout_ends_the_job_and_does_not_count_the_wait(bench, slurm):
    with bench.queue("sleep {{x}}; echo y = 1", options=["--begin=now+4"], timeout=3) as queue:
        quick, slow = (queue.run(Design(f"{x}-a", {"x": x}), Attempt(f"{x}-a"), ["y"]) for x in (0, 600))
        assert quick.result(PATIENCE)["values"] == {"y": 1}
        assert slow.result(PATIENCE)["error"] == "timed out after 3 s"
    assert slurm.jobs() == []


@pytest.mark.parametrize("submissions", [0, 2])
def test_a_submission_that_was_in_doubt_runs_once(bench, submissions):
    with bench.queue() as queue:
        name = queue.name
    evaluator = bench.evaluator()
    (bench.root / "jobs").mkdir()
    job = Job.order(store_evaluator(evaluator, bench.root / "jobs"), evaluator.digest, DESIGN, ATTEMPT, ["y"])
    for _ in range(submissions):
        commands.submit(evaluator.queue, name, job.folder, job.command)
    with bench.queue() as queue:
        future = bench.start(queue) if not submissions else queue.run(DESIGN, ATTEMPT, ["y"])
        bench.go()
        assert future.result(PATIENCE)["values"] == {"y": 3}
    assert (bench.starts(), len(commands.list_jobs(name))) == (1, submissions or 1)


def test_the_job_of_another_version_is_cancelled(bench, slurm):
    with bench.queue() as queue:
        bench.start(queue)
    (old,) = slurm.jobs()
    with bench.queue("echo y = 5") as queue:
        assert queue.run(DESIGN, ATTEMPT, ["y"]).result(PATIENCE)["values"] == {"y": 5}
    assert old in slurm.jobs("CANCELLED")


def test_pre_emption_and_a_failed_node_lose_the_job_and_the_next_one_runs(bench, slurm):
    with bench.queue() as queue:
        future = bench.start(queue)
        slurm("sbatch", "--partition=urgent", f"--cpus-per-task={CPUS}", "--wrap=true")
        with pytest.raises(JobLost, match="pre-empted"):
            future.result(PATIENCE)
        future = bench.start(queue)
        slurm("scontrol", "update", f"NodeName={slurm.node}", "State=DOWN", "Reason=test")
        with pytest.raises(JobLost, match="node failed"):
            future.result(PATIENCE)
        slurm("scontrol", "update", f"NodeName={slurm.node}", "State=RESUME")
        future = bench.start(queue)
        bench.go()
        assert future.result(PATIENCE)["folder"] == str(bench.root / "0-abc")
    assert bench.starts() == 3


def test_the_memory_limit_fails_the_trial(bench):
    script = f"echo meshing; {sys.executable} -c 'import time; held = b\"x\" * 200_000_000; time.sleep(600)'"
    with bench.queue(script, options=["--mem=150M"]) as queue:
        report = queue.run(DESIGN, ATTEMPT, ["y"]).result(PATIENCE)
    assert report["error"].startswith("Slurm ended the job at its memory limit")
    assert (report["error"].endswith("meshing"), report["folder"]) == (True, str(bench.root / "0-abc"))


@pytest.mark.long
def test_the_time_limit_fails_the_trial(bench):
    with bench.queue(options=["--time=1"]) as queue:
        assert (
            "at its time limit; raise the queue's minutes"
            in queue.run(DESIGN, ATTEMPT, ["y"]).result(PATIENCE)["error"]
        )


def test_a_node_without_our_python_or_our_disk_says_so(bench, slurm, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/nowhere/python")
    with bench.queue(options=["--hold"]) as queue:
        for folder_is_there, words in [(True, "needs /nowhere/python"), (False, "Give a --data-dir that every")]:
            future = queue.run(DESIGN, ATTEMPT, ["y"])
            eventually(lambda: queue.warnings == ["jobs are waiting, and Slurm's reason is JobHeldUser"])
            if not folder_is_there:
                next(bench.root.glob("jobs/0-abc.*")).rename(bench.root / "elsewhere")
            slurm("scontrol", "release", *slurm.jobs())
            report = future.result(PATIENCE)
            assert (words in report["error"], report["retry"]) == (True, True)
            eventually(lambda: not queue.warnings)


def test_a_scheduler_that_is_away_loses_no_job(bench, slurm):
    with bench.queue() as queue:
        running = bench.start(queue)
        slurm.stop_controller()
        waiting = queue.run(Design("1-abc", {"x": 4}), Attempt("1-abc"), ["y"])
        eventually(lambda: "Unable to contact slurm controller" in "".join(queue.warnings))
        slurm.start_controller()
        bench.go()
        assert [each.result(PATIENCE)["values"]["y"] for each in (running, waiting)] == [3, 4]
    assert bench.starts() == 2


@pytest.mark.long
def test_a_full_queue_is_waited_out(bench, monkeypatch):
    bench.go()
    with slurm_cluster("MaxJobCount=2", "MinJobAge=2") as small:
        monkeypatch.setenv("SLURM_CONF", small.env["SLURM_CONF"])
        with bench.queue() as queue:
            futures = [queue.run(Design(f"{x}-a", {"x": x}), Attempt(f"{x}-a"), ["y"]) for x in range(3)]
            assert [each.result(PATIENCE)["values"]["y"] for each in futures] == [0, 1, 2]
    assert bench.starts() == 3


def test_a_workers_jobs_end_with_it(bench, slurm):
    stop, seen = threading.Event(), []
    evaluator = bench.evaluator('echo >> "$HERE/starts"; sleep {{x}}; echo y = 1')
    with queued_trials(evaluator, bench.root) as run_trial, ThreadPoolExecutor() as threads:
        slow = threads.submit(run_trial, Design("1-a", {"x": 600}), ["y"], stop, print, print)
        report = run_trial(
            Design("0-a", {"x": 0}), ["y"], stop, lambda folder: seen.extend(folder.glob("stdout.log")), print
        )
        assert (report["values"], "folder" in report, len(seen)) == ({"y": 1}, False, 1)
        eventually(lambda: bench.starts() == 2)
        stop.set()
        with pytest.raises(Stopped):
            slow.result()
    eventually(lambda: not slurm.jobs(), every=0.2)
    assert list(bench.root.iterdir()) == []
