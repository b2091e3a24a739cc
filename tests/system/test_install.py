"""The packages work away from the checkout."""

import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.processes import ROOT
from tests.samples import BEAM, study_file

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
