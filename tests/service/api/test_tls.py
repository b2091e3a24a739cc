"""HTTPS from a certificate that a private authority has signed."""

import socket
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from urllib.parse import urlsplit

import httpx
import pytest
import trustme

from paretod_client import Client, ParetodError, Unavailable
from paretod_service.api.http import tls_context
from paretod_service.errors import CannotServe
from tests.client.test_local import solve
from tests.samples import QUICK


@pytest.fixture
def folder(tmp_path):
    (authority := trustme.CA()).cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.private_key_pem.write_to_path(tmp_path / "other.pem")
    issued = authority.issue_cert("127.0.0.1")
    issued.cert_chain_pems[0].write_to_path(tmp_path / "cert.pem")
    issued.private_key_pem.write_to_path(tmp_path / "key.pem")
    return tmp_path


def test_the_sdk_and_workers_trust_a_private_authority_only_if_told_to(launch, folder):
    server = launch.serve("--tls-cert", "cert.pem", "--tls-key", "key.pem")
    url = server.says(r"https://[\d.]+:\d+")[0]
    with pytest.raises(Unavailable, match=r"CERTIFICATE_VERIFY_FAILED.*PARETOD_CA_FILE"):
        Client(url, retry_seconds=0).studies()
    with pytest.raises(httpx.TransportError):
        httpx.get(url.replace("https", "http"), trust_env=False)
    with socket.create_connection(("127.0.0.1", urlsplit(url).port)):  # which never shakes hands
        study = Client(url, ca_file=folder / "ca.pem").create_study("s", **QUICK, budget=2)
    with ProcessPoolExecutor(1, get_context("fork")) as pool:
        assert study.trial(study.optimize(solve, executor=pool)[0]).progress
    study.update(budget=4)
    work = "work", "s", "--url", url, "--ca-file", "ca.pem", "--", "echo", "cost = {{h}}, sag = {{w}}"
    launch.paretod(*work).succeeds()
    assert "4/4" in launch.paretod("list", env={"PARETOD_URL": url, "PARETOD_CA_FILE": "ca.pem"}).succeeds().out
    assert "4/4" in launch.paretod("list", "--data-dir", launch.data).succeeds().out
    assert "Traceback" not in server.err


@pytest.mark.parametrize(
    ("certificate", "key", "message"),
    [
        ("none.pem", "key.pem", "tls-cert: cannot read"),
        ("cert.pem", "other.pem", "is not the key of the certificate"),
        ("key.pem", "cert.pem", "expected a certificate in"),
        ("cert.pem", None, "its private key there too"),
    ],
)
def test_a_certificate_that_cannot_be_used_is_named(folder, certificate, key, message):
    with pytest.raises(CannotServe, match=message):
        tls_context(folder / certificate, key and folder / key)


def test_an_authority_that_cannot_be_used_is_named(folder):
    for file, cause in (("none.pem", "No such file"), ("key.pem", "expected certificates")):
        with pytest.raises(ParetodError, match=f"{file}: {cause}"):
            Client("https://127.0.0.1:1", ca_file=folder / file)
