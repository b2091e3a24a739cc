"""Proxies and certificates that the environment names. Every address here is a listener of the test's own."""

import os
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
import pytest

from paretod_client import AsyncClient, Client, ParetodError
from paretod_client.network import proxy_variable


@pytest.fixture(autouse=True)
def _no_proxies(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


@pytest.fixture
def listener():
    """Serves as a server and as a proxy, which is asked for whole addresses. The client takes it for remote."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            http.paths.append(self.path)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(b'{"studies": [], "next": null}')

    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        http.paths, http.address = [], f"127.1:{http.server_port}"
        threading.Thread(target=http.serve_forever, args=[0.01], daemon=True).start()
        yield http
        http.shutdown()


@pytest.mark.parametrize(
    ("settings", "is_proxied"),
    [
        ({"NO_PROXY": "fd00::/8,[::1]"}, False),
        ({"SSL_CERT_FILE": "/no/such.pem"}, False),
        ({"HTTPS_PROXY": "socks4://{}"}, False),
        ({"ALL_PROXY": "socks5://{}", "NO_PROXY": "[::1], 127.1"}, False),
        ({"ALL_PROXY": "socks5://{}", "http_proxy": "{}", "NO_PROXY": "fd00::/8"}, True),
    ],
)
def test_a_setting_that_does_not_bear_on_the_server_does_no_harm(monkeypatch, listener, settings, is_proxied):
    for name, value in settings.items():
        monkeypatch.setenv(name, value.format(listener.address))
    with Client(url := f"http://{listener.address}", retry_seconds=0) as client:
        assert client.studies() == []
    assert listener.paths == [f"{url * is_proxied}/v1/studies"]


@pytest.mark.parametrize("kind", [Client, AsyncClient])
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("ALL_PROXY", "socks4://me:hush@{}"),
        ("HTTPS_PROXY", "http://me:hush@{}x"),
        ("SSL_CERT_FILE", "/no/such.pem"),
    ],
)
def test_a_setting_that_cannot_be_used_is_named(monkeypatch, listener, kind, name, value):
    monkeypatch.setenv(name, value.format(listener.address))
    with pytest.raises(ParetodError, match=name) as error:
        kind(f"https://{listener.address}")
    assert "hush" not in str(error.value)


@pytest.mark.parametrize(
    ("host", "exempt", "others"),
    [
        ("head.lab.test:81", "* lab.test .LAB.test head.lab.test:81 http://lab.test", "ab.test lab.test:80 ::1"),
        ("127.0.3.4", "127.0.3.4 127.0.0.0/16 127.0.3.4:80", "127.0.0.0/24 fd00::/8 https://127.0.3.4"),
        ("[fd00::1]", "fd00::/8 [fd00::1] [fd00::1]:80", "[::1] 127.0.0.0/8"),
    ],
)
def test_no_proxy_takes_domains_addresses_and_networks(monkeypatch, listener, host, exempt, others):
    """It only reads the addresses, and connects to none."""
    monkeypatch.setenv("HTTP_PROXY", listener.address)
    for entry in exempt.split() + others.split():
        monkeypatch.setenv("NO_PROXY", entry)
        assert (proxy_variable(httpx.URL(f"http://{host}")) is None) == (entry in exempt.split()), entry
