from dataclasses import replace

from tests.chaos.checker import complaints
from tests.chaos.planted import BUGS
from tests.chaos.rig import FAULTS, Rig


def test_one_fault_of_each_kind_breaks_no_promise(launch):
    with Rig(launch, clients=8) as rig:
        rig.suffer(FAULTS, seed=0)
        record = rig.finish()
    assert (complaints(record), rig.suffered.total()) == ({}, 12)

    status, trials = record.stored["0-0"]
    first, second, *rest = sorted(trials, key=lambda trial: trial.state)
    for changed, kinds in (
        (replace(first, values=second.values), {"invented", "split"}),
        (replace(first, params=second.params), {"reused", "split"}),
        (replace(first, state="pending"), {"budget", "split"}),
    ):
        spoiled = record._replace(stored=record.stored | {"0-0": (status, [changed, second, *rest])})
        assert complaints(spoiled).keys() >= kinds


def test_the_checker_catches_planted_bugs(launch):
    with Rig(launch, clients=4, bugs=BUGS) as rig:
        for fault in ("cut storage before", "cut client after") * 2:
            rig.suffer([fault], seed=0)
        assert complaints(rig.finish()).keys() >= {"lost", "repeated", "budget"}
