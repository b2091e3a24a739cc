import pytest

from paretod_client import ParetodError
from paretod_client.wrapper.templates import check_plain, fill_arguments, fill_file, mistakes

PARAMS = {"h": 1.25, "n": 3, "shape": [0.5, 1e-7], "steel": "{{h}} \\1 $(x)", "on": True, "höhe": 2}


def test_arguments_are_filled_once_and_stay_whole():
    arguments = ["-h={{h}}", "{{ steel }}", "{{shape}}", "--s={{shape}}", "{{shape[1]}}", "{{on}}"]
    assert fill_arguments(arguments, PARAMS) == [
        *("-h=1.25", "{{h}} \\1 $(x)", "0.5", "1e-07", "--s=0.5 1e-07", "1e-07", "true")
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_keeps_its_encoding_line_ends_and_other_braces(encoding):
    template = "* 20 °C €\r\nR1 {2 * {{h}}} {{höhe}} {{1, 2}}\r\n"
    assert fill_file(template.encode(encoding), PARAMS) == "* 20 °C €\r\nR1 {2 * 1.25} 2 {{1, 2}}\r\n".encode(
        encoding
    )


@pytest.mark.parametrize("value", ["--delete", "a; id", "$(id)", "../up", "/etc/passwd", "a\n.shell id", "a -b"])
def test_text_that_could_be_more_than_a_word_is_not_plain(value):
    check_plain("steel", ["S355 J2", "Ti-6Al-4V", "C30/37", "decks/größe_2.inp", "", -1.5, None])
    with pytest.raises(ParetodError, match="--any-text"):
        check_plain("steel", ["S235", value])


NAMES = {"t": None, "wall thickness": None, "shape": 2}


@pytest.mark.parametrize(
    "written",
    [
        *("{{t:10.4q}}", "{{t|round(2)}}", "{{ t | int }}", "{{t*}}", "{{t > 1}}", "{{t:5.2d}}", "{{t:F10.4}}"),
        *("{{sqrt(T)}}", "{{tt:.3f}}", '{{"%.2f" % t}}', '{{params["t"]}}', "{{.t}}", "{{$t}}", "{{t, 2}}"),
        *("{{shape[-1]}}", "{{shape(1)}}", "{{shape[0:2]}}", "{{shape[2]}}", "{{2*shpae}}"),
        *("{{wall thicknes}}", "{{wall  thickness}}", "{{Wall Thickness}}", "{{wall_thickness}}"),
        *("{{t}", "{t}}", "{{t", "{{t} }", "{{shape[{{t}}]}}", "{{t:{w}f}}", "\uff5b\uff5bt\uff5d\uff5d"),
        *(r"\num{{{u:.2f}}}", r"C:\runs\case{{t+u}}", "{{2t}}", "{{2*u}}", "{{wall size}}"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_placeholder_that_would_stay_unfilled_is_named_with_its_line(written, encoding):
    (mistake,) = mistakes(f"A={{{{t}}}}\r\nT={written}\r\n".encode(encoding), NAMES)
    assert mistake.endswith("(line 2)")


@pytest.mark.parametrize(
    "text",
    [
        *('{"a": {"t": {{t}}}}', '{{"t": 1}}', '{"a":{"b":{{ wall thickness }}}}', "{{1, 2}, {3, 4}}", "{{}}"),
        *(r"\frac{{t}^2}{2}", r"\sqrt{\frac{1}{t}}", r"{{\bf t}}", r"\frac{{t+1}}{2}", "$e^{{-t}}$", "${t}"),
        *("title = {{On Thin Walls}}", "{0.4 * {{t}}}", "{{{shape[0]}}, {{shape[1]}}}", "{ {t, 2}}", "{{t},{u}}"),
    ],
)
def test_the_braces_of_other_languages_are_no_mistake(text):
    assert list(mistakes(text.encode(), NAMES)) == []
