"""pymoo's problems and algorithms, through the adapters."""

import sys
import urllib.request

import numpy as np
import pymoo.optimize
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.core import variable
from pymoo.core.problem import ElementwiseProblem
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.problems import get_problem
from pymoo.util.remote import Remote

import paretod
from paretod.algorithms import AlgorithmConfig
from paretod.algorithms.pymoo_catalogue import NAMES
from paretod.extending import from_pymoo
from paretod.optimisation import Run
from paretod.search import ProblemInfo
from paretod.tools import contract
from tests.samples import MIXED, mixed
from tests.studies import finish, front_of, new_study

ARGUMENTS = {"rnsga2": {"ref_points": [[0.2, 0.8]]}}


def names(*quick):
    return [pytest.param(name, marks=[pytest.mark.long] * (name not in quick)) for name in NAMES]


@pytest.fixture(autouse=True)
def downloads(monkeypatch, tmp_path):
    """What pymoo would have fetched, with an empty folder for its data."""
    wanted = []

    def refuse(url, _):
        wanted.append(url)
        raise OSError("this test has no network")

    monkeypatch.setattr(urllib.request, "urlretrieve", refuse)
    monkeypatch.setattr(Remote.get_instance(), "folder", str(tmp_path))
    yield wanted
    assert wanted == []


@pytest.mark.parametrize(
    ("name", "options", "keywords"),
    [
        ("mw3", {}, {}),
        ("mw3", {"variables": 8, "objectives": 2}, {"n_var": 8}),
        ("c2dtlz2", {"objectives": 5}, {"n_obj": 5}),
        ("wfg4", {"objectives": 3, "variables": 10}, {"n_obj": 3, "n_var": 10}),
        ("dascmop1", {"arguments": {"difficulty": 5}}, {"difficulty": 5}),
        ("g5", {}, {}),  # with equalities
    ],
)
def test_a_problem_gives_pymoos_values(name, options, keywords):
    ours, theirs = paretod.problem(f"pymoo:{name}", **options), get_problem(name, **keywords)
    assert (ours.name, ours.lower.tolist(), ours.upper.tolist()) == (f"pymoo:{name}", [*theirs.xl], [*theirs.xu])
    x = ours._encoding.sample(7, np.random.default_rng(0))
    (f, g), (their_f, their_g, h) = ours.evaluate(x), theirs.evaluate(x, return_values_of=["F", "G", "H"])
    np.testing.assert_allclose(np.hstack((f, g)), np.hstack((their_f, their_g, abs(h) - 1e-4)), 1e-12)
    assert ours.evaluate(x[:0])[1].shape == (0, theirs.n_constr)


def test_a_front_is_pymoos_unless_that_would_be_downloaded(tmp_path, downloads):
    sphere = paretod.problem("pymoo:dtlz2", objectives=5).front(300)
    assert len(sphere) > 200
    np.testing.assert_allclose(np.linalg.norm(sphere, axis=1), 1)
    assert len(paretod.problem("pymoo:mw3").front(400)) > 300
    assert paretod.problem("pymoo:sphere").front().tolist() == [[0]]
    assert [paretod.problem(f"pymoo:{name}").front() for name in ("mw5", "tnk", "ctp2", "dtlz7")] == [None] * 4
    assert paretod.problem("pymoo:wfg4", objectives=2, variables=6).front() is None  # it would be random
    assert [*downloads, *tmp_path.iterdir()] == []

    with pytest.raises(OSError, match="no network"):  # the user's own call is left alone
        get_problem("tnk").pareto_front()
    assert downloads.pop().endswith("tnk.pf")
    (tmp_path / "pymoo" / "pf" / "tnk.pf").write_text("1 0\n0 1\n")
    assert paretod.problem("pymoo:tnk").front().tolist() == [[0, 1], [1, 0]]


class Own(ElementwiseProblem):
    def __init__(self, function, **fields):
        super().__init__(n_obj=2, **fields)
        self.function = function

    def _evaluate(self, x, out):
        out["F"] = self.function(x)


def test_variables_keep_their_kinds():
    def of_named(x):
        assert [type(x[name]) for name in "rib"] == [float, int, bool]
        return np.add([x["r"], -x["r"]], x["i"] + x["b"] + {"steel": 0, "tin": 5}[x["c"]])

    kinds = {"r": variable.Real(bounds=(0, 1)), "i": variable.Integer(bounds=(2, 9)), "b": variable.Binary()}
    named = Own(of_named, vars=kinds | {"c": variable.Choice(options=["tin", "steel"])})
    result = paretod.minimize(paretod.Problem.from_pymoo(named), "nsga2", evaluations=400, seed=1, population=20)
    assert np.unique(result.x[:, 1:], axis=0).tolist() == [[2, 0, 1]]

    indices = Own(lambda x: [[5, 1, 3][x[0]], x[0]], n_var=1, xl=0, xu=2, vtype=int)
    result = paretod.minimize(paretod.Problem.from_pymoo(indices), "random", evaluations=30, seed=1)
    assert result.f.tolist() == [[1, 1], [5, 0]]
    bits = paretod.Problem.from_pymoo(Own(lambda x: [x.sum(), (~x).sum()], n_var=3, vtype=bool))
    assert bits.evaluate([1, 0, 1])[0].tolist() == [[2, 1]]


