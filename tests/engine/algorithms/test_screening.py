"""Screening through real studies, since only those show it constraints and failures in full."""

import math
import random

import moocore
import numpy as np
import pytest
from scipy.spatial.distance import pdist

import paretod
from paretod.study import events
from paretod.study.in_process import InProcessStudy
from paretod_common.errors import InvalidInput
from tests.samples import MIXED, mixed
from tests.studies import EVOLUTIONARY, finish, front_of, new_study, rows, tell, with_rivals_as_long

SCREENED = {"name": "nsga2", "population": 10, "screening": True}
SQUARE = {"variables": {"x": {"type": "float", "low": 0, "high": 1, "size": 2}}, "seed": 1}


def designs_of(study):
    return np.array([trial.params["x"] for trial in study.state.trials])


@pytest.mark.parametrize("host", with_rivals_as_long(EVOLUTIONARY))
def test_it_wraps_any_algorithm_and_hands_over_to_it(host):
    algorithm = {"name": host, "screening": True, "screened_trials": 14, "initial_designs": 10}
    study = new_study(MIXED, algorithm=algorithm, budget=150)
    finish(study, mixed, 3)
    assert len(study.state.by_design) == 150
    assert front_of(study)


def test_it_gets_near_a_front_that_its_host_is_far_from():
    def volume(**options):
        result = paretod.minimize(paretod.problem("zdt1", variables=8), "nsga2", evaluations=50, seed=1, **options)
        return moocore.hypervolume(result.f, ref=[1, 1])

    assert volume(population=10, screening=True) > 0.9 * 2 / 3
    assert volume(population=10) < 0.2


def test_it_follows_a_constraints_edge():
    study = new_study(
        SQUARE, objectives={"f": "max"}, constraints={"r": {"max": 0.25}}, algorithm=SCREENED, budget=30
    )
    finish(study, lambda params: {"f": sum(params["x"]), "r": math.hypot(*params["x"]) ** 2})
    assert front_of(study)[0].values["f"] == pytest.approx(math.sqrt(0.5), rel=0.005)


def test_it_learns_where_the_simulator_fails():
    """The model of the objective alone would send every design into the part that fails."""
    study = new_study(SQUARE, objectives={"f": "max"}, algorithm=SCREENED, budget=50, max_failures=50)
    finish(study, lambda params: {"f": sum(params["x"]) if params["x"][0] < 0.6 else None})
    assert (designs_of(study)[20:, 0] < 0.6).mean() > 0.4
    assert front_of(study)[0].values["f"] > 1.55


def test_outliers_and_orders_of_magnitude_do_not_blind_it():
    def simulate(params):
        a, b = params["x"]
        return {"f": 1e30 if b > 0.9 else 10 ** (12 * ((a - 0.3) ** 2 + (b - 0.4) ** 2))}

    study = new_study(SQUARE, objectives={"f": "min"}, algorithm=SCREENED, budget=40)
    finish(study, simulate)
    assert front_of(study)[0].params["x"] == pytest.approx([0.3, 0.4], abs=0.02)


def test_designs_that_are_out_together_differ():
    widest_gaps = []
    for seed in range(1, 4):
        study = new_study(SQUARE, objectives={"a": "min", "b": "min"}, algorithm=SCREENED, budget=12, seed=seed)
        finish(study, lambda params: {"a": sum(params["x"]), "b": 1 - params["x"][0] + params["x"][1]})
        study.change_limits({"budget": 44})
        x = np.array([study.ask(0)[0].params["x"] for _ in range(32)])
        assert (x[:, 1] < 0.02).mean() > 0.9  # on the front
        assert pdist(x).min() > 1e-3
        widest_gaps.append(np.diff(np.sort(x[:, 0])).max())
    assert np.median(widest_gaps) < 0.15


def test_it_steps_back_where_it_predicts_nothing():
    def picked_by_the_host(simulate):
        study = new_study(SQUARE, objectives={"f": "min"}, algorithm=SCREENED, budget=60)
        finish(study, simulate)
        return study.runner.search.save()["base"]["algorithm"]["tickets"]["issued"]

    assert picked_by_the_host(lambda params: {"f": math.sin(1e4 * sum(params["x"]))}) > 20
    assert picked_by_the_host(lambda params: {"f": math.dist(params["x"], (0.3, 0.4)) ** 2}) < 5


def test_it_learns_from_designs_that_it_did_not_propose():
    start = [{"x": [a / 4, b / 4]} for a in range(5) for b in range(5)]
    study = new_study(SQUARE, objectives={"f": "min"}, algorithm=SCREENED, budget=28, start=start)
    finish(study, lambda params: {"f": math.dist(params["x"], (0.37, 0.62)) ** 2})
    assert front_of(study)[0].params["x"] == pytest.approx([0.37, 0.62], abs=0.02)


def test_it_continues_exactly_from_snapshots_and_from_the_journal():
    def run(between):
        study, chance, out = new_study(MIXED, algorithm=SCREENED | {"screened_trials": 26}), random.Random(1), []
        for step in range(12):
            out += study.ask(0, 3)
            for trial in (out.pop(chance.randrange(len(out))) for _ in range(2)):
                tell(study, trial, mixed(trial.params), error="no" if chance.random() < 0.15 else None)
            if step == 7:
                study.exclude([front_of(study)[0].id])
            study = between(study)
        return study

    pages = {}

    def restored(study):
        snapshot, again = study.snapshot(), InProcessStudy(study.config, study.runner.checkpoint())
        pages.update(snapshot.pages)
        again.restore(snapshot._replace(pages=pages))
        return again

    unbroken = run(lambda study: study)
    replayed = InProcessStudy(unbroken.config)
    replayed.replay(events.loads(events.dumps(unbroken.take_events())))
    assert rows(run(restored)) == rows(unbroken)
    assert replayed.ask(0)[0].design == unbroken.ask(0)[0].design


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "results",
    [
        lambda a, b: (a, 7.0, 0.0),
        lambda a, b: (1.0, 1.0, 1.0),
        lambda a, b: (a * 1e308 - 1e307, b * 1e-300, (b - 0.5) * 1e308),
        lambda a, b: (float(a > 0.5), float(b > 0.5), float(a + b < 0.5)),
    ],
    ids=["one constant", "never feasible", "extreme", "steps"],
)
def test_degenerate_results(results):
    fields = {"objectives": {"f": "min", "g": "max"}, "constraints": {"c": {"max": 0}}}
    study = new_study(SQUARE, **fields, algorithm=SCREENED, budget=20)
    finish(study, lambda params: dict(zip("fgc", results(*params["x"]), strict=True)))
    assert len(np.unique(designs_of(study), axis=0)) == 20


def test_units_do_not_change_its_picks():
    def picks(scale):
        study = new_study(SQUARE, objectives={"a": "min", "b": "min"}, algorithm=SCREENED, budget=16)
        finish(study, lambda params: {"a": scale * sum(params["x"]), "b": (1 - params["x"][0]) ** 2 / scale})
        return designs_of(study).tolist()

    assert picks(2.0**40) == picks(1)


def test_too_many_variables_are_refused():
    with pytest.raises(InvalidInput, match="screening: got it with 501 variables, expected at most 500"):
        paretod.minimize(paretod.problem("zdt1", variables=501), screening=True)
