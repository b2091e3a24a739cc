"""`paretod node`, on hosts that share a loopback and no folder."""

import re
import socket

import pytest

from paretod_client.errors import ParetodError
from paretod_service.cli import node
from tests.namespaces import Network
from tests.processes import gone

TOKEN = {"RAY_AUTH_TOKEN": "ray-s3cret"}
HEAD = "127.0.0.1:6379"


@pytest.mark.long
def test_nodes_find_their_head_and_leave_nothing_however_they_end(launch):
    """One test for all of it, since each node takes seconds to start."""
    with Network(launch) as network:
        first, second = network.host("first"), network.host("second")
        settings = TOKEN | {"PARETOD_RAY_ADDRESS": HEAD, "PARETOD_RESOURCES": '{"cpu": 0}'}
        settings["RAY_gcs_rpc_server_reconnect_timeout_s"] = "5"
        early = second.paretod("node", "--ready-file", "ready", env=settings)
        early.says("Connection refused; trying for 60 s")
        head = first.paretod("node", "--head", env=settings)
        early.says("Ready as a node on 127.0.0.1")
        assert second.path("ready").read_text() == f"{HEAD}\n"

        beside_the_head = first.paretod("node", "--ready-file", "ready", env=settings)
        assert "refused the token" in second.paretod("node", env=settings | {"RAY_AUTH_TOKEN": "another"}).fails()
        beside_the_head.says("Ready")
        processes = head.descendants() + early.descendants() + beside_the_head.descendants()

        early.kill()
        head.descendants("raylet")[0].kill()
        assert re.search("error: (Ray's raylet ended|the head has given this node up)", head.fails())
        assert f"error: lost the head at {HEAD}" in beside_the_head.fails()
        gone(processes)
        for host in network.hosts:
            assert not host.path("ready").exists()
            assert list(host.path("/tmp").glob("pd*")) == []


@pytest.mark.parametrize(
    ("options", "env", "message"),
    [
        ({}, {}, "give --head to start a cluster, or --address HOST:PORT"),
        ({"head": True, "address": HEAD}, {}, "cannot go with --head"),
        ({"head": True}, {"RAY_AUTH_TOKEN": ""}, "RAY_AUTH_TOKEN is not set"),
        ({"head": True}, {"RAY_AUTH_TOKEN": "two words"}, "RAY_AUTH_TOKEN: expected printable"),
        ({"head": True, "host": "0.0.0.0"}, {}, "expected the address at which other machines reach"),
        ({"head": True, "host": "127.0.1.1"}, {}, "expected the address at which other machines reach"),
        ({"head": True, "resources": ["cpu=0.5"]}, {}, "resources.CPU: got 0.5, expected a whole number"),
        ({"head": True, "ready_file": "missing/ready"}, {}, "cannot write the ready file"),
        ({"head": True, "ready_file": "."}, {}, "is no regular file"),
        ({}, {"PARETOD_NODE_HEAD": "1", "PARETOD_NODE_PORT": "high"}, 'node_port: got "high"'),
        ({"head": True}, {"PARETOD_RESOURCES": "cpu=4"}, "PARETOD_RESOURCES: expected JSON"),
        ({"address": "head"}, {}, "expected the head's HOST:PORT"),
    ],
)
def test_wrong_settings_are_refused_by_name(monkeypatch, tmp_path, options, env, message):
    monkeypatch.chdir(tmp_path)
    for name, value in (TOKEN | env).items():
        monkeypatch.setenv(name, value)
    with pytest.raises(ParetodError, match=re.escape(message)):
        node(**options)


def test_a_port_that_is_taken_and_a_head_that_is_absent_are_reported(monkeypatch):
    monkeypatch.setenv("RAY_AUTH_TOKEN", "s3cret")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        port = deaf.getsockname()[1]
        with pytest.raises(ParetodError, match=f"cannot listen on 127.0.0.1:{port}: Address already in use"):
            node(head=True, port=port)
        with pytest.raises(ParetodError, match=f"cannot reach Ray at 127.0.0.1:{port}: Connection refused"):
            node(address=f"127.0.0.1:{port}", wait_seconds=0)


def test_the_trace_notices_an_address_that_is_not_the_networks_own(launch):
    with Network(launch, trace=True) as network:
        network.host("host").start(
            "python", "-c", "import socket; socket.socket().bind(('127.0.0.9', 0))"
        ).succeeds()
        assert network.strangers() == {"127.0.0.9"}
