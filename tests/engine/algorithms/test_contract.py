"""What every algorithm must do, whatever order its results come in."""

import functools
import heapq

import moocore
import numpy as np
import pytest

import paretod
from paretod.algorithms import AlgorithmConfig
from paretod.optimisation import Run
from paretod.population import Population
from paretod.search import Task
from paretod.space.encoding import Encoding
from paretod.study.spec import StudySpec
from paretod.tools.contract import AS_IN_A_STUDY, CHECKS, designs_on, drive
from tests.samples import MIXED, mixed
from tests.studies import EVOLUTIONARY, with_rivals_as_long

VARIANTS = {
    "abyss with longer chains": ("abyss", {"improvements": 3}),
    "abyss experiment 1": (
        "abyss",
        {"improvement": "simplex", "improvements": 5, "combination": "linear", "subsets": "across"},
    ),
    "abyss with all pairs": ("abyss", {"partners": "all", "subsets": "across"}),
    "abyss that improves at a restart": ("abyss", {"restart": "improve"}),
    "nsga3-ep as coded": ("nsga3-ep", {"mating": "own", "scaling": "current", "population": 20}),
    "moead-ep with global mating": ("moead-ep", {"local_mating": 0.5, "neighbours": 0.2, "population": 20}),
    "hype with a bound": ("hype", {"bound": 20, "samples": 2000, "population": 24}),
    "nsga2 with an odd population": ("nsga2", {"population": 7}),
    "nsga3-ep as printed": ("nsga3-ep", {"mating_pool": 1, "reach": "growing", "population": 20}),
    "moead with tchebycheff": ("moead", {"scalarising": "tchebycheff", "replacements": 2, "population": 20}),
    **{f"moead with {name}": ("moead", {"variation": name, "population": 20}) for name in ("blx", "de", "hop")},
    **{
        f"nsga2 with {name}": ("nsga2-sbs", {"operator": name, "population": 10})
        for name in ("segments", "opposition", "jumping-gene", "muehlenbein")
    },
}
# Small populations, so that a few hundred results make many generations.
SMALL = {name: {"population": 24} for name in EVOLUTIONARY if name not in ("abyss", "random")}
SMALL["hype"] |= {"samples": 2000}
METHODS = {
    label: AlgorithmConfig.resolve(name, options, AS_IN_A_STUDY)
    for label, (name, options) in ({name: (name, SMALL.get(name, {})) for name in EVOLUTIONARY} | VARIANTS).items()
}
SPACES = {"mixed": MIXED["variables"]} | {name: {name: each} for name, each in MIXED["variables"].items()}


@pytest.fixture(params=[*EVOLUTIONARY, *(pytest.param(label, marks=pytest.mark.long) for label in VARIANTS)])
def method(request):
    return METHODS[request.param]


@pytest.fixture(params=with_rivals_as_long(name for name in EVOLUTIONARY if name != "random"))
def learner(request):
    return METHODS[request.param]


def space_of(variables):
    return StudySpec.parse({"name": "s", "variables": variables}).space


SPACE = space_of(MIXED["variables"])
TASK = Task(SPACE.encoding, 2)


def evaluate_mixed(x):
    values = list(map(mixed, SPACE.decode(x)))
    f = np.array([[each["mass"], -each["stiffness"]] for each in values]).reshape(-1, 2)
    return f, np.array([max(0.0, each["stress"] - 3) for each in values])


def unconstrained(function):
    return lambda x: (function(x), np.zeros(len(x)))


def unit_task(width, objectives=2):
    return Task(Encoding.of_reals(np.zeros(width), np.ones(width)), objectives)


@pytest.mark.parametrize("check", CHECKS)
def test_it_passes_the_checks_for_plug_ins(method, check):
    check(method)


@pytest.mark.parametrize("variables", SPACES)
def test_every_proposal_is_a_design_of_the_space(method, variables):
    encoding = space_of(SPACES[variables]).encoding
    x = designs_on(method, encoding)
    assert (encoding.nearest(x) == x).all()


def test_ready_never_runs_ahead_of_one_at_a_time(method):
    def run(batch):
        algorithm, proposed = method.start(TASK, 1), []
        while len(proposed) < 700:
            tickets, x = algorithm.propose(batch(algorithm))
            algorithm.observe(tickets, *evaluate_mixed(x))
            proposed += x.tolist()
        return proposed[:700]

    assert run(lambda algorithm: algorithm.ready()) == run(lambda _: 1)


