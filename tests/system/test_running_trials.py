"""Progress, aborts and revisions while trials run: on Ray, in `paretod work`, and with each of them on Slurm."""

import csv
from contextlib import nullcontext
from pathlib import Path

import psutil
import pytest

from paretod_client import Client, InvalidRequest
from paretod_client.blocking import run
from paretod_common.errors import InvalidInput
from paretod_service.evaluators import register
from tests.namespaces import Network
from tests.processes import ROOT, Launcher, eventually
from tests.slurm import needs_slurm, slurm_cluster

# 1 converges. 2 diverges for a moment, and hangs. 3 diverges, and gives a result at once. 4 waits for the test.
SIMULATOR = """
echo $$ > "$HERE/pid-$1"; echo "$1" > plot.txt
case $1 in
1) echo "residual = 9"; echo "cd: 0.5"; echo "residual = 2" ;;
2) yes "residual = 1" | head -n 500; echo "residual = 5e3"; yes "residual = 1" | head -n 500; sleep 600 ;;
3) echo "residual = 1e9" ;;
4) sleep 0.2; until [ -e "$HERE/go" ]; do sleep 0.1; done ;;
esac
echo "f = $1"; echo "G = -$1"
"""
EVALUATOR = """
command = ["sh", "sim.sh", "{{h}}"]
env = { HERE = "%s" }
save = ["plot.txt"]
progress = { cd = { pattern = '^cd: (\\S+)' } }
"""
QUEUE = 'queue = { system = "slurm" }\n'
DECLARED = 'variables.h = { type = "int", low = 1, high = 9 }'
H = {"type": "int", "low": 1, "high": 9}


@pytest.fixture(scope="module", params=["here", pytest.param("slurm", marks=needs_slurm)])
def site(request, tmp_path_factory):
    has_queue = request.param == "slurm"
    with (
        slurm_cluster() if has_queue else nullcontext() as slurm,
        Launcher(tmp_path_factory.mktemp("site")) as site,
    ):
        table, site.env = EVALUATOR % site.folder + QUEUE * has_queue, slurm and slurm.env
        site.write("sim.sh", SIMULATOR)
        site.write("s.toml", f"[evaluator]{table}")
        site.write("config.toml", f"[evaluators.sim]{table}{DECLARED}")
        with Client(site.serve("--config", "config.toml", env=site.env).url) as site.client:
            yield site


@pytest.fixture(params=["farm", "work"])
def start(request, site, name):
    """Sets a study going, and returns it with a function that waits for its end."""

    def start(*designs, **fields):
        fields = {"variables": {"h": H}, "budget": len(designs), "algorithm": "random", "workers": 3} | fields
        fields |= {"evaluator": "sim"} if request.param == "farm" else {}
        study = site.client.create_study(name, objectives={"f": "min"}, start=[{"h": h} for h in designs], **fields)
        if request.param == "farm":
            return study, lambda: eventually(lambda: study.status().state == "finished")
        flags = ["--url", site.client.url, "--evaluator", "s.toml", "--workers", fields["workers"]]
        return study, site.paretod("work", name, *flags, env=site.env).succeeds

    for left in [*site.folder.glob("pid-*"), *site.folder.glob("go")]:
        left.unlink()
    return start


def call(study, method, route="", body=None):
    return run(study._async._call(method, route, body))


def test_a_lost_trial_is_stopped_and_gives_no_result(site, start):
    study, finish = start(1, 2, 3, abort=["residual > 1e3"])
    finish()
    sound, hanging, quick = study.trials()
    assert (sound.values["f"], study.fetch_file(sound, "plot.txt")) == (1, b"1\n")
    curves = call(study, "GET", f"/trials/{sound.id}")["progress"]
    assert curves == {"residual": [[1, 9], [2, 2]], "cd": [[1, 0.5]]}
    assert hanging.error == "aborted, since residual > 1e3\nThat was at step 501."
    assert (quick.state, quick.values) == ("failed", None)
    eventually(lambda: not psutil.pid_exists(int((site.folder / "pid-2").read_text())), "the simulator to end")
    eventually(lambda: not [*site.data.glob(f"*/*/jobs*/{hanging.id}.*")], "its job to be cleared away")
    (log,) = site.data.glob(f"*/*/{hanging.id}/stdout.log")
    assert "residual = 5e3" in log.read_text()


def test_new_trials_follow_a_revision_and_one_that_is_out_counts(site, start):
    study, finish = start(4, variables={"h": H | {"high": 4}}, budget=2, workers=1)
    eventually((site.folder / "pid-4").exists)
    revised = {"variables": {"h": H | {"low": 5, "high": 5}}, "objectives": {"f": "min", "g": "min"}}
    call(study, "PATCH", body=revised)
    site.write("go", "")
    finish()
    old, new = study.trials()
    assert (old.state, old.values["f"]) == ("complete", 4)
    assert new.values == {"f": 5, "g": -5}


@pytest.mark.parametrize("start", ["work"], indirect=True)
def test_work_does_not_take_aborted_trials_for_a_broken_machine(start):
    study, finish = start(3, abort=["residual > 1e3"])
    finish()
    assert study.status().counts.failed == 1


STUDY = """
budget = 2
algorithm = "random"
start = [{ h = 4, mode = "fine" }]
abort = ["residual > 1e3", "energy < 0"]
objectives = { f = "min" }
variables.h = { type = "int", low = 2, high = 4 }
variables.mode = { type = "choice", values = ["fine"] }
[evaluator]
"""