@pytest.mark.parametrize("name", names("nsga2", "moead", "spea2"))
def test_an_algorithm_ends_exactly_where_pymoos_own_run_does(name):
    problem = "zdt1" if name == "moead" else "srn"
    options = {"population": 12, "arguments": ARGUMENTS.get(name, {})}
    config = AlgorithmConfig.resolve(f"pymoo:{name}", options, ProblemInfo(2, 120))
    Run(paretod.problem("zdt2"), config, 1).until(24)  # which must leave no trace
    run = Run(paretod.problem(f"pymoo:{problem}"), config, 1)
    seed = run._method.save()["seed"]
    theirs = pymoo.optimize.minimize(get_problem(problem), config.options.make(2), ("n_eval", 120), seed=seed)
    best = paretod.extending.Population(theirs.X, theirs.F, theirs.CV[:, 0]).best()
    assert sorted(run.until(theirs.algorithm.evaluator.n_eval).x.tolist()) == sorted(best.x.tolist())
    assert SPEA2().survival.norm is None


@pytest.mark.parametrize("name", names("nsga2", "moead"))
def test_an_algorithm_keeps_the_contract(name, monkeypatch):
    monkeypatch.setattr(contract, "STEPS", 18)  # since restoring repeats the whole run
    options = {"population": 8, "arguments": ARGUMENTS.get(name, {})}
    for check in contract.CHECKS:
        check(AlgorithmConfig.resolve(f"pymoo:{name}", options, contract.AS_IN_A_STUDY))


@pytest.mark.parametrize("name", ["nsga2", "moead"])
def test_a_study_with_every_kind_of_variable_and_a_constraint(name):
    study = new_study(MIXED, algorithm={"name": f"pymoo:{name}", "population": 10}, budget=120)
    finish(study, mixed, batch=3)
    assert len(front_of(study)) > 3
    assert study.runner.search.algorithm._theirs.n_iter > 3


def test_an_algorithm_keeps_the_operators_that_it_was_given():
    crossing, problem = NSGA2(pop_size=10, crossover=TwoPointCrossover()), paretod.problem("zdt1")
    run = Run(problem, AlgorithmConfig.resolve(from_pymoo(crossing), {}, ProblemInfo()), 1)
    theirs = pymoo.optimize.minimize(get_problem("zdt1"), crossing, ("n_gen", 5), seed=run._method.save()["seed"])
    assert sorted(run.until(50).x.tolist()) == sorted(theirs.X.tolist())


def test_a_space_that_pymoo_has_exhausted_is_no_end():
    constant = paretod.Problem(lambda x: (x[:, 0], -x[:, 0]), [1], [1])
    assert paretod.minimize(constant, "pymoo:nsga2", evaluations=30, population=4).f.tolist() == [[1, -1]]


def minimize(algorithm, **options):
    return paretod.minimize(paretod.problem("zdt1"), algorithm, evaluations=10, **options)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: paretod.problem("pymoo:mw33"), 'pymoo cannot make the problem "mw33": Problem not found'),
        (
            lambda: paretod.problem("pymoo:wfg4"),
            "'n_var' and 'n_obj'; it takes objectives, variables and arguments",
        ),
        (lambda: paretod.problem("pymoo:mw3", objectives=3), "objectives: got 3, expected 2, as pymoo's mw3 has"),
        (lambda: paretod.problem("pymoo:mw3", arguments={"k": 3}), "arguments.k: unknown argument"),
        (lambda: paretod.problem("pymoo:mw3", arguments={"n_var": 3}), "give the option variables"),
        (lambda: paretod.problem("pymoo:zdt5", arguments={"m": 10**9}), "arguments.m: got 1000000000, expected"),
        (lambda: paretod.Problem.from_pymoo("mw3"), "expected an instance of pymoo's Problem"),
        (lambda: paretod.Problem.from_pymoo(Own(abs, n_var=2)), "Own needs n_var, xl and xu"),
        (lambda: paretod.Problem.from_pymoo(Own(abs, vars={"r": variable.Real()})), "vars.r: expected a Choice"),
        (lambda: minimize("pymoo:nsga"), r'unknown algorithm "pymoo:nsga"; after "pymoo:", did you mean "nsga\d"'),
        (lambda: minimize("pymoo:moead", arguments={"n_neighbours": 5}), 'did you mean "n_neighbors"'),
        (lambda: minimize("pymoo:nsga2", arguments={"save_history": True}), "save_history: unknown argument"),
        (lambda: minimize("pymoo:rnsga2"), "arguments: pymoo cannot make its RNSGA2: .*ref_points"),
        (lambda: minimize("pymoo:nsga2", screening=True), "screening: got it for an algorithm of pymoo's"),
        (lambda: from_pymoo(NSGA2), "expected an instance of pymoo's Algorithm"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(paretod.InvalidInput, match=message):
        mistake()


def test_without_pymoo_the_error_says_how_to_get_it(monkeypatch):
    monkeypatch.setattr(pymoo, "__version__", "0.6.1.5")
    with pytest.raises(paretod.InvalidInput, match=r"got pymoo 0\.6\.1, expected 0\.6\.2 or later"):
        paretod.problem("pymoo:mw3")
    monkeypatch.setitem(sys.modules, "pymoo", None)
    for use in (lambda: paretod.problem("pymoo:mw3"), lambda: minimize("pymoo:nsga3")):
        with pytest.raises(paretod.InvalidInput, match=r"not installed; pip install 'paretod\[pymoo\]'"):
            use()
