"""Results that an earlier version of the simulator's files made."""

from paretod_client import Client
from tests.samples import QUICK, study_file

SCRIPT = "echo cost = $1; echo sag = -{}$1"


def test_run_names_the_changed_file_until_the_older_results_are_run_again(launch):
    study = Client(launch.serve().url)
    launch.write("s.toml", study_file('command = ["sh", "sim.sh", "{{h}}"]\nfiles = ["sim.sh"]', budget=3))
    launch.write("sim.sh", SCRIPT.format(1))
    assert "have changed" not in launch.paretod("run", "s.toml").succeeds().err
    launch.write("sim.sh", SCRIPT.format(2))
    assert "the results of 3 trials" in launch.paretod("run", "s.toml", "--budget", 5).succeeds().err
    study = study.study("s")
    (warning,) = study.status().warnings
    older = [trial for trial in study.trials() if trial.evaluator in warning]
    assert ('Changed: "sim.sh"' in warning, [trial.number for trial in older]) == (True, [0, 1, 2])
    run = launch.paretod("run", "s.toml", "--budget", 5, "--outdated", "retry").succeeds()
    assert ("Queued 3 trials" in run.out, "have changed" in run.err) == (True, False)
    assert {str(trial.values["sag"])[:2] for trial in study.trials()} == {"-2"}
    assert (study.status().counts.complete, study.status().warnings) == (5, [])


def test_work_records_its_version_too(launch, server, client, name):
    study = client.create_study(name, **QUICK, budget=2)
    for version in (1, 2):
        assert study.update(budget=2 * version).warnings == []
        launch.paretod(
            "work", name, "--url", server.url, "--", "sh", "-c", SCRIPT.format(version), "sh", "{{h}}"
        ).succeeds()
    assert (
        f'2 trials that are still in use came from another version ("{study.trials()[0].evaluator}")'
        in study.status().warnings[0]
    )
