import itertools

import numpy as np
import pytest

import paretod
from paretod import indicators
from paretod.algorithms import AlgorithmConfig
from paretod.campaign import growth
from paretod.campaign.plan import Plan
from paretod.campaign.planning import plan_of
from paretod.campaign.scores import Score
from paretod.campaign.scoring import Scorer, trace_of
from paretod.campaign.spec import CampaignSpec
from paretod.registry import using
from paretod.study.spec import StudySpec
from paretod_common.errors import InvalidInput


def plan(earlier=None, **fields):
    spec = CampaignSpec.parse({"name": "c", "algorithms": ["nsga2"], "problems": ["zdt1"]} | fields)
    return plan_of(spec, earlier=earlier)


def test_lists_sweep_and_labels_show_what_differs():
    algorithms = [
        {"name": "grea", "divisions": [5, 9], "population": 40},
        {"name": "nsga2", "population": 20},
        {"name": "nsga2", "population": 30},
        {"name": "nsga2", "label": "Plain"},
    ]
    made = plan(algorithms=algorithms, problems=[{"name": "dtlz2", "objectives": [3, 5]}], runs=2)
    assert [contest.label for contest in made.contests] == ["dtlz2 objectives=3", "dtlz2 objectives=5"]
    assert [(cell.label, cell.options["population"]) for cell in made.cells[:5]] == [
        ("grea divisions=5", 40),
        ("grea divisions=9", 40),
        ("nsga2 population=20", 20),
        ("nsga2 population=30", 30),
        ("Plain", 100),
    ]
    assert made.size == len(set(made.in_rounds())) == 20
    assert Plan.model_validate_json(made.model_dump_json()).cells == made.cells


def test_the_most_particular_option_wins():
    per_problem = {"dtlz2": {"divisions": 7}, "dtlz2 objectives=5": {"divisions": 8}}
    made = plan(
        algorithms=[{"name": "grea", "divisions": 6, "per_problem": per_problem}],
        problems=["zdt1", {"name": "dtlz2", "objectives": [3, 5], "evaluations": 70}],
    )
    assert [cell.options["divisions"] for cell in made.cells] == [6, 7, 8]
    assert [contest.evaluations for contest in made.contests] == [25_000, 70, 70]


def test_a_problem_sets_the_population_of_every_algorithm_that_states_none():
    made = plan(
        algorithms=["nsga2", {"name": "grea", "population": 12}, "random"],
        problems=[{"name": "dtlz2", "objectives": m, "population": n} for m, n in ((3, 92), (5, 212))],
    )
    assert [cell.options.get("population") for cell in made.cells] == [92, 12, None, 212, 12, None]
    assert [contest.label for contest in made.contests] == ["dtlz2 objectives=3", "dtlz2 objectives=5"]


def test_runs_indicators_and_algorithms_can_differ_by_problem():
    made = plan(
        runs=4,
        algorithms=["nsga2", {"name": "nsga2", "label": "Slow", "population": [20, 30], "runs": 2}],
        problems=["zdt1", {"name": "zdt2", "runs": 3, "algorithms": ["nsga2"], "indicators": ["gd"]}],
    )
    assert [(cell.label, cell.contest, cell.runs) for cell in made.cells] == [
        ("nsga2", 0, 4),
        ("Slow population=20", 0, 2),
        ("Slow population=30", 0, 2),
        ("nsga2", 1, 3),
    ]
    assert made.indicators == {"hv": True, "igd": False, "gd": False}
    in_turn = [(cell.key, run) for cell, run in map(made.at, range(made.size))]
    assert list(made.in_rounds()) == sorted(in_turn, key=lambda slot: slot[1])
    assert list(made.places(algorithm="nsga2")) == [range(4), range(8, 11)]


