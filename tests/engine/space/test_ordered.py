import pytest

from paretod.rules import Rules
from paretod_common.errors import InvalidInput
from tests.spaces import choice, ints, space_of
from tests.studies import finish, new_study

BOLTS = "M6", "M8", "M10"
SPACE = space_of(
    a=choice(*BOLTS, ordered=True),
    b=choice(*BOLTS, ordered=True),
    loose=choice(*BOLTS),
    gauge=choice(12, 8, ordered=True),
)


def test_a_catalogue_is_searched_as_its_index_would_be():
    def places(variable, place):
        study = new_study({"variables": {"v": variable}, "objectives": {"f": "min"}}, budget=16, seed=1)
        finish(study, lambda params: {"f": abs(place(params["v"]) - 27)})
        return [place(trial.params["v"]) for trial in study.state.trials]

    sizes = [f"size {number}" for number in range(40)]
    assert places(choice(*sizes, ordered=True), sizes.index) == places(ints(0, 39), int)


@pytest.mark.parametrize(
    ("rule", "holds"),
    [("a > 'M8'", True), ("'M8' < b", False), ("b < a", True), ("not a <= b", True), ("gauge > 10", True)],
)
def test_labels_compare_by_place_and_numbers_by_value(rule, holds):
    assert Rules([rule], SPACE).allow({"a": "M10", "b": "M8", "loose": "M6", "gauge": 12}) == holds


@pytest.mark.parametrize("rule", ["loose > 'M8'", "a > loose", "a > 'M7'", "a > 8", "a > gauge", "a + 1 > 2"])
def test_a_comparison_with_no_order_is_refused(rule):
    with pytest.raises(InvalidInput):
        Rules([rule], SPACE)


def test_a_narrower_catalogue_keeps_the_order():
    narrower = space_of(part=choice("M6", "M10", ordered=True), turned=choice("M10", "M6", ordered=True)).variables
    assert [each.narrows(SPACE.variables["a"]) for each in narrower.values()] == [True, False]