def test_a_compiled_problem_and_stops_on_the_way_change_nothing(method):
    compiled = paretod.problem("zdt1", variables=5)
    plain = paretod.Problem(lambda x: compiled.evaluate(x)[0], compiled.lower, compiled.upper)
    stopping = Run(compiled, method, 1)
    assert [stopping.until(stop).evaluations for stop in (1, 33, 100, 101)] == [1, 33, 100, 101]
    assert stopping.until(500).x.tolist() == Run(plain, method, 1).until(500).x.tolist()


def test_a_good_immigrant_is_kept(method):
    algorithm, _ = drive(method.start(TASK, 1), evaluate_mixed, 30)
    x = TASK.encoding.sample(1, np.random.default_rng(5))
    algorithm.immigrate(Population(x, np.array([[-100.0, -100.0]]), np.zeros(1)))
    algorithm, _ = drive(algorithm, evaluate_mixed, 60)
    assert (algorithm.result().x == x).all()


def test_feasibility_comes_before_objectives(method):
    algorithm, _ = drive(method.start(unit_task(3), 1), lambda x: (x[:, :2], np.maximum(0, 0.8 - x[:, 0])), 100)
    assert (algorithm.result().x[:, 0] >= 0.8).all()


def test_with_nothing_feasible_it_reports_the_least_violating(method):
    algorithm, _ = drive(method.start(unit_task(3), 1), lambda x: (x[:, :2], 2 - x[:, 0]), 100)
    assert (algorithm.result().violation < 1.05).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "objectives",
    [
        lambda x: x[:, :1],
        lambda x: np.column_stack([x[:, 0], np.full(len(x), 7.0)]),
        lambda x: np.column_stack([x[:, 0] * 1e300 - 1e299, x[:, 0] * 1e-300]),
        lambda x: np.repeat(x[:, :1], 12, axis=1),
    ],
    ids=["one", "one constant", "extreme", "twelve"],
)
def test_degenerate_objectives(method, objectives):
    task = unit_task(3, objectives(np.zeros((1, 3))).shape[1])
    algorithm, x = drive(method.start(task, 1), unconstrained(objectives), 100)
    assert np.isfinite(x).all()
    assert algorithm.result().x[:, 0].max() < 0.05


def test_units_do_not_change_the_search(method):
    if getattr(method.options, "bound", None):
        pytest.skip("a fixed bound is in the units of the objectives")
    zdt1 = paretod.problem("zdt1", variables=5)

    def proposals(scale):
        return drive(method.start(unit_task(5), 1), unconstrained(lambda x: zdt1.evaluate(x)[0] * scale), 150)[1]

    assert (proposals([2.0**40, 2.0**-30]) == proposals([1, 1])).all()


@functools.cache
def mixed_volumes(name):
    results = (
        drive(METHODS[name].start(TASK, seed), evaluate_mixed, 500, failures=0.05)[0].result() for seed in range(3)
    )
    return [moocore.hypervolume(result.f[result.violation == 0], ref=[10, -1]) for result in results]


def test_it_beats_random_search_on_a_mixed_constrained_problem(learner):
    assert min(mixed_volumes(learner.name)) > max(mixed_volumes("random"))


def test_slow_designs_keep_their_part_of_the_front(learner):
    """32 workers on a simulated clock, where designs with f1 > 0.5 take ten times as long."""
    zdt1, out, clock = paretod.problem("zdt1", variables=4), [], 0.0
    method = AlgorithmConfig.resolve(
        learner.name, {"population": 60} if learner.name in SMALL else {}, AS_IN_A_STUDY
    )
    algorithm = method.start(unit_task(4), 1)
    for _ in range(9000):
        while len(out) < 32:
            tickets, x = algorithm.propose(1)
            heapq.heappush(out, (clock + (10 if x[0, 0] > 0.5 else 1), tickets[0], x))
        clock, ticket, x = heapq.heappop(out)
        algorithm.observe([ticket], zdt1.evaluate(x)[0], np.zeros(1))
    # The box over the slow half holds 0.181 above the true front, and 0.104 above its quick half alone.
    assert moocore.hypervolume(np.maximum(algorithm.result().f, [0.5, 0]), ref=[1, 0.5]) > 0.16
