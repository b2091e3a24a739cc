import os
import shutil
import uuid

import httpx
import pytest

from paretod_client import Client
from tests.processes import Launcher

for name in [name for name in os.environ if name.startswith("PARETOD_")]:
    del os.environ[name]


@pytest.fixture(scope="session", autouse=True)
def _not_the_users_data_folder(tmp_path_factory):
    os.environ["PARETOD_DATA_DIR"] = str(tmp_path_factory.mktemp("data"))


def pytest_runtest_setup(item):
    for marker in item.iter_markers("needs"):
        program, package = marker.args
        if not shutil.which(program):
            missing = pytest.fail if os.environ.get("CI") else pytest.skip
            missing(f"needs {program}, from the system package {package}")


@pytest.fixture
def launch(tmp_path):
    """Starts processes in the test's folder, and ends them afterwards."""
    with Launcher(tmp_path) as launcher:
        yield launcher


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """A real `paretod serve` on its embedded Valkey, for tests that leave it running."""
    with Launcher(tmp_path_factory.mktemp("server")) as launcher:
        yield launcher.serve()


@pytest.fixture
def client(server):
    with Client(server.url) as client:
        yield client


@pytest.fixture
def http(server):
    with httpx.Client(base_url=f"{server.url}/v1", timeout=120, trust_env=False) as http:
        yield http


@pytest.fixture
def name():
    return f"study-{uuid.uuid4().hex[:8]}"
