"""A server that cannot start says why."""

import pytest

from paretod_client import ParetodError
from paretod_service import settings
from paretod_service.server import running


@pytest.mark.parametrize(
    ("flags", "env", "config", "message"),
    [
        ({"host": "0.0.0.0"}, {}, "", "a token is needed"),
        ({}, {"PARETOD_PORT": "eighty"}, "", 'port: got "eighty", expected a whole number'),
        ({}, {"PARETOD_READ_TOKEN": "hush"}, "", "read_token: would restrict nobody"),
        ({}, {"PARETOD_TOKEN": "hush"}, 'read_token = "hush"', "read_token: would restrict nobody"),
        ({}, {"PARETOD_TOKEN": "hush hush"}, "", "token: expected printable ASCII"),
        ({}, {}, 'token = ["hush"]', "token: expected text in quotes"),
        ({}, {}, "read_token = hush", "not valid TOML"),
        ({}, {}, '[evaluators.sim]\ncommand = ["true"]', "paretod.toml: evaluators.sim.variables: missing"),
        ({}, {}, 'data_dir = "paretod.toml"', "as the data folder: it is a file"),
        ({"redis_url": "localhost"}, {}, "", "redis-url: expected redis://"),
        ({"redis_url": "redis://:hush@127.0.0.1:1"}, {}, "", "cannot use Redis at 127.0.0.1:1"),
    ],
)
def test_a_wrong_setting_is_named_and_no_secret_is(monkeypatch, tmp_path, flags, env, config, message):
    (tmp_path / "paretod.toml").write_text(config if "data_dir" in config else f'data_dir = "data"\n{config}')
    monkeypatch.delenv("PARETOD_DATA_DIR")
    for name, value in ({"PARETOD_PORT": "0"} | env).items():
        monkeypatch.setenv(name, value)
    with pytest.raises(ParetodError) as error, running(*settings.load(tmp_path / "paretod.toml", flags)):
        pass
    assert (message in str(error.value), "hush" in str(error.value)) == (True, False)


def test_a_port_and_a_data_folder_have_one_owner(launch, server):
    assert "Address already in use" in launch.paretod("serve", "--port", server.url.rpartition(":")[2]).fails()
    second = launch.paretod("serve", "--port", 0, "--data-dir", server.data)
    assert f"in use by another paretod, which serves at {server.url}" in second.fails()
