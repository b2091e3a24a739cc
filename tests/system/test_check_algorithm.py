"""`paretod check-algorithm`. The checks themselves are tested in tests/engine/algorithms/test_extending.py."""

from pathlib import Path

import pytest

from paretod_client.errors import ParetodError
from paretod_service.cli.check_algorithm import check_algorithm

EXAMPLE = Path(__file__).parents[2] / "examples" / "gde3" / "gde3.py"


def test_the_command_passes_the_example(launch):
    lines = launch.paretod("check-algorithm", f"{EXAMPLE}:GDE3").succeeds().out.splitlines()
    assert [line.split()[0] for line in lines] == ["ok"] * 6


def test_a_crash_is_shown_with_its_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    source = EXAMPLE.read_text().replace("crowding_distance(members.f[worst])", "members.crowding")
    Path("my file.py").write_text(source)
    line = source[: source.index("members.crowding")].count("\n") + 1
    with pytest.raises(ParetodError, match=r"my file\.py:GDE3 failed 5 of the 6 checks"):
        check_algorithm("my file.py:GDE3", ["population = 8"])
    assert f"no attribute 'crowding' (my file.py, line {line}, in prune)" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        (f"{EXAMPLE}", [], "expected the class's name too"),
        (f"{EXAMPLE}:GDE", [], 'did you mean "GDE3"'),
        (f"{EXAMPLE}:prune", [], "expected a subclass of"),
        ("nowhere.py:GDE3", [], "cannot read .*nowhere.py"),
        (f"{EXAMPLE}:GDE3", ["factor=high"], 'factor: got "high", expected a number'),
        ("nsga2", ["population"], "expected OPTION=VALUE"),
    ],
)
def test_mistakes_are_named(name, settings, message):
    with pytest.raises(ParetodError, match=message):
        check_algorithm(name, settings)
