import pytest

from paretod.analysis.bounds import pressed_bounds
from paretod.study.config import StudyConfig
from paretod.study.results import Report
from paretod.study.spec import StudySpec
from paretod.study.study import Study

UNIT = {"type": "float", "low": 0, "high": 1}


def pressed(variable, values, version=None):
    """On a front that has a design for each value."""
    variables = {"v": variable, "place": {"type": "int", "low": -1000, "high": 1000}}
    spec = {"name": "s", "variables": variables, "objectives": {"a": "min", "b": "max"}, "algorithm": "random"}
    study = Study(StudyConfig.new("uid", 0, StudySpec.parse(spec), 1, version))
    queued = study.enqueue([{"v": value, "place": place} for place, value in enumerate(values)])
    study.ask(0, len(values))
    study.tell(0, [Report(id=trial.id, values=dict.fromkeys("ab", trial.number)) for trial, _ in queued])
    return pressed_bounds(study.state)


@pytest.mark.parametrize(
    ("variable", "values", "ends"),
    [
        (UNIT, [0.01] * 5 + [0.5] * 5, [("low", 0.5)]),
        (UNIT, [0.01] * 4 + [0.03] * 6, []),
        (UNIT, [1] * 7, []),
        (UNIT, [1] * 500, [("high", 1)]),
        (UNIT | {"step": 0.3}, [0.9] * 8, [("high", 1)]),
        (UNIT | {"size": 2}, [[0.5, 1]] * 8, [("high", 1)]),
        (UNIT | {"low": 1}, [1] * 8, []),
        (UNIT | {"low": 1e-6, "log": True}, [1e-3] * 8, []),
        ({"type": "int", "low": 0, "high": 1}, [0] * 8, []),
        ({"type": "int", "low": 0, "high": 2}, [0] * 6 + [1] * 4, []),
        ({"type": "int", "low": 0, "high": 2}, [0] * 7 + [1] * 3, [("low", 0.7)]),
        ({"type": "choice", "values": [1, 2, 3]}, [1] * 8, []),
    ],
)
def test_a_bound_is_named_if_much_of_the_front_is_at_it(variable, values, ends):
    assert [(each["end"], each["share"]) for each in pressed(variable, values)] == ends


def test_the_advice_names_what_to_widen():
    (found,) = pressed(UNIT | {"size": 2}, [[0.5, 1]] * 8 + [[0.5, 0.5]])
    assert found["advice"].startswith('8 of 9 designs on the front have "v[1]" at or near its high bound, 1.')
    assert found["advice"].endswith("raise variables.v.high.")


def test_a_test_problems_bounds_are_not_named():
    assert pressed(UNIT, [0] * 8, "zdt1") == []
