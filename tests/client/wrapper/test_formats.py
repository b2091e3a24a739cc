import pytest

from paretod_client.wrapper.placeholder import Unfillable
from paretod_client.wrapper.templates import fill_arguments, fill_file, mistakes
from paretod_common.formulas import sizes_of

VALUES = {"t": 7, "w": 12.5, "g": 0.1, "s": "S355", "on": True, "v": [1.5, -2.0], "wall mm": 3.0, "a:b": 4}


@pytest.mark.parametrize(
    ("template", "filled"),
    [
        *(("{{t:02d}}", "07"), ("{{w / 2:10.4f}}", "    6.2500"), ("{{w:.3E}}", "1.250E+01"), ("{{t:+d}}", "+7")),
        *(("{{2 * t + 1}}", "15"), ("{{2 * w}}", "25.0"), ("{{2.0 * t}}", "14.0"), ("{{t / 2}}", "3.5")),
        *(("{{3 * g}}", "0.3"), ("{{3 * g * 10:d}}", "3"), ("{{w / 3}}", repr(12.5 / 3)), ("{{-t}}", "-7")),
        *(("{{s:>6}}", "  S355"), ("{{s:6s}}|", "S355  |"), ("{{on:d}}", "1"), ("{{on:>5}}", " true")),
        *(("{{v:5.1f}}", "  1.5  -2.0"), ("{{v[1] ^ 2:d}}", "4"), ("{{sum(v)}}", "-0.5"), ("{{t:.2}}", "7.0")),
        *(("{{wall mm:d}}", "3"), ("{{`wall mm` * 2}}", "6.0"), ("{{a:b}}", "4"), ("{{a:b:03d}}", "004")),
        *((r"\frac{{t+1}}{2}", r"\frac{{t+1}}{2}"), (r"\num{{{w:.2f}}}", r"\num{12.50}"), ("{{2*3}}", "{{2*3}}")),
    ],
)
def test_formats_and_arithmetic(template, filled):
    assert list(mistakes(template.encode(), sizes_of(VALUES), {"s"})) == []
    assert fill_file(template.encode(), VALUES).decode() == filled


@pytest.mark.parametrize(
    ("template", "why"),
    [
        *(("{{w:02d}}", "12.5 is not whole"), ("{{w / (t - 7)}}", "it divides by zero")),
        *(("{{w:5.3f}}", '"12.500" is wider than 5'), ("{{s:3}}", '"S355" is wider than 3')),
        *(("{{sqrt(-t)}}", "it has no real value"), ("{{10 ^ (t * 99)}}", "it is too large")),
    ],
)
def test_a_value_that_does_not_fit_is_named_with_its_placeholder(template, why):
    with pytest.raises(Unfillable) as error:
        fill_file(template.encode(), VALUES)
    assert str(error.value).startswith(f"cannot fill {template}: {why}")


@pytest.mark.parametrize("template", ["{{s:8.2f}}", "{{2 * s}}", "{{s:05}}"])
def test_text_where_a_number_is_needed_is_a_mistake(template):
    (mistake,) = mistakes(template.encode(), sizes_of(VALUES), {"s"})
    assert '"s" has values that are not numbers' in mistake


def test_a_lone_name_in_latex_may_be_a_slip_and_the_way_out_is_named():
    (mistake,) = mistakes(rb"\frac{{a}}{b}", sizes_of(VALUES), {"s"})
    assert mistake.endswith('{{a}} is not a variable. If the braces are the simulator\'s own, write them as "{ {"')


def test_a_choices_text_stays_one_argument_under_any_format():
    values = {"s": "a --b {{t}}", "t": 1, "both": ["x y", "z"]}
    assert fill_arguments(["{{s:>12}}", "-m={{s:s}}", "{{both:3}}"], values) == [
        *(" a --b {{t}}", "-m=a --b {{t}}", "x y", "z  ")
    ]
