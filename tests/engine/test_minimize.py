import doctest

import numba
import numpy as np
import pytest

import paretod
from paretod.algorithms import ALGORITHMS
from paretod.extending import Generational, PopulationOptions, Task
from paretod_common.errors import InvalidInput
from tests.measures import hypervolume
from tests.studies import BRIEFLY


@pytest.mark.parametrize("algorithm", ["auto", *ALGORITHMS])
def test_minimize_spends_exactly_its_budget(algorithm):
    rows = []

    def counted(x):
        rows.append(len(x))
        return x[:, 0], 1 - x[:, 0] + x[:, 1]

    briefly = BRIEFLY if algorithm in ("auto", "bayes") else {}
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
    result = paretod.minimize(problem, algorithm, evaluations=100 if algorithm == "bayes" else 3000, seed=1)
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


@pytest.mark.parametrize(
    ("function", "vectorized"),
    [
        (lambda x: np.ma.sqrt(x - 0.5) + 1, True),
        (lambda x: (np.ma.sqrt(x[:, 0] - 0.5) + 1,), True),
        (lambda x: list(np.ma.sqrt(x - 0.5) + 1), True),
        (lambda x: [np.ma.sqrt(x[0] - 0.5) + 1], False),
        (lambda x: np.ma.sqrt(x[0] - 0.5) + 1, False),
    ],
)
def test_a_masked_value_fails_its_design(function, vectorized):
    problem = paretod.Problem(function, [0], [1], objectives=1, vectorized=vectorized)
    f, _ = problem.evaluate([[0.25], [0.75]])
    assert f[:, 0] == pytest.approx([np.nan, 1.5], nan_ok=True)
    assert 0.5 <= paretod.minimize(problem, "nsga2", evaluations=1000, seed=1).x[0, 0] < 0.51


def test_masked_constraints_fail_and_masked_points_are_not_measured():
    problem = paretod.Problem(lambda x: (x, -np.ma.sqrt(x - 0.5)), [0], [1], objectives=1, constraints=1)
    assert paretod.minimize(problem, "nsga2", evaluations=500, seed=1).x.min() >= 0.5
    with pytest.raises(InvalidInput, match=r"f\[0\]\[1\]"):
        paretod.indicators.hypervolume(np.ma.masked_less([[1.0, -5.0]], 0), [3, 3])


def test_a_complex_value_is_refused():
    problem = paretod.Problem(lambda x: np.emath.sqrt(x - 0.5) + 0j, [0], [1], objectives=1)
    assert problem.evaluate([[0.75]])[0].tolist() == [[0.5]]
    with pytest.raises(InvalidInput, match=r"0\.5j is complex"):
        problem.evaluate([[0.75], [0.25]])


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("container", [list, np.array])
def test_columns_are_not_read_as_rows_when_the_batch_is_square(container, size):
    x = np.random.default_rng(1).random((size, size))
    with pytest.raises(InvalidInput, match="return the columns as a tuple"):
        paretod.Problem(lambda x: container([*x.T]), 0, [1] * size, size).evaluate(x)
    for function in (lambda x: container([*x]), lambda x: tuple(x.T)):
        assert (paretod.Problem(function, 0, [1] * size, size).evaluate(x)[0] == x).all()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: x + np.eye(12)[4], r"Careless proposed 1\.\d+ for the variable x\[4\], expected 0 to 1"),
        (lambda x: x * np.nan, r"Careless proposed nan for the variable x\[0\]"),
        (lambda x: np.hstack((x, x)), r"Careless\.breed returned the shape \(100, 24\)"),
    ],
)
def test_a_plug_in_that_leaves_the_space_is_refused(spoil, message):
    class Careless(Generational):
        def breed(self, count):
            return spoil(super().breed(count))

        def select(self, candidates):
            return candidates.ranks.argsort()[:100]

    with pytest.raises(InvalidInput, match=message):
        paretod.minimize(paretod.problem("dtlz2"), Careless, evaluations=300, seed=1)


