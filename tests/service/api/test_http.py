"""HTTP as other languages' clients speak it."""

import json
import socket
import subprocess
from http.client import HTTPResponse

import pytest

from tests.samples import QUICK

OFFERS = {
    "h2c": "Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAMAAABkAAQCAAAAAAIAAAAA",
    "websocket": "Connection: keep-alive, Upgrade\r\nUpgrade: websocket",
    "tls": "Upgrade: TLS/1.2\r\nConnection: upgrade",
}
BODY = '{"count": 3}'
BODIES = {
    "length": f"Content-Length: {len(BODY)}\r\n\r\n{BODY}",
    "chunks": f"Transfer-Encoding: chunked\r\n\r\n{len(BODY):x}\r\n{BODY}\r\n0\r\n\r\n",
}


@pytest.fixture
def connection(http, name):
    http.post("/studies", json={"name": name, **QUICK}).raise_for_status()
    with socket.create_connection((http.base_url.host, http.base_url.port)) as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        yield connection


def reply_on(connection):
    reply = HTTPResponse(connection)
    reply.begin()
    return json.load(reply)


def asking(name, *lines):
    return "\r\n".join([f"POST /v1/studies/{name}/ask HTTP/1.1", "Host: localhost", *lines]).encode()


@pytest.mark.parametrize("offer", OFFERS)
@pytest.mark.parametrize("body", BODIES)
def test_an_offer_to_upgrade_is_ignored_and_the_body_is_read(server, connection, name, offer, body):
    request, numbers = asking(name, OFFERS[offer], BODIES[body]), []
    for size in (len(request), 1):
        for start in range(0, len(request), size):
            connection.sendall(request[start : start + size])
        numbers += [trial["number"] for trial in reply_on(connection)["trials"]]
    assert numbers == [*range(6)]
    assert "WebSocket" not in server.err


def test_a_body_that_waits_to_be_invited_is_read_after_an_offer_too(connection, name):
    lines = OFFERS["h2c"], "Connection: close", "Expect: 100-continue", f"Content-Length: {len(BODY)}", "\r\n"
    connection.sendall(asking(name, *lines))
    assert connection.recv(100).startswith(b"HTTP/1.1 100")
    connection.sendall(BODY.encode())
    assert len(reply_on(connection)["trials"]) == 3


@pytest.mark.needs("curl", "curl")
def test_curl_may_prefer_http_2(server, name):
    def post(path, body):
        command = ["curl", "-sS", "--noproxy", "*", "--http2", "-d", json.dumps(body), f"{server.url}/v1/{path}"]
        return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)

    assert post("studies", {"name": name, **QUICK})["name"] == name
    assert len(post(f"studies/{name}/ask", {"count": 3})["trials"]) == 3


@pytest.mark.parametrize(("excess", "status"), [(0, "ok"), (1, 431), (8000, 431)])
def test_headers_are_capped_to_the_byte(connection, excess, status):
    padding = 256 * 1024 - len("Host: localhost\r\nX: \r\n") + excess
    connection.sendall(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\nX: %b\r\n\r\n" % (b"x" * padding))
    assert reply_on(connection)["status"] == status


@pytest.mark.parametrize(
    ("start", "size", "detail"),
    [
        ("GET /", 2**16, "address: expected at most 64 kB"),
        ("GET / HTTP/1.1\r\nX: ", 2**18, "headers: expected at most 256 kB"),
        ("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", 0, "expected a request in HTTP/1.1"),
    ],
    ids=["an address", "a header", "another protocol"],
)
def test_a_request_without_end_is_cut_off(connection, start, size, detail):
    connection.sendall(start.encode() + b"x" * size)
    assert reply_on(connection)["detail"] == detail


def test_headers_after_the_body_are_capped_too(connection, name):
    connection.sendall(asking(name, "Expect: 100-continue", BODIES["chunks"].removesuffix("\r\n")))
    assert connection.recv(100).startswith(b"HTTP/1.1 100")
    connection.sendall(b"X: " + b"x" * (2**18 + 100))
    assert reply_on(connection)["status"] == 431


@pytest.mark.parametrize(("levels", "detail"), [(200, "unknown field"), (201, "nested at most 200 levels")])
def test_nesting_is_capped_where_the_manual_says(http, connection, name, levels, detail):
    reply = http.post(f"/studies/{name}/ask", content='{"a":' * levels + "1" + "}" * levels)
    assert detail in reply.json()["detail"]


def test_a_rule_is_capped_where_the_manual_says(http, name):
    def create(length):
        return http.post("/studies", json={"name": name, **QUICK, "rules": ["h <" + "4".rjust(length - 3)]})

    assert "at most 2000 characters" in create(2001).json()["detail"]
    assert create(2000).status_code == 201