def test_a_runs_identity_ignores_labels_order_and_company():
    alone = plan()
    crowded = plan(
        algorithms=["abyss", {"name": "nsga2", "label": "N", "population": 100}], problems=["zdt2", "zdt1"]
    )
    assert crowded.cells[3].key == alone.cells[0].key
    assert crowded.contests[1].seed_of(3) == alone.contests[0].seed_of(3)
    assert plan(reference=2, indicators=["hv", "gd"]).cells[0].key == alone.cells[0].key
    others = [
        plan(seed=2),
        plan(evaluations=9),
        plan(checkpoints=2),
        plan(algorithms=[{"name": "nsga2", "population": 8}]),
    ]
    assert len({each.cells[0].key for each in (alone, *others)}) == 5
    contests = [*crowded.contests, plan(seed=2).contests[0]]
    assert len({contest.seed_of(run) for contest in contests for run in (1, 2)}) == 6


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"algorithms": ["abys"]}, 'did you mean "abyss"'),
        ({"algorithms": [{"name": "grea", "division": 4}]}, 'did you mean "divisions"'),
        ({"algorithms": [{"name": "grea", "divisions": []}]}, "empty list"),
        ({"algorithms": [{"name": "grea", "divisions": [5, 0]}]}, "got 0"),
        ({"algorithms": ["nsga2", "nsga2"]}, "its own label"),
        ({"algorithms": [{"name": "grea", "per_problem": {"zdt": {}}}]}, "no problem of this campaign"),
        ({"algorithms": [{"name": "grea", "per_problem": {"zdt1": {"divisions": 0}}}]}, "on zdt1"),
        ({"algorithms": [{"name": "grea", "label": "a\nb"}]}, "printable"),
        ({"algorithms": [7]}, "a name, or a table"),
        ({"problems": ["zdt1", "ztd2"]}, r"problems\[1\]"),
        ({"problems": [{"name": "dtlz2", "objective": 3}]}, 'did you mean "objectives"'),
        ({"reference": [1, 2, 3]}, "each of the 2 objectives"),
        ({"indicators": ["hv", "hv"]}, "each indicator once"),
        ({"indicators": ["volume"]}, "indicators"),
        ({"checkpoints": [10, 30_000]}, "at most the evaluations"),
        ({"statistics": {"control": "nsga"}}, "no algorithm's label"),
        ({"problems": [{"name": "zdt1", "algorithms": ["nsga"]}]}, 'did you mean "nsga2"'),
        ({"algorithms": ["nsga2", "grea"], "problems": [{"name": "zdt1", "algorithms": ["grea"]}]}, "leave out"),
        ({"problems": [{"name": "zdt1", "indicators": ["gd", "gd"]}]}, "each indicator once"),
        ({"problems": [{"name": "zdt1", "corners": {"best": [0], "worst": [1, 1]}}]}, "each of the 2 objectives"),
        ({"problems": [{"name": "zdt1", "corners": {"best": [0, 1], "worst": [1, 1]}}]}, "better than"),
        ({"problems": [{"name": "zdt1", "corners": {"best": [2, 2], "worst": [3, 3]}}]}, "all of the true front"),
        ({"problems": [{"name": "zdt1", "population": 0}]}, r"problems\[0\].population: got 0"),
        ({"algorithms": ["gde3.py:GDE3"]}, "unknown algorithm"),
        ({"runs": 10**8}, "runs in all"),
        ({"run": 3}, 'did you mean "runs"'),
    ],
)
def test_a_bad_spec_is_refused_with_the_cause(fields, message):
    with pytest.raises(InvalidInput, match=message):
        plan(**fields)


@pytest.mark.parametrize("algorithm", ["nsga2-sbs", "abyss", "moead-ep"])
def test_checkpoints_leave_a_run_equal_to_minimize_with_its_seed(algorithm):
    made = plan(algorithms=[algorithm], evaluations=900, checkpoints=[150, 333])
    (contest,), (cell,), problem = made.contests, made.cells, paretod.problem("zdt1")
    fronts = trace_of(contest, problem, AlgorithmConfig.load(cell.name, cell.options), 4).fronts
    assert contest.checkpoints == [150, 333, 900]
    assert len(fronts) == 3
    assert np.array_equal(
        fronts[-1], paretod.minimize(problem, algorithm, evaluations=900, seed=contest.seed_of(4)).f
    )


@pytest.mark.parametrize(("needed", "first", "violation"), [(1, 1, 0), (137, 137, 0), (210, None, 10)])
def test_a_run_records_when_it_became_feasible_or_how_near_it_came(needed, first, violation):
    numbers = itertools.count(1)
    problem = paretod.Problem(lambda x: (x, [needed - next(numbers)]), 0, [1, 1], constraints=1, vectorized=False)
    made = plan(evaluations=200)
    trace = trace_of(made.contests[0], problem, AlgorithmConfig.load("nsga2", made.cells[0].options), 1)
    assert (trace.first_feasible, trace.violation) == (first, violation)


def test_indicators_are_measured_against_the_stated_reference_and_scale():
    point = np.array([[0.1, 0.2, 0.3]])
    problems = [
        {"name": "dtlz1", "objectives": 3, "label": str(n)} | each
        for n, each in enumerate([{}, {"reference": 1}, {"normalise": True}])
    ]
    default, stated, scaled = (Scorer(contest).measure(point) for contest in plan(problems=problems).contests)
    assert default["hv"] == pytest.approx(0.45 * 0.35 * 0.25)
    assert stated["hv"] == pytest.approx(0.9 * 0.8 * 0.7)
    assert scaled["hv"] == pytest.approx(0.9 * 0.7 * 0.5)
    assert default["igd"] == indicators.igd(point, paretod.problem("dtlz1", objectives=3).front(5000))
    assert scaled["igd"] == pytest.approx(2 * default["igd"])


