"""The bracket example, with nothing but a queue added."""

import json
import os
import shutil
from collections import Counter

import pytest

from paretod_client import Client
from tests.processes import ROOT, eventually
from tests.slurm import needs_slurm, slurm  # noqa: F401
from tests.system.test_solvers import CALCULIX

pytestmark = needs_slurm + CALCULIX

# It comes first on the PATH, logs each start, and holds the real solver back until the test lets it go on.
CCX = """#!/bin/sh
echo "$SLURM_JOB_ID $(cat params.json)" >> '{here}/starts'
until [ -e '{here}/go' ]; do sleep 0.1; done
exec {real} "$@"
"""


def prepare(launch, slurm):  # noqa: F811
    study = shutil.copytree(ROOT / "examples/bracket", launch.folder / "bracket") / "study.toml"
    study.write_text(study.read_text().replace("[evaluator]\n", '[evaluator]\nqueue = { system = "slurm" }\n'))
    launch.write("bin/ccx", CCX.format(here=launch.folder, real=shutil.which("ccx"))).chmod(0o755)
    env = slurm.env | {"PATH": f"{launch.folder}/bin{os.pathsep}{os.environ['PATH']}"}
    log = launch.write("starts", "")

    def starts(at_least):
        eventually(lambda: log.read_text().count("\n") >= at_least, "the jobs to start")
        return dict(line.split(" ", 1) for line in log.read_text().splitlines())

    return lambda: launch.paretod("run", study, "--workers", 4, "--budget", 8, env=env), starts


@pytest.mark.long
def test_each_design_is_solved_once_through_a_kill_and_a_cancelled_job(launch, slurm):  # noqa: F811
    run, starts = prepare(launch, slurm)
    killed = run()
    cancelled, *_ = first = starts(4)
    assert sorted(slurm.jobs("RUNNING")) == sorted(first)
    killed.kill()
    resumed = run()
    slurm("scancel", cancelled)
    starts(5)
    assert len(slurm.jobs()) == 4
    launch.write("go", "")
    assert "8 complete, 0 failed" in resumed.succeeds().out
    runs = Counter(starts(9).values())
    assert runs.pop(first[cancelled]) == 2
    assert list(runs.values()) == [1] * 7
    with Client(launch.serve().url) as client:
        study = client.study("bracket")
        assert {json.dumps(trial.params) for trial in study.trials()} == {*runs, first[cancelled]}
        saved = {study.fetch_file(trial, "bracket.frd") for trial in study.trials()}
    assert len(saved) == 8
    assert all(b"STRESS" in each for each in saved)


def test_deleting_the_study_with_no_server_running_cancels_its_jobs(launch, slurm):  # noqa: F811
    run, starts = prepare(launch, slurm)
    killed = run()
    jobs = starts(4)
    killed.kill()
    launch.paretod("delete", "bracket", "--yes", env=slurm.env).succeeds()
    assert sorted(slurm.jobs("CANCELLED")) == sorted(jobs)
