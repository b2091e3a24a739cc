import itertools
import operator
import re
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from paretod.rules import Rules
from paretod.study import events
from paretod.study.spec import StudySpec
from paretod.study.study import Study
from paretod_common.errors import InvalidInput
from tests.samples import BEAM, MIXED, beam, mixed
from tests.searching import effort
from tests.studies import EVERY_ALGORITHM, finish, new_study, rows, tell

VARIABLES = {
    "a": {"type": "float", "low": 0, "high": 1, "step": 0.1},
    "n": {"type": "int", "low": -5, "high": 5},
    "x": {"type": "float", "low": 0, "high": 9, "size": 3},
    "steel": {"type": "choice", "values": ["S235", "S355", -7, None]},
    "braced": {"type": "choice", "values": [False, True]},
    "bolt": {"type": "choice", "values": [8, 10.5]},
    "wall thickness": {"type": "float", "low": 0, "high": 9},
    "lambda": {"type": "float", "low": 0, "high": 9},
    "\N{MICRO SIGN}": {"type": "float", "low": 0, "high": 9},
    "max": {"type": "float", "low": 0, "high": 9},
}
SPACE = StudySpec.parse({"name": "s", "variables": VARIABLES}).space
DESIGN = dict(zip(VARIABLES, [0.1, -2, [1.0, 2.0, 4.0], "S355", False, 8, 3.0, 4.0, 5.0, 6.0], strict=True))


@pytest.mark.parametrize(
    ("rule", "kept"),
    [
        ("a + 0.2 <= 0.3", True),
        ("a + 0.2 == 0.3", True),
        ("a + 0.2 > 0.3", False),
        ("-3 < n < -2", False),
        ("-3 < n ≤ -2", True),
        ("not -3 < n < -2", True),
        ("-n^2 + 1 == -3", True),
        ("2 ** 3 ^ 2 == 512", True),
        ("n % 2 == 0 and n / 4 == -.5e0", True),
        ("sum(x) >= 7 and max(x, bolt) <= 8 and min(x) > 0.9", True),
        ("sqrt(x[2]) < x[1]", False),
        ("abs(n) * cos(pi) < log(exp(-1))", True),
        ("steel == 'S235' or x[0] > 1", False),
        ('steel in ["S355", null]', True),
        ("steel not in [-7, 'S355']", False),
        ("not (steel != 'S355' or braced)", True),
        ("braced == true", False),
        ("bolt in [8] and bolt + braced < 9", True),
        ("`wall thickness` < lambda < \N{MICRO SIGN} < max(max, 1)", True),
        ("1 / (n + 2) < 5", False),
        ("not sqrt(n) < 5", False),
        ("n < 0 or sqrt(n) < 5", True),
        ("9^9^9^9 > 0", False),
        ("sqrt(0.3 - a - 0.2) >= 0", True),
        ("1 / (a + 0.2 - 0.3) > 0", False),
        ("sin(10 * a * pi) == 0 and log(a * 3 / 0.3) == 0 and sum(a, 0.2, -0.3) == 0", True),
        ("tan(5 * a * pi) > 0", False),
        ("n ^ ((a + 0.2) * 10) == -8", True),
        ("a - 0.1 + 1e-30 > 0", True),
        ("a - 0.0999999999999 > 0", True),
        ("n + 1e15 < 1e15", True),
    ],
)
def test_what_a_rule_means(rule, kept):
    rules = Rules([rule], SPACE)
    assert (rules.allow(DESIGN), rules.excess(DESIGN) == 0) == (kept, kept)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("bolts < 3", 'unknown variable "bolts"; did you mean "bolt"'),
        ("wall thickness < 3", "in backticks"),
        ("a + 1", "expected a comparison"),
        ("", "expected a comparison"),
        ("2a < 1", "with * for every product"),
        ("a = 1", 'expected "=="'),
        ("a < 1 && n < 1", 'expected "and"'),
        ("x < 1", "one of x[0] to x[2]"),
        ("x[3] < 1", "one of x[0] to x[2]"),
        ("a[0] < 1", "a alone"),
        ("steel < 3", "by ==, != or in only"),
        ("steel == 's355'", 'one of ["S235", "S355", -7, null]'),
        ("a == 'thin'", "compared with a choice"),
        ("sum(x) == 1", "is continuous"),
        ("not lambda != 1", "is continuous"),
        ("sqrt(a, n) < 1", "the right arguments"),
        ("n in x", "a list after in"),
        ("__import__('os') < 1", 'unknown function "__import__"'),
        ("a.real < 1", "arithmetic and comparisons only"),
        ("-" * 300 + "a < 1", "at most 200; split it"),
    ],
)
def test_a_wrong_rule_is_explained(rule, message):
    with pytest.raises(InvalidInput, match=r"^rules\[1\]: .*" + re.escape(message)):
        Rules(["a < 1", rule], SPACE)