def test_notes_tell_a_childs_parent_in_whatever_order_results_come():
    pairs = []

    class Heirs(Generational):
        """A child has its parent's first gene."""

        note_width = 1

        def breed(self, count):
            parents = np.arange(count) % len(self.population)
            children = self.task.encoding.sample(count, self.generator)
            children[:, 0] = self.population.x[parents, 0]
            return np.column_stack((children, parents))

        def select(self, candidates):
            rows = np.arange(len(self.population) or len(candidates))
            for child, (parent,) in enumerate(candidates.notes, len(self.population)):
                if not np.isnan(parent):
                    pairs.append(candidates.x[[child, int(parent)], 0])
                    rows[int(parent)] = child
            return rows

    generator = np.random.default_rng(1)
    heirs = Heirs(Task(paretod.problem("zdt1")._encoding, 2), PopulationOptions(population=8), generator)
    out = [*heirs.propose(3).tickets]
    for _ in range(100):
        out += heirs.propose(1).tickets
        heirs.observe([out.pop(generator.integers(4))], generator.random((1, 2)), np.zeros(1))
    assert len(pairs) > 70
    assert all(child == parent for child, parent in pairs)


DECOMPOSING = ["moead", "moead-ep", "moead-dd", "moead-du"]


@pytest.mark.parametrize("algorithm", DECOMPOSING)
def test_a_batch_is_evaluated_at_once_and_costs_little_quality(algorithm):
    dtlz2, rows = paretod.problem("dtlz2", objectives=3), []

    def counted(x):
        rows.append(len(x))
        return dtlz2.evaluate(x)[0]

    own = paretod.Problem(counted, dtlz2.lower, dtlz2.upper, 3)
    batched = paretod.minimize(own, algorithm, evaluations=20_000, seed=1, batch=60)
    published = paretod.minimize(dtlz2, algorithm, evaluations=20_000, seed=1)
    assert (rows[0], set(rows[1:-1]), sum(rows)) == (91, {60}, 20_000)
    volumes = [paretod.indicators.hypervolume(each.f, [1.1] * 3) for each in (batched, published)]
    assert volumes[0] > 0.98 * volumes[1]


def troubled(x):
    """It has a constraint, fails in one strip, and gives a penalty in another."""
    g = 1 + x[1] + x[2]
    f = np.array([x[0], g * (1 - np.sqrt(x[0] / g))])
    f[1] = np.nan if 0.3 < x[0] < 0.35 else 1e6 if 0.6 < x[0] < 0.65 else f[1]
    return f, np.array([0.1 - x[0]])


@pytest.mark.parametrize("algorithm", DECOMPOSING)
def test_a_numba_function_runs_in_the_compiled_loop_to_the_same_result(algorithm, monkeypatch):
    plain, compiled = (
        paretod.Problem(each, [0] * 3, [1] * 3, 2, 1, vectorized=False) for each in (troubled, COMPILED_TROUBLED)
    )
    seen, evaluate = [], compiled.evaluate
    monkeypatch.setattr(compiled, "evaluate", lambda x: seen.append(len(x)) or evaluate(x))
    slow, quick = (paretod.minimize(each, algorithm, evaluations=3000, seed=1) for each in (plain, compiled))
    assert np.array_equal(slow.x, quick.x)
    assert sum(seen) < 500


COMPILED_TROUBLED = numba.njit(troubled)


def test_an_exception_gets_out_of_the_compiled_loop():
    @numba.njit
    def brittle(x):
        if 0.4 < x[0, 0] < 0.4002:
            raise ValueError("the mesh is broken")
        return x[:, :1] * np.array([[1.0, -1.0]])

    with pytest.raises(ValueError, match="the mesh is broken") as raised:
        paretod.minimize(paretod.Problem(brittle, [0], [1]), "moead", evaluations=200_000, seed=1)
    assert "check" in [each.name for each in raised.traceback]


def test_a_numba_function_that_the_loop_cannot_read_is_called_from_python():
    columns = numba.njit(lambda x: (x[:, 0], 1 - x[:, 0]))
    assert paretod.minimize(paretod.Problem(columns, [0], [1]), "moead", evaluations=600).evaluations == 600
