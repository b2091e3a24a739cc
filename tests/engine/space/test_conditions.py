from itertools import product

import numpy as np
import pytest

from paretod.rules import Rules
from paretod.rules.linear import Polytope
from paretod.space import design_of
from paretod.study.config import StudyConfig
from paretod.study.imports import read_design
from paretod_common.errors import InvalidInput
from tests.spaces import BRACKET, choice, floats, ints, space_of, weigh
from tests.studies import every_algorithm, finish, front_of, new_study

NESTED = {  # each is declared before what it depends on
    "holes": ints(1, 3, when="shape == 'slotted'"),
    "shape": choice("plain", "slotted", when="ribs > 0"),
    "ribs": ints(0, 2),
    "paint": choice(True, False),
}
GOALS = {"objectives": {"a": "min", "b": "min"}, "seed": 1}


def test_a_conditional_space_is_counted_and_listed():
    ribbed = [{"shape": "plain"}, *({"holes": holes, "shape": "slotted"} for holes in (1, 2, 3))]
    bodies = [{"ribs": 0}, *(each | {"ribs": ribs} for each in ribbed for ribs in (1, 2))]
    expected = [design_of(body | {"paint": paint}) for body, paint in product(bodies, (True, False))]
    space = space_of(**NESTED)
    assert space.size == 18
    assert sorted(map(design_of, space.enumerate())) == sorted(expected)


def test_independent_conditions_are_counted_apart():
    switches = {f"on{i}": choice(True, False) for i in range(40)}
    assert space_of(**switches, **{f"n{i}": ints(1, 2, when=f"on{i}") for i in range(40)}).size == 3**40


@pytest.mark.parametrize(
    ("variables", "size"),
    [
        ({"n": ints(0, 2), "x": floats(0, 1, when="n > 2")}, 3),
        ({"n": ints(0, 2), "x": floats(0, 1, when="n > 1")}, None),
        ({"n": ints(0, 2, when="x > 0.5"), "x": floats(0, 1)}, None),
        ({"n": ints(0, 10**12), "m": ints(0, 1, when="n > 1")}, None),
    ],
)
def test_a_size_needs_few_enough_cases(variables, size):
    assert space_of(**variables).size == size


def test_rows_that_differ_in_inactive_genes_are_one_design():
    space = space_of(**NESTED)
    rows = np.array([[0.0, 1, 0, 1], [2, 0, 0, 1]])
    assert space.decode(rows) == [{"ribs": 0, "paint": False}] * 2
    given = {"ribs": 0, "paint": False, "shape": "slotted", "holes": 3}
    assert len(np.unique([*space.snap(rows), space.encode(given), space.locate(given)], axis=0)) == 1
    assert space.locate({"ribs": 5, "paint": False}) is None


def test_a_design_has_just_its_active_variables():
    space = space_of(**NESTED)
    assert space.check({"ribs": 0, "paint": True, "shape": "slotted", "holes": None}) == {"ribs": 0, "paint": True}
    with pytest.raises(InvalidInput, match=r"holes: missing.*slotted"):
        space.check({"ribs": 1, "paint": True, "shape": "slotted"})


@pytest.mark.parametrize(
    ("when", "cause"),
    [
        ("b > 0", "circle"),
        ("a > 0", "circle"),
        ("bb > 0", "unknown"),
        ("1 > 0", "other variables"),
        ("", "comparison"),
    ],
)
def test_a_faulty_condition_is_refused(when, cause):
    with pytest.raises(InvalidInput, match=rf"variables\.[ab]\.when: .*{cause}"):
        new_study(variables={"a": ints(0, 1, when=when), "b": ints(0, 1, when="a > 0")})


@pytest.mark.parametrize(
    ("text", "as_rule", "as_condition"),
    [
        ("rib > 3", True, False),
        ("not rib > 3", True, False),
        ("rib not in [1, 2]", True, False),
        ("rib > 3 and ribs > 0", False, False),
        ("rib > 3 or ribs == 0", True, True),
        ("rib > 3 or ribs > 0", True, False),
        ("rib + wall <= 1", True, False),
        ("sum(rib, wall) <= 1", False, False),
        ("max(rib, wall) == 2", True, True),
        ("sum(rib) == 0", True, True),
        ("min(rib) > 9", True, False),
    ],
)
def test_a_comparison_with_an_inactive_variable_is_unknown(text, as_rule, as_condition):
    space = space_of(ribs=ints(0, 2), rib=ints(1, 5, when="ribs > 0"), wall=ints(1, 5), z=ints(7, 7, when=text))
    params = space.check({"ribs": 0, "wall": 2})
    assert (Rules([text], space).allow(params), "z" in params) == (as_rule, as_condition)


