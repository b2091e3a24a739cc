"""The parsers of simulators' output and of templates, on generated text."""

import json
import math
from contextlib import suppress

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from paretod_client.wrapper.output import UnusableOutput, read_text, read_values
from paretod_client.wrapper.templates import fill_arguments, fill_file, mistakes, names_in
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
    is_exact = "gain" in form or "gain" not in before  # the exact case is not overruled by another
    text = f"log begins {before}\ndone.\n{form.format(number)}\n"
    assert not is_exact or read_values(read_text(text.encode()), ["gain"])["gain"] == number


_STARTS = ["", "  ", "[INFO] ", "12:00:01 ", "Result: ", "final ", "iter 2: ", "step = 2, ", "# ", "(", "wing "]
_NAMES = ["gain", "GAIN", "Gain", "'gain'", '"gain"', "gain (dB)", "gain [dB]", "gain/dB", "gain at the end"]
_ENDS = ["", " dB", ";", ", step = 3", " (converged)", " at= 3e3"]
_OBJECTS = ['{{"gain": {}}}', '{{"a": {{"gain": {}}}}}', '{{"b": {{\n"gain": [{}]}}}}', "{{'gain': {}}}"]

forms = st.sampled_from(_OBJECTS) | st.tuples(
    *map(st.sampled_from, (_STARTS, _NAMES, ["=", " = ", ": ", " := ", "\t=\t", " -> "], ["{}"], _ENDS))
).map("".join)
chatter = st.sampled_from(["", "meshing...", "step = 4", '{"step": 5}', "the gain has converged", "again: 7"])


@effort(300)
@given(st.lists(st.tuples(forms, chatter), min_size=1, max_size=4), st.sampled_from(["\n", "\r\n", "\r"]))
def test_no_earlier_value_is_taken_in_silence(lines, line_end):
    output = "".join(f"{form.format(at + 0.5)}\n{other}\n" for at, (form, other) in enumerate(lines))
    warnings = []
    with suppress(UnusableOutput):
        values = read_values(read_text(output.replace("\n", line_end).encode()), ["gain"], (), warnings.append)
        assert values["gain"] == len(lines) - 0.5 or warnings


@effort(200)
@given(numbers, st.integers(2, 16), st.sampled_from("eEdD"))
def test_fortran_numbers_are_read_to_the_digit(number, decimals, letter):
    mantissa, exponent = f"{number:.{decimals}e}".split("e")
    expected = float(f"{mantissa}e{exponent}")
    assume(math.isfinite(expected))
    assert read_values(f"x = {mantissa}{letter * (len(exponent) < 4)}{exponent}", ["x"]) == {"x": expected}


_BEFORE_NAME = ["", " ", "2*", "-", "sqrt(", "1 + ", "$", "p."]
_AFTER_NAME = ["", " ", ":8.3f", "|int", "/2", ")", "[0]", "(1)", "!r", " mm", "**2", ",10"]


@effort(300)
@given(
    st.sampled_from(["", "T=", '{"a": ', "{0.4 * ", "x_"]),
    st.sampled_from(_BEFORE_NAME),
    st.sampled_from(["x", "X", "wall thickness", "wall thicknes", "höhe", "ho\u0308he"]),
    st.sampled_from(_AFTER_NAME),
    st.sampled_from(["", "}", " mm", "\r\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_a_placeholder_is_filled_or_refused(start, before, name, after, end, encoding):
    template, params = f"{start}{{{{{before}{name}{after}}}}}{end}".encode(encoding), {"x": 7, "wall thickness": 7}
    params["höhe"] = 7
    is_filled = "{{" not in fill_file(template, params).decode(encoding)
    assert is_filled != any(mistakes(template, dict.fromkeys(params)))


documents = st.recursive(
    st.just("{{x}}") | st.integers(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["x", "y"]), inner),
    max_leaves=8,
)


@effort(200)
@given(documents, numbers, st.sampled_from([None, 1]))
def test_any_json_can_be_a_template(document, number, indent):
    text = json.dumps(document, indent=indent, separators=(",", ":"))
    template = text.replace('"{{x}}"', "{{x}}").encode()
    assert not any(mistakes(template, {"x": None}))
    assert fill_file(template, {"x": number}).decode() == text.replace('"{{x}}"', repr(number))


@effort(300)
@given(files, numbers)
def test_a_template_changes_only_where_it_has_a_placeholder(template, number):
    assert fill_file(template, {}) == template
    assert all("{" in mistake or "\uff5b" in mistake for mistake in mistakes(template, {"x": None, "gain": None}))
    assert (fill_file(template, {"x": number}) == template) == ("x" not in names_in(template, {"x": None}))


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


@pytest.mark.parametrize("piece", ["gain ", "gain: 2 ", "gain" + " " * 500, "gain (", "a " * 40 + "gain=2 "])
def test_a_name_that_is_repeated_after_its_value_is_read_to_the_end(piece):
    with pytest.raises(UnusableOutput, match="two lines could be gain"):
        read_values("gain = 2\n# " + piece * (2**16 // len(piece)) + "\nfinal gain = 3", ["gain"])
