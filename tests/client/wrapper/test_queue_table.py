import pytest

from paretod_client.wrapper.slurm import check_can_submit, check_queue
from paretod_common.errors import InvalidInput


def test_a_whole_table_passes():
    options = ["--partition=long", "--exclusive", "--comment=two words", "--time-min=5", "--wait-all-nodes=1"]
    check_queue({"system": "slurm", "cores": 8, "minutes": 120, "options": options})
    check_queue({"system": "slurm", "options": ["--time=1-00:00:00"]})


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"system": "pbs"}, 'queue.system: got "pbs", expected "slurm"'),
        ({"core": 8}, 'queue.core: unknown field; did you mean "cores"?'),
        ({"cores": 0}, "queue.cores: got 0, expected a whole number of 1 or more"),
        ({"cores": True}, "queue.cores: got true"),
        ({"minutes": "2:00"}, 'queue.minutes: got "2:00"'),
        ({"options": "--partition=long"}, 'queue.options: got "--partition=long", expected a list'),
        ({"options": ["--partition", "long"]}, 'queue.options[1]: got "long", expected one long option'),
        ({"options": ["--partition long"]}, "expected one long option"),
        ({"options": ["-p"]}, "expected one long option"),
        ({"options": [4]}, "expected one long option"),
        ({"options": ["--mem={{size}}G"]}, "options are not filled in"),
        ({"options": ["--job-name=mine"]}, "--job-name would keep paretod from following the job"),
        ({"minutes": 5, "options": ["--time=9"]}, '--time is what "minutes" sets'),
    ],
)
def test_a_fault_is_named(fields, message):
    with pytest.raises(InvalidInput) as refusal:
        check_queue({"system": "slurm"} | fields)
    assert message in str(refusal.value)


def test_a_machine_without_slurm_cannot_submit(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InvalidInput, match='queue: found no program "sbatch"'):
        check_can_submit()
