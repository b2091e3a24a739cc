"""A Redis whose primary is found through Sentinels."""

import signal

import pytest

from paretod_client import Client, Unavailable
from paretod_service.errors import CannotServe
from paretod_service.storage.connection import connect
from tests.samples import QUICK, beam
from tests.sentinel import Watched


def test_what_was_acknowledged_outlasts_failovers_and_nothing_is_acknowledged_without_the_replica(launch):
    watched = Watched(launch)
    url = launch.serve("--redis-url", watched.url).url
    study, told = Client(url).create_study("beam", **QUICK), {}
    for harm in ("kill", "pause"):
        (trial,) = study.ask()
        study.tell(trial, told.setdefault(trial.id, beam(trial.params)))
        watched.fail_over(harm)
    assert {trial.id: trial.values for trial in study.trials()} == told

    (replica := watched.processes[watched.replica].popen).send_signal(signal.SIGSTOP)
    with pytest.raises(Unavailable, match="0 of its replicas answered"):
        Client(url, retry_seconds=0).study("beam").ask()
    replica.send_signal(signal.SIGCONT)
    assert len(study.ask()) == 1


def test_the_url_carries_the_primarys_login_and_database():
    options = connect("redis+sentinel://me:p%40ss@a,b:1/main/3?sentinel_password=x&replicas=2").connection_pool
    assert [options.connection_kwargs[each] for each in ("username", "password", "db")] == ["me", "p@ss", 3]
    assert (options.replicas, "sentinel_password" in options.connection_kwargs) == (2, False)


@pytest.mark.parametrize("rest", ["a:1", "a:1/", "/main", "a,/main", "a:x/main", "a/main?replicas=-1"])
def test_a_url_that_names_no_sentinel_or_no_primary_is_refused(rest):
    with pytest.raises(CannotServe, match=r"redis-url: .*expected"):
        connect(f"redis+sentinel://{rest}")