@pytest.fixture
def file(launch):
    launch.write("sim.sh", SIMULATOR)
    return launch.write("s.toml", STUDY + EVALUATOR % launch.folder)


def test_the_evaluator_of_run_takes_wider_numbers_but_no_other_text(launch, file):
    process = launch.paretod("run", file)
    eventually((launch.folder / "pid-4").exists)
    with Client(process.url) as client:
        study = client.study("s")
        variables = study.status().spec["variables"]
        for other in ({"mode": {"type": "choice", "values": ["fine", "-rf"]}}, {"h": H | {"type": "float"}}):
            with pytest.raises(InvalidRequest, match="no more than the evaluator allows"):
                call(study, "PATCH", body={"variables": variables | other})
        call(study, "PATCH", body={"variables": variables | {"h": H | {"low": 7, "high": 7}}})
    launch.write("go", "")
    assert "2 complete, 0 failed" in process.succeeds().out
    assert (launch.folder / "pid-7").exists()


def test_check_shows_progress_and_what_a_rule_would_do(launch, file):
    check = launch.paretod("check", file, "--set", "h=3").succeeds()
    assert "from 1e+09 at step 1" in check.out
    assert "would have aborted this trial by step 1, since residual > 1e3" in check.out
    assert "saw no intermediate value of energy" in check.err


def test_a_queue_needs_slurm_and_a_simulator(launch, file):
    file.write_text(file.read_text() + QUEUE)
    for command in (["run", file], ["work", "s", "--evaluator", file]):
        assert 'evaluator.queue: found no program "sbatch"' in launch.paretod(*command, env={"PATH": ""}).fails()
    with pytest.raises(InvalidInput, match="queue: has no meaning for a built-in problem"):
        register({"problem": "zdt1", "queue": {"system": "slurm"}}, Path())


@pytest.mark.parametrize("site", [pytest.param("slurm", marks=needs_slurm)], indirect=True)
def test_a_refused_job_ends_the_work_and_fails_no_trial(site, name):
    study = site.client.create_study(name, {"h": H}, {"f": "min"}, algorithm="random")
    site.write(
        "wrong.toml", '[evaluator]\ncommand = ["true"]\nqueue = { system = "slurm", options = ["--partition=no"] }'
    )
    work = site.paretod("work", name, "--url", site.client.url, "--evaluator", "wrong.toml", env=site.env)
    assert "Slurm refused the job" in work.fails()
    assert [trial.state for trial in study.trials()] == ["queued"]


@pytest.mark.parametrize("how", ["farm", "work"])
def test_a_noisy_design_on_the_front_keeps_the_folders_of_all_its_trials(launch, how):
    table = 'command = ["echo", "f = {{h}}"]\nkeep = "front"\n'
    launch.write("config.toml", f"[evaluators.sim]\n{table}{DECLARED}")
    launch.write("s.toml", f"[evaluator]\n{table}")
    with Client(launch.serve("--config", "config.toml").url) as client:
        fields = {"noisy": True, "budget": 5, "start": [{"h": h} for h in (1, 9, 1, 9, 1)], "algorithm": "random"}
        study = client.create_study(
            "s", {"h": H}, {"f": "min"}, evaluator="sim" if how == "farm" else None, **fields
        )
        if how == "work":
            launch.paretod("work", "s", "--url", client.url, "--evaluator", "s.toml").succeeds()
        eventually(lambda: study.status().state == "finished")
        eventually(lambda: not [*launch.data.glob("*/s*/[13]-*")], "the beaten design's folders to go")
        assert [bool(each.folder) and Path(each.folder).exists() for each in study.trials()[::2]] == [True] * 3


def test_the_help_desk_has_another_day_in_each_trial(launch):
    study = (ROOT / "examples/helpdesk/study.toml").read_text()
    launch.write("helpdesk.py", (ROOT / "examples/helpdesk/helpdesk.py").read_text())
    launch.write("s.toml", "start = [%s]\n" % ("{ agents = 6, call_minutes = 4.0, lines = 20 }," * 4) + study)
    launch.paretod("run", "s.toml", "--budget", 4, "--out", "front.csv").succeeds()
    (design,) = csv.DictReader((launch.folder / "front.csv").read_text().splitlines())
    assert float(design["sem.wait"]) > 0


@pytest.mark.long
def test_progress_comes_from_a_node_with_its_own_disk(launch):
    token = {"RAY_AUTH_TOKEN": "s3cret"}
    with Network(launch) as network:
        node, desk = map(network.host, ("node", "desk"))
        node.paretod("node", "--head", "--resource", "cpu=1", env=token)
        desk.write("sim.sh", SIMULATOR)
        desk.write("config.toml", f"[evaluators.sim]{EVALUATOR % '.'}{DECLARED}")
        desk.serve("--config", "config.toml", "--ray-address", "127.0.0.1:6379", env=token)
        with Client(desk.publish(8765)) as client:
            fields = {"budget": 2, "start": [{"h": 2}, {"h": 1}], "abort": ["residual > 1e3"], "workers": 1}
            study = client.create_study("s", objectives={"f": "min"}, evaluator="sim", algorithm="random", **fields)
            (sound,) = eventually(study.front)  # on the one CPU, which the other would hold for ten minutes
            assert (sound.node, study.trials()[0].error[:7]) == ("node", "aborted")
