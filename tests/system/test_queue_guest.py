"""`paretod run` with a queue, on another process's server."""

import pytest

from tests.processes import eventually
from tests.samples import study_file
from tests.slurm import needs_slurm, slurm  # noqa: F401

pytestmark = [*needs_slurm, pytest.mark.long]


def test_a_guest_says_that_its_jobs_stay_in_the_queue(launch, slurm):  # noqa: F811
    launch.serve(env=slurm.env)
    launch.write("s.toml", study_file('command = ["sleep", "300"]\nqueue = { system = "slurm" }', workers=1))
    run = launch.paretod("run", "s.toml", env=slurm.env)
    run.says("0/20 trials")
    jobs = eventually(slurm.jobs, "a job", every=0.2)
    assert (run.ctrl_c(), "Its jobs stay in the queue" in run.err, slurm.jobs()) == (130, True, jobs)
