"""The documents that commands read, and the files that they write."""

import json
import os
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from paretod.campaign.spec import CampaignSpec
from paretod.study.config import StudyConfig
from paretod.study.spec import StudySpec
from paretod_client.cli.files import read_document, write_file
from paretod_client.errors import ParetodError
from paretod_common.errors import InvalidInput
from tests.searching import effort

STUDY = """name = "beam"
budget = 20
rules = ["h > -2"]
start = [{ h = 1, n = 2, steel = "S235" }]
[variables]
h = { type = "float", low = -1, high = 5, step = 0.5 }
n = { type = "int", low = 1, high = 9, log = true }
steel = { type = "choice", values = ["S235", 2] }
[objectives]
cost = "min"
load = { goal = "max", worst = 0 }
[constraints]
sag = { max = 2.5 }
"""


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("documents")

    def read(content, name="s.toml"):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_document(folder / name)

    return read


def test_a_pasted_file_is_mended_but_not_its_text(read):
    pasted = "```toml\na =\u00a0\u22121\nb = \u201cmin\u201d\nc = '\u201c\u00a0\u201d'  # it's\n```\n"
    assert read(pasted) == {"a": -1, "b": "min", "c": "\u201c\u00a0\u201d"}


def test_quotes_come_off_a_number_only_where_it_can_be_nothing_else(read):
    text = '{"name":"1","budget":"20","start":[{"size":"5"}],"x":{"low":"-0.5","env":{"max":"1.0"}},} // end'
    assert read(text, "s.json") == {
        "name": "1",
        "budget": 20,
        "start": [{"size": "5"}],
        "x": {"low": -0.5, "env": {"max": "1.0"}},
    }


def test_a_field_that_json_gives_twice_is_refused(read):
    with pytest.raises(ParetodError, match='"cost" is given twice'):
        read('{"objectives": {"cost": "min", "cost": "max"}}', "s.json")


def test_a_campaigns_words_may_have_any_case():
    spec = CampaignSpec.parse(
        {"name": "c", "algorithms": ["nsga2"], "problems": ["zdt1"], "indicators": ["HV", "IGD+"]}
    )
    assert spec.indicators == ["hv", "igd+"]


@pytest.mark.generated
@effort(100)
@given(
    st.text(st.characters(codec="utf-8", exclude_characters="\x7f"), max_size=6),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([" ", "\t", "\u00a0"]),
    st.sampled_from(["{}", "```toml\n{}```"]),
    st.sampled_from(["min", "MIN", "Minimize"]),
)
def test_a_study_file_means_the_same_however_it_is_saved(read, choice, encoding, line_end, space, frame, goal):
    text = frame.format(STUDY.replace(" = ", f"{space}={space}").replace('"min"', f'"{goal}"'))
    text = text.replace("\n", line_end).replace('"S235"', json.dumps(choice, ensure_ascii=False))
    spec, plain = StudySpec.parse(read(text.encode(encoding))), StudySpec.parse(read(STUDY))
    assert spec.variables["steel"].values == [choice, 2]
    assert {each.split()[0] for each in spec.differences(plain)} <= {"variables.steel.values", "start"}


VALUES = [
    "0",
    "-1",
    "1e308",
    "5e-324",
    "nan",
    "-inf",
    "9" * 30,
    "9" * 400,
    "true",
    '""',
    "[]",
    "{}",
    "[[1]]",
    "2030-01-01",
]
PIECES = [*VALUES, *"\"'[]{}=,.#\n\\\0\u201c\u00a0", '"""', "size = 3, ", "```"]


@pytest.mark.generated
@effort(300)
@given(st.randoms(use_true_random=False))
def test_a_damaged_study_file_is_refused_or_makes_a_study_that_can_be_stored(read, chance):
    words = STUDY.split(" ")
    for _ in range(chance.randint(1, 2)):
        at = chance.choice([at for at in range(1, len(words)) if words[at - 1] == "="])
        end = "," if words[at].endswith(",") else "".join(words[at].partition("\n")[1:])
        words[at] = chance.choice(VALUES) + end if chance.random() < 0.7 else chance.choice(PIECES) + words[at]
    try:
        spec = StudySpec.parse(read(" ".join(words)))
        spec.check()
    except (ParetodError, InvalidInput):
        return
    assert StudyConfig.loads(StudyConfig.new("", 0, spec, 0).dumps()).spec.differences(spec) == []


def test_a_file_that_cannot_be_written_whole_leaves_the_old_one(tmp_path):
    (path := tmp_path / "f.csv").write_text("old")
    script = (
        "import pathlib, sys; from resource import *; from paretod_client.cli.files import write_file;"
        "setrlimit(RLIMIT_FSIZE, (5000, 5000)); write_file(pathlib.Path(sys.argv[1]), bytes(9000))"
    )
    done = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True, check=False)
    assert f"cannot write {path}: File too large" in done.stderr
    assert ([*tmp_path.iterdir()], path.read_text()) == ([path], "old")


def test_a_link_a_mode_and_a_pipe_stay_what_they_are(tmp_path):
    (target := tmp_path / "f.csv").touch(0o600)
    (link := tmp_path / "link.csv").symlink_to(target)
    write_file(link, "new")
    assert (link.is_symlink(), target.read_text(), target.stat().st_mode & 0o777) == (True, "new", 0o600)
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as end:
        write_file(pipe, "new")
        assert end.read() == "new"
