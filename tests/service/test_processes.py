"""`serve --processes`: studies in several processes behind one port."""

import re
import socket
import ssl
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import httpx
import pytest
import trustme
from prometheus_client.parser import text_string_to_metric_families

from paretod_client import Client
from tests.processes import Launcher, gone
from tests.samples import QUICK, beam

TOKEN = "s3cret"
HERE, THERE = "wing", "beam"  # the studies of the first process and of the second


@pytest.fixture(scope="module", params=["http", "https"])
def site(request, tmp_path_factory):
    with Launcher(folder := tmp_path_factory.mktemp("processes")) as launch:
        (authority := trustme.CA()).cert_pem.write_to_path(folder / "ca.pem")
        authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(folder / "cert.pem")
        tls = ["--tls-cert", "cert.pem"] * (request.param == "https")
        server = launch.serve("--processes", 2, *tls, env={"PARETOD_TOKEN": TOKEN})
        url, trust = server.says(r"https?://[\d.]+:\d+")[0], ssl.create_default_context(cafile=folder / "ca.pem")
        server.client = Client(url, TOKEN, ca_file=folder / "ca.pem")
        server.http = httpx.Client(base_url=url, verify=trust, trust_env=False, timeout=60)
        for name in (HERE, THERE):
            server.client.create_study(name, **QUICK)
        yield server
        assert "Traceback" not in server.err


def counted(site, metric, **labels):
    page = site.http.get("/metrics", headers={"Authorization": f"Bearer {TOKEN}"}).text
    samples = (each for family in text_string_to_metric_families(page) for each in family.samples)
    return {
        each.labels["process"]: each.value
        for each in samples
        if each.name == metric and labels.items() <= each.labels.items()
    }


def second_process(site):
    return [each for each in site.descendants() if "paretod_service.sibling" in each.cmdline()]


def test_each_study_is_served_by_its_own_process_whichever_connection_asks(site):
    def work(_):
        for study in [site.client.study(HERE), site.client.study(THERE)] * 5:
            (trial,) = study.ask()
            assert study.tell(trial, beam(trial.params)) == "recorded"

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(work, range(4)))
    homes = [counted(site, "paretod_trials_total", study=name, event="complete") for name in (HERE, THERE)]
    assert homes == [{"0": 20}, {"1": 20}]
    assert counted(site, "paretod_lost_races_total") == {"0": 0, "1": 0}


def test_large_bodies_and_replies_pass_and_the_token_is_checked_everywhere(site):
    study = site.client.create_study("hull", **QUICK)
    rows = "".join(f"{1 + n / 7000},1.5,{n},{-n}\n" for n in range(12_000))
    assert study.import_results(f"h,w,cost,sag\n{rows}".encode()).imported == 12_000
    assert len(site.client.studies()) == 3
    assert len(study.trials_csv().splitlines()) == 12_001
    assert [site.http.get(f"/v1/studies/{name}").status_code for name in (HERE, THERE)] == [401, 401]


@pytest.mark.parametrize("site", ["http"], indirect=True)
def test_a_request_that_stays_with_the_wrong_process_is_answered_all_the_same(site):
    request = f"GET /v1/studies/%s HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {TOKEN}\r\n%s\r\n"
    with socket.create_connection(("127.0.0.1", urlsplit(site.client.url).port)) as connection:
        connection.sendall((request % (THERE, "") + request % (HERE, "Connection: close\r\n")).encode())
        assert re.findall(r'\n{"name":"(\w+)"', connection.makefile().read()) == [THERE, HERE]


@pytest.mark.parametrize("site", ["http"], indirect=True)
def test_a_process_that_dies_is_replaced_and_all_end_with_the_server(site):
    study = site.client.study(THERE)
    (trial,), (first,) = study.ask(), second_process(site)
    first.kill()
    assert study.tell(trial, beam(trial.params)) == "recorded"
    assert site.says("process 1 ended with code -9")
    family = site.descendants()
    site.popen.terminate()
    assert (site.wait(), gone(family)) == (0, True)