LANGUAGE = "a n x steel braced 0 2 1e999 'S235' null ( ) [ ] , + - * / ** % < == != and or not in sum sqrt"
WORDS = LANGUAGE.split()


@pytest.mark.generated
@effort(400)
@given(st.lists(st.sampled_from(WORDS), max_size=7), st.sampled_from(["{}", "{} < 1", "max({}) != n", "x[{}] > 0"]))
def test_any_text_is_refused_or_has_a_meaning(words, frame):
    try:
        rules = Rules([frame.format(" ".join(words))], SPACE)
    except InvalidInput:
        return
    assert rules.excess(DESIGN) >= 0


TENTHS = StudySpec.parse({"name": "s", "variables": dict.fromkeys("ab", VARIABLES["a"])}).space


@pytest.mark.parametrize(
    ("rule", "designs"),
    [("1 - a - b > 0", 55), ("1 - a - b >= 0", 66), ("1 - a - b == 0", 11), ("a % 0.2 == 0", 66)],
)
def test_a_comparison_with_zero_is_not_decided_by_rounding(rule, designs):
    assert sum(map(Rules([rule], TENTHS).allow, TENTHS.enumerate())) == designs


SIGNS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "%": operator.mod}
CALLS = {"min": min, "max": max, "sum": operator.add}
RELATIONS = {"<": operator.lt, "<=": operator.le, "==": operator.eq, "!=": operator.ne, ">": operator.gt}
EXPRESSIONS = st.recursive(
    st.sampled_from(["a", "b", "a", "b", "0", "1", "3", "0.1", "0.2", "0.7", "2.5"]),
    lambda inner: st.tuples(st.sampled_from([*SIGNS, *CALLS, "^2", "abs"]), inner, inner),
    max_leaves=6,
)


def written(tree):
    if isinstance(tree, str):
        return tree
    sign, a, b = tree[0], *map(written, tree[1:])
    special = {"^2": f"({a} - {b})^2", "abs": f"abs({a} - {b})"}
    return special.get(sign) or (f"{sign}({a}, {b})" if sign in CALLS else f"({a} {sign} ({b}))")


def exactly(tree, design):
    if isinstance(tree, str):
        return Fraction(str(design.get(tree, tree)))
    meanings = SIGNS | CALLS | {"^2": lambda a, b: (a - b) ** 2, "abs": lambda a, b: abs(a - b)}
    return meanings[tree[0]](exactly(tree[1], design), exactly(tree[2], design))


@pytest.mark.generated
@effort(200)
@given(EXPRESSIONS, st.sampled_from([*RELATIONS]), st.just("0") | EXPRESSIONS)
def test_a_rule_holds_where_it_does_in_exact_arithmetic(left, relation, right):
    rules = Rules([f"{written(left)} {relation} {written(right)}"], TENTHS)
    for design in TENTHS.enumerate():
        try:
            holds = RELATIONS[relation](exactly(left, design), exactly(right, design))
        except ZeroDivisionError:
            holds = False
        assert rules.allow(design) == holds, (rules.texts, design)


RULES = ["shape[0] + 0.5 <= shape[1]", "steel != 'S235' or ribs % 2 == 0", "order[0] < order[5]"]


@pytest.mark.parametrize(
    "algorithm", [*EVERY_ALGORITHM, {"name": "nsga2", "screening": True, "screened_trials": 30}], ids=str
)
def test_no_algorithm_hands_out_a_design_that_breaks_one(algorithm):
    study = new_study(MIXED, algorithm=algorithm, budget=300, rules=RULES)
    finish(study, mixed, 7)
    designs = [trial.params for trial in study.state.trials]
    assert len(designs) == len(study.state.by_design) == 300
    assert all(
        each["shape"][0] + 0.5 <= each["shape"][1] and each["order"][0] < each["order"][5] for each in designs
    )
    assert not any(each["steel"] == "S235" and each["ribs"] % 2 for each in designs)