def test_a_linear_rule_does_not_confine_the_designs_that_it_does_not_bind():
    space = space_of(x=floats(0, 1, size=9), on=choice(True, False), y=floats(0, 1, when="on"))
    rules = Rules([" <= ".join(f"x[{i}]" for i in range(9)), "x[8] + y <= 0.1"], space)
    designs = space.decode(Polytope(rules.trees, space).sample(40, np.random.default_rng(1)))
    assert max(each["x"][8] for each in designs if rules.allow(each)) > 0.9


@every_algorithm
def test_every_algorithm_exhausts_a_conditional_space(algorithm):
    study = new_study(GOALS, variables=NESTED, algorithm=algorithm, rules=["holes <= ribs"])
    finish(study, lambda params: {"a": params["ribs"], "b": -params.get("holes", 0)}, batch=3)
    assert (study.status(0).reason, len(study.state.by_design), len(study.state.trials)) == ("exhausted", 12, 12)


@every_algorithm
def test_every_algorithm_hands_out_valid_designs_once(algorithm):
    study = new_study(BRACKET, algorithm=algorithm, budget=150, seed=1, rules=["rib + blend[0] <= 5"])
    finish(study, weigh, batch=10)
    assert len(study.state.by_design) == 150
    for params in (trial.params for trial in study.state.trials):
        assert study.spec.parsed_rules.check(params) == params
        assert ("rib" in params) == (params["ribs"] > 0)


@pytest.mark.parametrize(("algorithm", "budget"), [({"name": "nsga2", "population": 20}, 600), ("auto", 50)])
def test_a_search_makes_progress_among_many_inactive_variables(algorithm, budget):
    """Of so many random designs, the best is at about 0.06 or 0.15."""
    variables = {"kind": choice(0, 1, 2), **{f"x{i}": floats(0, 1, size=3, when=f"kind == {i}") for i in range(3)}}
    study = new_study(
        variables=variables, objectives={"f": "min"}, constraints={}, algorithm=algorithm, budget=budget, seed=1
    )
    finish(study, lambda params: {"f": np.linalg.norm(np.subtract(params[f"x{params['kind']}"], 0.8)).item()})
    assert front_of(study)[0].values["f"] < 0.03


def test_a_stored_study_keeps_its_variables():
    config = new_study(BRACKET, seed=1).config
    assert StudyConfig.loads(config.dumps()).spec.model_dump() == config.spec.model_dump()


def test_unused_fields_are_neither_shown_nor_stored():
    config = new_study(variables={"c": choice(1, 2)}, seed=1).config
    assert config.spec.model_dump()["variables"] == {"c": {"type": "choice", "size": None, "values": [1, 2]}}
    assert b'"c":{"type":"choice","size":null,"values":[1,2]}' in config.dumps()


def test_a_condition_copes_with_an_imported_choice_that_is_no_number():
    spec = new_study(variables={"d": choice(1, 2), "x": floats(0, 1, when="d > 1")}, seed=1).spec
    params, outside = read_design({"d": None, "x": 0.5}, spec)
    assert params == {"d": None}
    assert "expected one of" in outside


@pytest.mark.parametrize(
    ("kinds", "when", "agrees"),
    [
        ("abc", "kind in ['b', 'c']", True),
        ("abc", "kind != 'a'", True),
        ("ab", "kind == 'b'", True),
        ("bc", None, True),
        ("abc", None, False),
        ("abc", "kind == 'b'", False),
        ("a", "left out", True),
        ("ab", "left out", False),
    ],
)
def test_a_narrower_space_has_a_variable_where_the_wider_expects_it(kinds, when, agrees):
    wider = space_of(kind=choice(*"abc"), x=floats(0, 1, when="kind in ['b', 'c']"))
    narrower = space_of(kind=choice(*kinds), **({} if when == "left out" else {"x": floats(0, 1, when=when)}))
    assert narrower.agrees_on("x", wider) == agrees
