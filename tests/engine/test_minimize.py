import doctest

import numpy as np
import pytest

import paretod
from paretod.algorithms import ALGORITHMS
from tests.measures import hypervolume


@pytest.mark.parametrize("algorithm", ["auto", *ALGORITHMS])
def test_minimize_spends_exactly_its_budget(algorithm):
    rows = []

    def counted(x):
        rows.append(len(x))
        return x[:, 0], 1 - x[:, 0] + x[:, 1]

    briefly = {"screened_trials": 30} if algorithm == "auto" else {}
    result = paretod.minimize(
        paretod.Problem(counted, [0, 0], [1, 1]), algorithm, evaluations=1237, seed=1, **briefly
    )
    assert sum(rows) == result.evaluations == 1237
    assert (result.f[:, 0] == result.x[:, 0]).all()
    assert (np.diff(result.f[:, 0]) >= 0).all()


def test_nsga2_reaches_the_hypervolume_in_abysss_table_vi():
    problem = paretod.problem("zdt1")
    assert hypervolume(problem, paretod.minimize(problem, "nsga2", seed=1).f) == pytest.approx(0.6594, abs=0.002)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_minimize_respects_constraints_and_skips_what_is_not_finite(algorithm):
    def one_design(x):
        return [x[0] if x[1] < 0.9 else np.nan, x[1] if x[0] < 0.9 else -np.inf], [0.5 - x[0] - x[1]]

    problem = paretod.Problem(one_design, 0, [1, 1], constraints=1, vectorized=False)
    result = paretod.minimize(problem, algorithm, evaluations=3000, seed=1)
    assert (result.violation == 0).all()
    assert 0.5 <= result.f.sum(axis=1).min() < 0.51


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: paretod.minimize("zdt1"), "expected paretod.problem"),
        (lambda: paretod.minimize(paretod.problem("zdt1"), "ngsa2"), 'did you mean "nsga2"'),
        (lambda: paretod.minimize(paretod.problem("zdt1"), popultion=5), 'did you mean "population"'),
        (
            lambda: paretod.minimize(paretod.problem("zdt1"), evaluations=0),
            "evaluations: got 0, expected at least 1",
        ),
        (lambda: paretod.minimize(paretod.Problem(lambda x: x[0], 0, [1, 1]), "nsga2"), "vectorized=False"),
        (lambda: paretod.minimize(paretod.Problem(lambda x: (x, x > 0), 0, [1, 1], 2, 2)), "true or false"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(paretod.InvalidInput, match=message):
        mistake()


@pytest.mark.parametrize("module", [paretod.optimisation])
def test_the_docstrings_examples_run(module):
    failed, attempted = doctest.testmod(module)
    assert attempted > failed == 0