def test_a_speck_of_the_space_is_found_and_searched():
    """Twelve numbers are in order once in 479 million draws."""
    variables = {"x": {"type": "float", "low": 0, "high": 1, "size": 12}}
    rule = " < ".join(f"x[{place}]" for place in range(12))
    study = new_study(variables=variables, objectives={"f": "min"}, rules=[rule], budget=120)
    finish(study, lambda params: {"f": -sum(params["x"])}, 4)
    designs = [trial.params["x"] for trial in study.state.trials]
    assert len(designs) == 120
    assert all(x == sorted(x) for x in designs)
    assert sum(map(sum, designs[-20:])) / 20 > sum(map(sum, designs[:20])) / 20 + 1


@pytest.mark.parametrize(
    ("variable", "rule"),
    [
        ({"size": 20}, "x[{i}] <= x[{j}]"),
        ({"size": 100}, "x[{i}] >= x[{j}] + 0.005"),
        ({"size": 30}, "x[{i}] - 2 * x[{j}] + x[{k}] >= 0"),
        ({"size": 40}, "abs(x[{i}] - x[{j}]) <= 1 / 100"),
        ({"size": 60}, "sum(x) <= 1 and x[{i}] ^ 2 < 0.5"),
        ({"size": 25, "low": 1e-3, "log": True}, "x[{i}] < x[{j}]"),
        ({"size": 25, "type": "int", "high": 100}, "x[{i}] < x[{j}]"),
    ],
)
def test_a_profile_of_many_numbers_is_found(variable, rule):
    reach = 2 if "{k}" in rule else 1
    rules = [rule.format(i=i, j=i + 1, k=i + 2) for i in range(variable["size"] - reach)]
    variables = {"x": {"type": "float", "low": 0, "high": 1} | variable}
    study = new_study(variables=variables, objectives={"f": "min"}, rules=rules, algorithm="nsga2", seed=1)
    designs = [trial.params["x"] for trial in study.ask(0, 6)]
    assert len({tuple(x) for x in designs}) == 6
    assert all(eval(each.replace("^", "**"), {"x": x}) for x in designs for each in rules)


def test_a_small_space_is_used_up_exactly():
    variables = {"n": {"type": "int", "low": 0, "high": 9, "size": 3}}
    study = new_study(variables=variables, rules=["sum(n) == 4"])
    finish(study, lambda params: {"cost": params["n"][0], "sag": params["n"][1]}, 4)
    expected = [list(n) for n in itertools.product(range(10), repeat=3) if sum(n) == 4]
    assert sorted(trial.params["n"] for trial in study.state.trials) == expected
    assert study.status(0)[:2] == ("finished", "exhausted")


def test_a_large_space_with_nothing_more_to_find_pauses_and_replays():
    variables = {"n": {"type": "int", "low": 0, "high": 10**6}}
    study = new_study(variables=variables, rules=["500 <= n <= 502"])
    trials = study.ask(0, 5)
    assert sorted(trial.params["n"] for trial in trials) == [500, 501, 502]
    assert (study.ask(0), study.status(0).state) == ([], "running")
    for trial in trials:
        tell(study, trial, {"cost": 1, "sag": 1})
    assert (study.ask(0), study.status(0)[:2]) == ([], ("paused", "rules"))
    again = Study(study.config)
    again.replay(events.loads(events.dumps(study.take_events())))
    assert (rows(again), again.snapshot().head) == (rows(study), study.snapshot().head)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"rules": ["w > 1.5", "h > 9"]}, 'rules: no design was found .* breaks "h > 9". If you know one'),
        (
            {"variables": {"n": {"type": "int", "low": 0, "high": 9}}, "rules": ["n * n == 50"]},
            "rules: no design keeps them all",
        ),
        ({"rules": ["h < w"], "start": [{"h": 3, "w": 1}]}, r'start\[0\]: got a design that breaks "h < w"'),
    ],
)
def test_rules_that_cannot_be_kept_are_refused(fields, message):
    with pytest.raises(InvalidInput, match=message):
        new_study(BEAM, **fields)


def test_an_enqueued_design_must_keep_them():
    study = new_study(rules=["h < w"], budget=1)
    with pytest.raises(InvalidInput, match=r'params\[1\]: got a design that breaks "h < w"'):
        study.enqueue([{"h": 1, "w": 2}, {"h": 3, "w": 1}])
    assert study.state.trials == []
    study.enqueue([{"h": 1, "w": 2}])
    finish(study, beam)
    assert study.state.trials[0].params == {"h": 1, "w": 2}