def test_corners_scale_the_objectives_and_cut_the_true_front():
    (contest,) = plan(problems=[{"name": "zdt1", "corners": {"best": [0.25, 0], "worst": [1, 0.5]}}]).contests
    assert contest.true_front().min(axis=0) == pytest.approx([0.25, 0], abs=0.01)
    assert Scorer(contest).measure(np.array([[0.625, 0.25]]))["hv"] == pytest.approx(0.6 * 0.6)


def test_corners_are_in_a_simulators_own_signs():
    variables = {"h": {"type": "float", "low": 0, "high": 1}}
    study = StudySpec.parse({"name": "s", "variables": variables, "objectives": {"cost": "min", "gain": "max"}})
    problem = {"name": "beam", "corners": {"best": [1, 10], "worst": [5, 0]}}
    spec = {"name": "c", "algorithms": ["nsga2"], "problems": [problem], "indicators": ["hv"], "reference": 1}
    (contest,) = plan_of(CampaignSpec.parse(spec), lambda *_: study).contests
    assert Scorer(contest).measure(np.array([[2.0, -8]]))["hv"] == pytest.approx(0.75 * 0.8)


def test_a_run_without_a_feasible_design_scores_the_worst():
    every = ["hv", "igd", "igd+", "gd", "spread", "epsilon", "hausdorff"]
    scores = Scorer(plan(indicators=every).contests[0]).measure(np.empty((0, 2)))
    assert scores == dict.fromkeys(every, np.inf) | {"hv": 0}


def as_format_1(made, **options):
    """A plan as an earlier release stored it, with other keys and, for these options, other defaults."""
    cells = [
        cell.model_copy(update={"key": f"{n}", "options": cell.options | options})
        for n, cell in enumerate(made.cells)
    ]
    return Plan.loads(made.with_cells(cells).model_dump_json(exclude={"has_plain_names"}).encode())


def test_what_is_asked_for_in_the_same_words_keeps_its_results_when_a_default_changes():
    old = as_format_1(plan(), population=64)
    _, kept = plan(old, algorithms=["random", {"name": "nsga2", "label": "N"}], runs=40).cells
    assert (kept.key, kept.options["population"], kept.runs) == ("0", 64, 40)
    assert plan(old, algorithms=[{"name": "nsga2", "population": 64}]).cells[0].key == "0"
    assert plan(old, algorithms=[{"name": "nsga2", "population": 100}]).cells[0].key != "0"
    assert plan(old, problems=[{"name": "zdt1", "population": 100}]).cells[0].key != "0"


@pytest.mark.parametrize(
    ("objectives", "change", "missing"),
    [
        (3, {}, []),
        (3, {"indicators": ["igd"]}, []),
        (3, {"indicators": ["hv", "igd", "gd"]}, ["gd"]),
        (3, {"reference": 2}, ["hv"]),
        (3, {"front_points": 99}, ["igd"]),
        (3, {"normalise": True}, ["hv", "igd"]),
        (5, {}, ["hv"]),  # which format 1 may have estimated with a bias
    ],
)
def test_only_the_values_that_a_change_affects_are_computed_again(objectives, change, missing):
    problems = [{"name": "dtlz2", "objectives": objectives}]
    old = as_format_1(plan(problems=problems))
    new, score = plan(old, problems=problems, **change), Score(1.0, {"hv": 0.5, "igd": 0.1}, {})
    assert score.missing(new.contests[0], new.cells[0]) == missing
    assert growth.to_measure(old, new) == ["0"] * bool(missing)


def test_an_own_indicator_gets_what_it_asks_for_in_the_scale_of_the_others():
    def gap(f, reference, front):
        return (reference - f).sum() + front.max()

    gap.more_is_better = True
    with using({"mine.py:gap": gap}):
        made = plan(problems=[{"name": "dtlz1", "objectives": 2}], indicators=["mine.py:gap"], normalise=True)
        scorer = Scorer(made.contests[0])
        assert scorer.measure(np.array([[0.25, 0.5]])) == {"gap": pytest.approx(0.6 + 0.1 + 1)}
        assert scorer.measure(np.empty((0, 2))) == {"gap": -np.inf}
    assert made.indicators == {"gap": True}


@pytest.mark.parametrize(
    ("name", "function", "message"),
    [
        ("a.py:Seed", len, "another column"),
        ("a.py:größe", len, "ASCII"),
        ("a.py:gap", lambda f, truth: 0, "no further parameter"),
        ("a.py:gap", 7, "expected a function"),
    ],
)
def test_an_unfit_indicator_is_refused(name, function, message):
    with using({name: function}), pytest.raises(InvalidInput, match=message):
        plan(indicators=[name])
