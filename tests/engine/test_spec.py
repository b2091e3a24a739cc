import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from paretod.space import design_of
from paretod.study.spec import StudySpec
from paretod_common.errors import InvalidInput
from tests.samples import BEAM, MIXED


def space_of(**variables):
    return StudySpec.parse({"name": "s", "variables": variables}).space


def values_of(variable, count=3000):
    space = space_of(v=variable)
    ends = [space.encoding.lower, space.encoding.upper]
    return [
        params["v"]
        for params in space.decode(np.array([*ends, *space.encoding.sample(count, np.random.default_rng(0))]))
    ]


@pytest.mark.parametrize(
    ("variable", "expected"),
    [
        ({"type": "float", "low": 0.1, "high": 0.7, "step": 0.2}, "0.1 0.3 0.5 0.7"),
        ({"type": "float", "low": -0.3, "high": 0.25, "step": 0.15}, "-0.3 -0.15 0.0 0.15"),
        ({"type": "float", "low": 1e-9, "high": 3e-9, "step": 1e-9, "log": True}, "1e-09 2e-09 3e-09"),
        ({"type": "float", "low": 2.5, "high": 2.5, "log": True}, "2.5"),
        ({"type": "int", "low": -2, "high": 9, "step": 5}, "-2 3 8"),
        ({"type": "int", "low": 1.0, "high": 5, "log": True}, "1 2 3 4 5"),
        ({"type": "int", "low": 4, "high": 4}, "4"),
    ],
)
def test_stepped_values_read_as_a_person_would_write_them(variable, expected):
    assert " ".join(map(repr, sorted(set(values_of(variable))))) == expected


def test_a_log_scale_is_even_over_decades_and_ends_on_its_bounds():
    values = values_of({"type": "float", "low": 0.001, "high": 10, "log": True})
    assert values[:2] == [0.001, 10]
    assert np.histogram(np.log10(values), bins=4)[0] / len(values) == pytest.approx([0.25] * 4, abs=0.03)


def test_choices_come_back_as_given():
    assert set(map(repr, values_of({"type": "choice", "values": [1, True, "1", 1.5, None]}))) == {
        *("1", "True", "'1'", "1.5", "None")
    }


@settings(deadline=None, derandomize=True, database=None, max_examples=300)
@given(st.floats(-1e300, 1e300), st.floats(-1e300, 1e300), st.booleans(), st.none() | st.floats(0, 1e300))
def test_any_accepted_range_gives_values_that_it_accepts(a, b, log, step):
    variable = {"type": "float", "low": min(a, b), "high": max(a, b), "log": log, "step": step}
    try:
        space = space_of(v=variable)
    except InvalidInput:
        return
    for value in values_of(variable, 10):
        assert min(a, b) <= value <= max(a, b)
        assert space.check({"v": value}) == {"v": value}
        assert space.encoding.lower <= space.encode({"v": value}) <= space.encoding.upper


def test_a_design_survives_its_encoding():
    space = space_of(**MIXED["variables"])
    x = space.encoding.sample(200, np.random.default_rng(0))
    designs = space.decode(x)
    assert space.decode(np.array([space.encode(params) for params in designs])) == designs
    assert [space.decode(row[None])[0] for row in x] == designs


def test_a_finite_space_lists_each_design_once():
    space = space_of(
        a={"type": "int", "low": 0, "high": 2, "size": 2},
        b={"type": "permutation", "size": 3},
        c={"type": "float", "low": 1, "high": 1},
    )
    assert len({design_of(space.check(params)) for params in space.enumerate()}) == space.size == 9 * 6


def one(**variable):
    return {"variables": {"h": variable}}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"budgett": 5}, 'budgett: unknown field; did you mean "budget"?'),
        ({"budget": 0}, "budget: got 0, expected at least 1"),
        ({"budget": "5"}, 'budget: got "5", expected a whole number'),
        ({"budget": True}, "budget: got true, expected a whole number"),
        ({"budget": 2.5}, "budget: got 2.5, expected a whole number"),
        ({"seed": 10**30}, "seed: got 1000000000000000000000000000000, expected at most"),
        ({"name": "../x"}, 'name: got "../x", expected up to 100 letters'),
        ({"variables": {}}, "variables: missing or empty"),
        ({"variables": {"h": [0, 1]}}, "variables.h: got [0, 1], expected a table such as"),
        (one(low=0, high=1), "variables.h.type: missing; expected one of float, int, choice, permutation"),
        (one(type="flaot"), 'variables.h.type: unknown type "flaot"; did you mean "float"?'),
        (one(type="float", low=0), "variables.h.high: missing"),
        (one(type="float", low=0, hihg=1), 'variables.h.hihg: unknown field; did you mean "high"?'),
        (one(type="float", low=2, high=1), "variables.h.high: got 1.0, expected at least low"),
        (one(type="float", low=0, high=float("inf")), "variables.h.high: got Infinity, expected a finite number"),
        (one(type="float", low=0, high=1, log=True), "variables.h.low: got 0.0, expected more than 0 on a log"),
        (one(type="float", low=0, high=1, step=0), "variables.h.step: got 0, expected more than 0"),
        (one(type="int", low=0.5, high=1), "variables.h.low: got 0.5, expected a whole number"),
        (one(type="choice", values=[]), "variables.h.values: got [], expected at least 1"),
        (one(type="choice", values=["a", "a"]), 'variables.h.values: got "a" twice'),
        (one(type="choice", values=[[1]]), "variables.h.values[0]: got [1], expected text"),
        (one(type="permutation"), "variables.h.size: missing"),
        ({"objectives": {"cost": "mix"}}, 'objectives.cost: got "mix", expected "min" or "max"'),
        ({"objectives": {"cost": {"goal": "Least"}}}, 'objectives.cost.goal: got "Least", expected'),
        (
            {"objectives": {"cost": {"goal": "min", "worst": 5, "target": 5}}},
            "objectives.cost.target: got 5.0, expected less than worst, which is 5.0",
        ),
        (
            {"objectives": {"cost": {"goal": "max", "worst": 5, "target": 3}}},
            "objectives.cost.target: got 3.0, expected more than worst, which is 5.0",
        ),
        (
            one(type="choice", values=["a"]) | {"objectives": {"h": "min"}},
            "variables.h: is the name of a result too",
        ),
        ({"objectives": {"trial.id": "min"}}, 'objectives: got "trial.id", expected a name that does not start'),
        ({"constraints": {"s": {}}}, "constraints.s: got no limit"),
        ({"constraints": {"s": {"min": 2, "max": 1}}}, "constraints.s.max: got 1.0, expected at least min"),
        ({"algorithm": "abys"}, 'algorithm: unknown algorithm "abys"; did you mean "abyss"?'),
        ({"algorithm": {"name": "nsga2", "population": 1}}, "algorithm.population: got 1, expected at least 2"),
        ({"start": [{"h": 9, "w": 1}]}, "start[0].h: got 9, expected a number from 0.1 to 5.0"),
        ({"start": [{"h": 1}]}, "start[0].w: missing"),
    ],
)
def test_a_wrong_spec_is_refused_by_field(change, message):
    with pytest.raises(InvalidInput) as refusal:
        StudySpec.parse({"name": "s", **BEAM, **change}).check()
    assert str(refusal.value).startswith(message)


