"""A client that was made before a fork."""

import sys

from tests.samples import QUICK

START = """
import asyncio, multiprocessing, os, sys, time
import httpx
from paretod_client import AsyncClient, Client, ParetodError

url, name = sys.argv[1:]

def in_children(work, count):
    with multiprocessing.get_context("fork").Pool(count) as pool:
        return pool.map(work, range(count), chunksize=1)
"""


def run(launch, server, name, script):
    return launch.start(sys.executable, "-c", START + script, server.url, name).succeeds().out


def test_each_child_has_its_own_connections_and_name(launch, server, client, name):
    study = client.create_study(name, **QUICK, budget=100)
    script = """
client = Client(url, retry_seconds=0, timeout=30)
study = client.study(name)
study.status()

def work(_):
    for _ in range(25):
        (trial,) = study.ask()
        assert study.tell(trial, {"cost": trial.params["h"], "sag": 1, "pid": os.getpid()}) == "recorded"

in_children(work, 4)
assert study.status().counts.complete == 100
"""
    run(launch, server, name, script)
    for trial in study.trials():
        assert (trial.values["cost"], trial.worker.split(":")[1]) == (trial.params["h"], str(trial.values["pid"]))


def test_a_child_renews_its_leases_though_its_parent_held_one(launch, server, client, name):
    client.create_study(name, **QUICK)
    script = """
study = Client(url).study(name)
study.ask()

def work(_):
    (trial,) = study.ask(lease_seconds=2)
    while (expiry := study.trials()[1].lease_expires) == trial.lease_expires:
        time.sleep(0.05)
    return expiry is not None or study.trials()[1].state

print(in_children(work, 1))
"""
    assert run(launch, server, name, script) == "[True]\n"


def test_an_async_client_serves_a_childs_own_loop(launch, server, client, name):
    client.create_study(name, **QUICK)
    script = """
study, loop = AsyncClient(url, retry_seconds=0).study(name), asyncio.new_event_loop()
loop.run_until_complete(study.status())

def work(_):
    return asyncio.run(study.status()).name

assert in_children(work, 1) == [name] == [loop.run_until_complete(study.status()).name]
"""
    run(launch, server, name, script)


def test_a_transport_of_the_callers_is_not_shared(launch, server, name):
    script = """
client = Client(url, transport=httpx.HTTPTransport())

def work(_):
    try:
        client.studies()
    except ParetodError as error:
        return str(error)

print(in_children(work, 1))
"""
    assert "cannot be used after a fork" in run(launch, server, name, script)
