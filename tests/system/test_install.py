"""The packages work away from the checkout."""

import json
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from functools import partial
from pathlib import Path

import pytest

from paretod_client import Client
from tests.deploy.compose import image_environment
from tests.processes import ROOT
from tests.samples import BEAM, beam, study_file

pytestmark = pytest.mark.needs("git", "git")


@pytest.fixture
def checkout(launch):
    """A git repository of the files as they are now."""
    copy = launch.folder / "checkout"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__", "node_modules", "site"))
    identity = ["-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"]
    for step in (["init", "-q"], ["add", "."], [*identity, "commit", "-qm", "Copy"]):
        subprocess.run(["git", *step], cwd=copy, check=True)
    return copy


def new_environment(launch, name="an"):
    folder = launch.folder / f"{name} environment"
    venv.create(folder)
    return folder


def install(launch, environment, *arguments):
    pip = [sys.executable, "-m", "pip", "--python", environment / "bin" / "python"]
    launch.start(*pip, "install", "--quiet", *arguments).succeeds()


def wheel_of(launch, project):
    launch.start(sys.executable, "-m", "build", "--no-isolation", "--outdir", "dist", project).succeeds()
    return next((launch.folder / "dist").glob("*.whl"))


def borrow_libraries(launch, environment):
    """They would take minutes to install. Their link to the checkout is not followed."""
    (packages,) = environment.glob("lib/*/site-packages")
    (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    where = launch.start(environment / "bin" / "python", "-c", "import paretod_service as p; print(p.__file__)")
    assert Path(where.succeeds().out.strip()).is_relative_to(packages)
    return packages


def test_run_works_when_installed(launch, checkout):
    """Git gives the same files as a wheel does."""
    sources = {"wheel": wheel_of(launch, checkout), "git": f"git+{checkout.as_uri()}"}
    for name, package in sources.items():
        install(launch, new_environment(launch, name), "--no-deps", "--no-compile", package)
    shutil.rmtree(checkout)
    environment = launch.folder / "wheel environment"
    from_wheel, from_git = (
        {path.relative_to(packages) for path in packages.glob("paretod*/**/*") if "dist-info" not in str(path)}
        for packages in (borrow_libraries(launch, launch.folder / f"{name} environment") for name in sources)
    )
    assert {path for path in from_git if "__pycache__" not in path.parts} == {
        path for path in from_wheel if "__pycache__" not in path.parts
    }

    launch.write("model.py", "def f(p):\n    return {'cost': p['h'], 'sag': p['w'] / p['h']}")
    launch.write("s.toml", study_file('function = "model.py:f"', budget=8).replace("abyss", "random"))
    assert "8 complete" in launch.start(environment / "bin" / "paretod", "run", "s.toml").succeeds().out


def readme_block(language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1]


def run_the_readmes_python(launch, python, **options):
    front = launch.start(python, "-c", readme_block("python"), **options).succeeds().out.splitlines()
    assert len(front) == 40
    assert all(re.fullmatch(r"{'h': .*} {'cost': .*, 'sag': .*}", line) for line in front)


def test_the_readmes_python_needs_no_server(launch):
    run_the_readmes_python(launch, sys.executable)


BEAM_PY = """
import sys
height, extra = float(sys.argv[1]), sys.argv[2] == "S355"
print(f"cost = {height + extra}\\nstiffness = {height ** 3}\\nstress = {100 / height / (1 + extra)}")
"""


@pytest.mark.long
@pytest.mark.timeout(1500)
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_readmes_examples_run_in_a_fresh_environment(launch, checkout, source):
    environment = new_environment(launch)
    package = wheel_of(launch, checkout) if source == "wheel" else f"git+{checkout.as_uri()}"
    install(launch, environment, "--no-compile", "--constraint", ROOT / "constraints.txt", package)
    shutil.rmtree(checkout)
    run_the_readmes_python(launch, environment / "bin" / "python")
    launch.write("beam.py", BEAM_PY)
    paretod, study = environment / "bin" / "paretod", launch.write("beam.toml", readme_block("toml"))
    launch.start(paretod, "check", study).succeeds()
    assert "30 complete" in launch.start(paretod, "run", study, "--budget", 30, "--out", "front.csv").succeeds().out
    assert "pip install 'paretod[optuna]'" in launch.start(paretod, "import-optuna", "runs.db").fails()


@pytest.mark.long
@pytest.mark.timeout(1500)
def test_the_images_steps_work_on_the_files_that_it_is_given(launch):
    """A virtual environment stands in for the base image, and this user for its own."""
    for name in re.findall(r"(?m)^!(.*)", (ROOT / ".dockerignore").read_text()):
        copy = partial(shutil.copytree, ignore=shutil.ignore_patterns("__pycache__"))
        (launch.folder / "source").mkdir(exist_ok=True)
        (copy if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, launch.folder / "source" / name)
    steps, environment = (ROOT / "Dockerfile").read_text(), new_environment(launch)
    installing = re.search(r"pip install (.*) \\", steps)[1].replace("/source", str(launch.folder / "source"))
    install(launch, environment, *installing.split())
    shutil.rmtree(launch.folder / "source")
    env = {name: value.replace("/var", f"{launch.folder}/var") for name, value in image_environment().items()}
    (_, *compiling), (_, *serving) = map(json.loads, re.findall(r"(?:RUN|CMD) (\[.*)", steps))
    launch.start(environment / "bin" / "paretod", *compiling, env=env).succeeds()
    serving = [each.replace("0.0.0.0", "127.0.0.1") for each in serving]
    server = launch.start(environment / "bin" / "paretod", *serving, env=env | {"PARETOD_PORT": "0"})
    assert Client(server.url).create_study("s", **BEAM, budget=12).optimize(beam)
    assert "Compiling" not in server.err


def test_the_client_installs_alone_and_drives_a_study(launch, checkout, server, client, name):
    environment = new_environment(launch)
    install(launch, environment, "--constraint", ROOT / "constraints.txt", wheel_of(launch, checkout / "client"))
    installed = {path.name for path in environment.glob("lib/*/site-packages/*")}
    assert "paretod_client" in installed
    assert not installed & {"numpy", "ray", "numba", "paretod"}

    study = client.create_study(name, **BEAM, budget=5)
    paretod = environment / "bin" / "paretod"
    launch.start(paretod, "work", name, "--url", server.url, "--", "echo", "cost = {{h}}, sag = {{w}}").succeeds()
    assert study.status().counts.complete == 5
    assert "needs the full paretod package" in launch.start(paretod, "serve", "--port", 1).fails()
    local = launch.start(environment / "bin" / "python", "-c", "import paretod_client as p; p.Client.local()")
    assert (local.wait(), "needs the full paretod package" in local.err) == (1, True)