@pytest.mark.parametrize("word", ["MIN", "minimize", "Minimise", "minimum", " min.", "\uff4d\uff49\uff4e"])
def test_a_goal_is_read_however_it_is_typed(word):
    other = word.replace("IN", "AX").replace("in", "ax").replace("\uff49\uff4e", "ax")
    spec = StudySpec.parse({"name": "s", "objectives": {"a": word, "b": {"goal": other}}})
    assert spec.signs == {"a": 1, "b": -1}


NARROW = {"type": "float", "low": 0.1, "high": 0.3}


@pytest.mark.parametrize(
    ("variable", "given", "taken"),
    [
        (NARROW, 0.1 + 0.2, 0.3),
        (NARROW, 0.09999999999999999, 0.1),
        (NARROW, 0.30000001192092896, 0.3),
        (NARROW, 0.30000001, 0.3),
        (NARROW, 0.10000000149011612, 0.10000000149011612),
        (NARROW | {"step": 0.1}, 0.1 + 0.2, 0.3),
        (NARROW | {"step": 0.1}, 0.20000000298023224, 0.2),
        (NARROW | {"size": 2}, [0.1 + 0.2, 0.2], [0.3, 0.2]),
        (NARROW | {"low": 0.3}, 0.1 + 0.2, 0.3),
        (NARROW | {"low": 0}, 0.3 - 0.1 - 0.2, 0.0),
        (NARROW | {"low": 1e-5, "log": True}, 9.999999999999997e-06, 1e-5),
        ({"type": "int", "low": 0, "high": 3}, (0.1 + 0.2) * 10, 3),
        ({"type": "choice", "values": [0.1, 0.3, "x"]}, 0.1 + 0.2, 0.3),
        (NARROW, 0.300000001, None),
        (NARROW, float("nan"), None),
        (NARROW, 10**400, None),
        (NARROW | {"low": 0, "high": 1e15}, -0.5, None),
        (NARROW | {"low": 1e-20, "log": True}, 0.0, None),
        ({"type": "int", "low": 0, "high": 10**15}, 1e15 + 1, None),
        ({"type": "int", "low": 0, "high": 2**24 + 3}, 2.0**24 + 4, None),
    ],
    ids=lambda each: str(each)[:20],
)
def test_a_rounding_error_is_forgiven_and_no_more(variable, given, taken):
    space = space_of(v=variable)
    if taken is None:
        with pytest.raises(InvalidInput):
            space.check({"v": given})
    else:
        assert repr(space.check({"v": given})["v"]) == repr(taken)


@pytest.mark.parametrize("name", ["pyl\N{LATIN SMALL LETTER O}\N{COMBINING CIRCUMFLEX ACCENT}ne", "पुल की धरन"])
def test_a_study_may_be_named_with_combining_marks(name):
    assert StudySpec.parse({"name": name}).name == name


@pytest.mark.parametrize(
    ("narrow", "allowed"),
    [
        ({"low": 0.2, "high": 0.8, "step": 0.2}, True),
        ({"low": 0.3, "high": 0.3}, True),
        ({"low": 0.2, "high": 0.8}, False),
        ({"low": 0.25, "high": 0.8, "step": 0.1}, False),
        ({"low": 0.2, "high": 1.1, "step": 0.1}, False),
        ({"low": 0.2, "high": 0.8, "step": 0.2, "size": 2}, False),
    ],
)
def test_narrowing(narrow, allowed):
    wide = {"type": "float", "low": 0, "high": 1, "step": 0.1}
    variables = space_of(wide=wide, narrow={"type": "float", **narrow}).variables
    assert variables["narrow"].narrows(variables["wide"]) is allowed
