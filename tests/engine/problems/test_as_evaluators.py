"""Problems as the service's evaluators: the study that each admits, and the task that a worker runs."""

import numpy as np
import pytest

import paretod
from paretod.problems import PROBLEMS
from paretod.study.spec import StudySpec
from paretod_service.evaluators import BuiltIn
from paretod_workers.built_in import solve

UNIT = {"type": "float", "low": 0, "high": 1}
TOUR = {"type": "permutation", "size": 6}


def admit(problem, **fields):
    spec = BuiltIn(problem).admit(StudySpec.parse({"name": "s", **fields}))
    spec.check()
    return spec


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_study_may_leave_everything_to_the_problem(name):
    spec, problem = admit(name), paretod.problem(name)
    assert BuiltIn(name).admit(spec).differences(spec) == []  # a farm admits it again when it starts
    x = problem._encoding.sample(1, np.random.default_rng(0))[0].tolist()
    params = spec.space.check({"tour": x} if name == "motsp" else dict(zip(spec.variables, x, strict=True)))
    values = solve(name, list(spec.objectives), "1", params)["values"]
    assert list(values) == spec.results
    assert list(values.values()) == np.hstack(problem.evaluate(x))[0].tolist()


def test_constraints_are_at_most_zero_unless_the_study_says_otherwise():
    spec = admit("constrex", objectives={"a": "min", "b": "min"}, constraints={"g2": {"max": 3}, "a": {"max": 1}})
    assert {name: limit.max for name, limit in spec.constraints.items()} == {"g1": 0, "g2": 3, "a": 1}
    assert solve("constrex", ["a", "b"], "1", {"x": [0.5, 2]})["values"] == {
        "a": 0.5,
        "b": 6,
        "g1": -0.5,
        "g2": -1.5,
    }


def test_a_study_sets_the_number_of_cities():
    assert admit("motsp", variables={"route": TOUR}).variables["route"].size == 6
    assert len(solve("motsp", ["a", "b"], "1", {"route": [5, 0, 1, 2, 4, 3]})["values"]) == 2


@pytest.mark.parametrize(
    ("name", "fields", "message"),
    [
        ("binh", {"variables": {"x": UNIT}}, "variables: got 1, expected 2"),
        ("water", {"objectives": {"a": "min"}}, "objectives: got 1, expected 5"),
        ("binh", {"constraints": {"g3": {"max": 0}}}, "constraints.g3: binh gives only f1, f2, g1, g2"),
        ("binh", {"objectives": {"a": "min", "g1": "min"}}, "objectives.g1: is the name of one of binh's"),
        ("binh", {"variables": {"x": UNIT, "g1": UNIT}}, "variables.g1: is the name of a result"),
        ("binh", {"variables": {"x": UNIT, "f2": UNIT}}, "variables.f2: is the name of a result"),
        ("motsp", {"variables": {"x": UNIT | {"size": 6}}}, "variables.x: .* expected one permutation"),
        ("motsp", {"variables": {"a": TOUR, "b": TOUR}}, "variables.a: .* expected one permutation"),
        ("zdt1", {"variables": {"a": TOUR}}, "variables.a: .* expected numbers from 0 to 1"),
    ],
)
def test_a_study_that_does_not_fit_is_refused(name, fields, message):
    with pytest.raises(paretod.InvalidInput, match=message):
        admit(name, **fields)
