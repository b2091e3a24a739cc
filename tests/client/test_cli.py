import csv
import json
import signal
import sys

import pytest

from paretod_client.cli.files import read_document
from paretod_client.errors import ParetodError
from tests.processes import eventually, free_port, gone
from tests.samples import QUICK, study_file

SIMULATOR = (
    "import json, sys\nh = json.load(sys.stdin)['h']\nprint('cost =', h)\nprint('sag =', float(sys.argv[1]) / h)"
)


@pytest.fixture
def paretod(launch, server):
    return lambda *arguments: launch.paretod(*arguments, env={"PARETOD_URL": server.url})


def test_a_study_from_create_to_delete(paretod, launch, name):
    launch.write(f"{name}.toml", study_file(budget=12))
    launch.write("sim.py", SIMULATOR)
    assert "paretod work" in paretod("create", f"{name}.toml").succeeds().err
    work = paretod("work", name, "--workers", 3, "--keep", "front", "--", "python", "sim.py", "{{w}}").succeeds()
    assert f"{name}: 12/12 trials" in work.err

    assert "finished (budget)" in paretod("status", name).succeeds().out
    assert json.loads(paretod("status", name, "--json").succeeds().out)["counts"]["complete"] == 12
    assert any(name in line and "12/12" in line for line in paretod("list").succeeds().out.splitlines())
    trials = json.loads(paretod("trials", name, "--format", "json").succeeds().out)
    assert all(trial["values"]["sag"] == trial["params"]["w"] / trial["params"]["h"] for trial in trials)
    paretod("front", name, "--out", "front.csv").succeeds()
    front = [row["trial.id"] for row in csv.DictReader((launch.folder / "front.csv").read_text().splitlines())]
    assert [line.split()[0] for line in paretod("front", name).succeeds().out.splitlines()[2:]] == front
    assert 0 < len(front) < 12
    assert sorted(folder.name for folder in (launch.data / "work" / name).iterdir()) == sorted(front)

    paretod("delete", name).succeeds()
    assert f'no study named "{name}"' in paretod("status", name).fails()


def test_work_checks_its_command_before_it_asks(paretod, client, name):
    study = client.create_study(name, **QUICK)
    assert 'found no program "simulatr"' in paretod("work", name, "--", "simulatr").fails()
    assert "{{hh}} is not a variable" in paretod("work", name, "--", "echo", "{{hh}}").fails()
    assert study.trials() == []


def test_work_passes_on_no_option_from_a_study_unless_it_is_told_to(paretod, client, name):
    variables = {"flag": {"type": "choice", "values": ["-O2"]}, "unused": {"type": "choice", "values": ["; id"]}}
    study = client.create_study(name, variables, {"f": "min"}, algorithm="random")
    command = "--", "sh", "-c", 'echo "f = ${#0}"', "{{flag}}"
    assert 'flag has the value "-O2"' in paretod("work", name, *command).fails()
    paretod("work", name, "--any-text", *command).succeeds()
    assert [trial.values for trial in study.trials()] == [{"f": 3}]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_worker_that_is_stopped_leaves_no_process_and_its_trials_move_on(paretod, client, name, number, request):
    before = signal.signal(signal.SIGHUP, signal.SIG_DFL)  # even if the tests run under nohup
    request.addfinalizer(lambda: signal.signal(signal.SIGHUP, before))
    study = client.create_study(name, **QUICK, budget=2)
    work = paretod("work", name, "--workers", 2, "--lease-seconds", 2, "--", "sleep", "300")
    eventually(lambda: len(work.descendants("sleep")) == 2)
    tree = work.descendants()
    work.popen.send_signal(number)
    assert work.wait() == 130
    assert "Traceback" not in work.err
    gone(tree)
    assert eventually(lambda: study.status().counts.queued == 2)


def test_status_shows_as_much_of_an_error_as_matters(paretod, client, name):
    study = client.create_study(name, **QUICK, budget=3)
    study.tell(study.ask()[0], error="no mesh\ndetails")
    assert "no mesh\ndetails" in paretod("status", name).succeeds().out
    study.tell(study.ask()[0], {"cost": 1, "sag": 1})
    assert paretod("status", name).succeeds().out.endswith("no mesh\n")
    study.tell(study.ask()[0], {"cost": 1, "sag": 1})
    assert "no mesh" not in paretod("status", name).succeeds().out


def test_work_warns_once_of_output_that_is_in_doubt(paretod, client, name):
    client.create_study(name, **QUICK, budget=3)
    work = paretod("work", name, "--", "printf", r"cost = 1\nsag = 2\ntip sag = 3").succeeds()
    assert work.err.count('"tip sag = 3" follows') == 1


def test_only_results_that_cannot_be_written_are_an_error(launch):
    assert "cannot write to standard output" in launch.start("sh", "-c", "paretod --version > /dev/full").fails()
    launch.start("sh", "-c", "paretod --version >&- 2>&-").succeeds()


def test_a_locale_without_a_names_letters_still_lists_it(launch, client, server, name):
    client.create_study(f"{name} größe", **QUICK)
    listing = launch.paretod("list", "--url", server.url, env={"PYTHONIOENCODING": "ascii"})
    assert f"{name} gr\\xf6\\xdfe" in listing.succeeds().out


def test_no_server_is_one_clear_message(launch):
    assert "paretod serve" in launch.paretod("list", "--url", f"http://127.0.0.1:{free_port()}").fails()
    assert "expected one like http://" in launch.paretod("list", "--url", "localhost").fails()


def test_the_command_line_loads_nothing_heavy(launch):
    script = "import sys, paretod_client.cli as c; c.build(); print({'numpy', 'ray', 'fastapi'} & set(sys.modules))"
    assert launch.start(sys.executable, "-c", script).succeeds().out == "set()\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_study_files_open_however_they_were_saved(tmp_path, encoding, line_end):
    (tmp_path / "s.toml").write_bytes(f'name = "größe"{line_end}budget = 5{line_end}'.encode(encoding))
    assert read_document(tmp_path / "s.toml") == {"name": "größe", "budget": 5}


@pytest.mark.parametrize(("name", "encoding"), [("größe", "cp1252"), ("Длина балки", "cp1251"), ("beam", "cp1252")])
def test_a_code_page_is_guessed_with_a_warning_if_a_name_depends_on_it(tmp_path, caplog, name, encoding):
    (tmp_path / "s.toml").write_bytes(f'name = "{name}"  # at 20 °C'.encode(encoding))
    assert read_document(tmp_path / "s.toml") == {"name": name}
    assert (f"read as {encoding}" in caplog.text) == (not name.isascii())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'\xef\xbb\xbfa = 1\nname = "gr\xf6\xdfe"', "line 2 .* save it as UTF-8"),
        (b"a = 1\nb = min", "line 2.*\n    b = min"),
    ],
)
def test_an_unreadable_study_file_is_named_with_its_line(tmp_path, content, message):
    (tmp_path / "s.toml").write_bytes(content)
    with pytest.raises(ParetodError, match=rf"s\.toml: .*{message}"):
        read_document(tmp_path / "s.toml")
