"""The parsers of simulators' output and of templates, on generated text."""

import json
import math
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from paretod_client.wrapper.output import UnusableOutput, read_text, read_values
from paretod_client.wrapper.templates import fill_arguments, fill_file, placeholders
from tests.searching import effort

pytestmark = pytest.mark.generated

_SIGNS = [
    "gain",
    "GAIN",
    '"gain"',
    '{"',
    '{"gain": ',
    *"={}[]\":,;'\\ \t\r\n-+.",
    "1",
    "1e999",
    "9" * 5000,
    "D+03",
    "nan",
]
_ODD = ["\x1b[", "\0", "\ufeff", "٣", "²", "\\ud800", "{{", "}}", "{{x}}", "[" * 2000]

noise = st.lists(st.sampled_from(_SIGNS + _ODD) | st.text(max_size=5), max_size=30).map("".join)
saved = st.builds(
    str.encode, noise, st.sampled_from(["utf-8", "utf-16", "utf-16-be", "utf-32", "cp1252"]), st.just("replace")
)
files = st.builds(
    lambda data, cut, junk: data[:cut] + junk + data[cut:], saved, st.integers(0, 99), st.binary(max_size=3)
)
numbers = st.floats(allow_nan=False, allow_infinity=False)


@effort(300)
@given(files)
def test_any_output_gives_a_finite_number_or_a_reason(output):
    with suppress(UnusableOutput):
        values = read_values(read_text(output), ["gain"])
        assert type(values["gain"]) is int or math.isfinite(values["gain"])
        assert all(isinstance(value, int | float | str | None) for value in values.values())


@effort(300)
@given(
    noise,
    numbers,
    st.sampled_from(["gain = {!r}", " GAIN={:.17E} at= 3e3", '{{"gain": {!r}}}', '{{\n"gain":\n{!r}\n}}']),
)
def test_a_last_result_is_read_to_the_digit_whatever_came_before(before, number, form):
    is_exact = "gain" in form or "gain" not in before  # the exact case wins, even from further up
    text = f"log begins {before}\ndone.\n{form.format(number)}\n"
    assert not is_exact or read_values(read_text(text.encode()), ["gain"])["gain"] == number


@effort(300)
@given(files, numbers)
def test_a_template_changes_only_where_it_has_a_placeholder(template, number):
    assert fill_file(template, {}) == template
    assert (fill_file(template, {"x": number}) == template) == ("x" not in placeholders(template))


@effort(300)
@given(noise, noise, numbers)
def test_a_value_stays_one_piece_of_text(around, value, number):
    around = around.replace("{", "").replace("}", "")
    filled = fill_arguments([around + "{{text}}" + around, "{{ x }}"], {"text": value, "x": number})
    assert (filled[0], [*map(json.loads, filled[1:])]) == (around + value + around, [number])


@pytest.mark.parametrize("line", ['{"\n', '{"a":\n', '{"a": [1,\n', "a=1,", "v = 1\n", "{{", "=", " 1 000"])
def test_output_that_repeats_itself_is_read_to_its_end(line):
    """A parser that took quadratic time would never get there."""
    assert read_values(line * (2**20 // len(line)) + "\ndone.\ngain = 2\n", ["gain"])["gain"] == 2
