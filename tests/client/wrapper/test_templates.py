import pytest

from paretod_client import ParetodError
from paretod_client.wrapper.templates import check_plain, fill_arguments, fill_file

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
