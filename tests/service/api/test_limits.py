"""Requests beyond each limit, at a server whose memory and processor time are capped; and too many requests."""

import gzip
import io
import json
import os
import signal
import socket
import zipfile
from contextlib import ExitStack

import httpx
import openpyxl
import psutil
import pytest

from tests.processes import Launcher, eventually
from tests.samples import BEAM, QUICK

MEMORY, SECONDS = 2 * 2**30, 180

REAL = {"type": "float", "low": 0, "high": 1}
WIDE = {"variables": {"x": REAL | {"size": 10_000}}, "algorithm": "random"}
CAMPAIGN = {"name": "c", "algorithms": ["random"], "problems": ["zdt1"]}
HEADER = b"h,w,cost,sag\n"


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    with Launcher(tmp_path_factory.mktemp("capped")) as launch:
        server = launch.serve(env={"PARETOD_MAX_REQUESTS": "8", "OPENBLAS_NUM_THREADS": "1"})
        process = psutil.Process(server.popen.pid)
        process.rlimit(psutil.RLIMIT_DATA, (MEMORY, MEMORY))
        process.rlimit(psutil.RLIMIT_CPU, (SECONDS, SECONDS))
        with httpx.Client(base_url=f"{server.url}/v1", timeout=SECONDS) as http:
            constants = {"x": REAL | {"low": 1, "size": 9999}, "h": REAL}
            for name, spec in {"s": {}, "wide": WIDE, "fixed": WIDE | {"variables": constants}}.items():
                http.post("/studies", json={"name": name, **QUICK, **spec}).raise_for_status()
            yield server, http


def study(**fields):
    return {"name": "new", **BEAM, **fields}


def many(count, value):
    return dict.fromkeys(map("v{}".format, range(count)), value)


def workbook(rows, padding=b""):
    openpyxl.Workbook().save(plain := io.BytesIO())
    header = b"".join(b'<c t="str"><v>%b</v></c>' % name for name in HEADER.strip().split(b","))
    sheet = b'<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData><row>%b</row>'
    with (
        zipfile.ZipFile(plain) as source,
        zipfile.ZipFile(made := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, True, 1) as target,
    ):
        for name in source.namelist():
            target.writestr(
                name, sheet % header + rows + b"</sheetData></worksheet>" if "sheet1" in name else source.read(name)
            )
        target.writestr("padding", padding)
    return made.getvalue()


BEYOND = {
    "body": ("/studies/s/ask", lambda: b" " * (2**26 + 1), 413, "at most 64 MB"),
    "body without end": ("/studies/s/import", lambda: (bytes(2**20) for _ in range(70)), 413, "at most 64 MB"),
    "nesting": ("/studies/s/ask", lambda: b"[" * 100_000, 400, "at most 200 levels"),
    "nesting within": (
        "/studies",
        lambda: study(algorithm={"name": "abyss", "x": json.loads("[" * 190 + "]" * 190)}),
        422,
        "algorithm.x",
    ),
    "lists": ("/studies/s/tell", lambda: b"[" + b"[]," * 20_000_000, 413, "at most 1000000 lists"),
    "values": ("/studies/s/tell", lambda: b"[" + b"0," * 30_000_000, 413, "at most 5000000 values"),
    "ask": ("/studies/s/ask", lambda: {"count": 10_001}, 422, "at most 10000"),
    "tell": ("/studies/s/tell", lambda: {"results": [0] * 4_000_000}, 422, "at most 10000"),
    "unknown fields": ("/studies/s/tell", lambda: {"results": [many(50, 0)] * 10_000}, 422, "unknown field"),
    "ids": ("/studies/s/release", lambda: {"ids": ["x"] * 1_000_000}, 422, "at most 10000"),
    "large designs": ("/studies/wide/ask", lambda: {"count": 10_000}, 422, "at most 268 of ones as large"),
    "large designs with a tell": (
        "/studies/wide/tell",
        lambda: {"results": [], "ask": {"count": 269}},
        422,
        "ask.count",
    ),
    "constants": ("/studies/fixed/enqueue", lambda: {"params": [{"h": 1}] * 10_000}, 422, "as large as these"),
    "long choices": (
        "/studies",
        lambda: study(variables={"c": {"type": "choice", "values": ["x" * 10**6], "size": 100}}),
        422,
        "as large",
    ),
    "variables": ("/studies", lambda: study(variables=many(300_000, 0)), 422, "at most 10000"),
    "values in all": (
        "/studies",
        lambda: study(variables=many(10_000, REAL | {"size": 10_000})),
        422,
        "at most 10000",
    ),
    "objectives": ("/studies", lambda: study(objectives=many(300_000, "mni")), 422, "at most 30"),
    "constraints": ("/studies", lambda: study(constraints=many(1001, {"max": 0})), 422, "at most 1000"),
    "population": (
        "/studies",
        lambda: study(algorithm={"name": "spea2", "population": 10**9}),
        422,
        "at most 2000",
    ),
    "wide population": (
        "/studies",
        lambda: study(**WIDE | {"algorithm": {"name": "nsga2", "population": 10_000}}),
        422,
        "at most 1000",
    ),
    "workers": ("/studies", lambda: study(**WIDE, workers=10_000), 422, "workers: got 10000 designs"),
    "name": ("/studies", lambda: study(name="n" * 10**7), 422, "up to 100"),
    "variable's name": ("/studies", lambda: study(variables={"n" * 10**7: REAL}), 422, "1 to 100"),
    "rule": ("/studies", lambda: study(rules=["(" * 900 + "h" + ")" * 900 + " > 0"]), 422, "rules[0]"),
    "rules": (
        "/studies",
        lambda: study(**WIDE, rules=[f"sum({'x, ' * 90}x) < 1"] * 200),
        422,
        "at most 100000",
    ),
    "rows": ("/studies/s/import", lambda: HEADER + b"1,1,1,1\n" * 8_000_000, 422, "more than 200000"),
    "empty rows": ("/studies/s/import", lambda: HEADER + b"\n" * 60_000_000 + b"1", 422, "1048576 rows"),
    "columns": ("/studies/s/import", lambda: HEADER + b"," * 60_000_000, 422, "16384 columns"),
    "records": ("/studies/s/import", lambda: b'{"h":1}\n' * 900_000, 422, "more than 200000"),
    "workbook": ("/studies/s/import", lambda: workbook(b"", bytes(2**29 + 1)), 422, "more than 512 MB"),
    "workbook's ratio": (
        "/studies/s/import",
        lambda: workbook(b"<row>" + b"<c/>" * 10**7 + b"</row>"),
        422,
        "times its size",
    ),
    "workbook's cells": (
        "/studies/s/import",
        lambda: workbook(b'<row><c r="XFD1"><v>1</v></c></row>' * 50_000),
        422,
        "10000000 cells",
    ),
    "runs": ("/campaigns", lambda: CAMPAIGN | {"runs": 10**9}, 422, "at most 10000000"),
    "pairs": (
        "/campaigns",
        lambda: (
            CAMPAIGN
            | {
                "algorithms": [{"name": "nsga2", "population": [*range(2, 999)]}],
                "problems": [{"name": "zdt1", "variables": [*range(2, 999)]}],
            }
        ),
        422,
        "at most 10000",
    ),
    "sweep": (
        "/campaigns",
        lambda: CAMPAIGN | {"algorithms": [{"name": "nsga2", **many(90, [0] * 100)}]},
        422,
        "at most 1000",
    ),
    "options": (
        "/campaigns",
        lambda: CAMPAIGN | {"algorithms": [{"name": "nsga2", **many(100_000, [0, 1])}]},
        422,
        "at most 100",
    ),
    "reference": ("/campaigns", lambda: CAMPAIGN | {"reference": ["x"] * 1_000_000}, 422, "at most 30"),
    "backup's line": ("/restore", lambda: gzip.compress(bytes(2**26), 1), 422, "longer than any line"),
}


@pytest.mark.parametrize("limit", BEYOND)
def test_what_is_beyond_a_limit_is_refused_and_harms_nothing(capped, limit):
    (_, http), (path, make, status, why) = capped, BEYOND[limit]
    before, body = http.get("/studies").json(), make()
    reply = http.post(path, content=json.dumps(body, separators=",:") if isinstance(body, dict) else body)
    assert (reply.status_code, why in reply.json()["detail"]) == (status, True), reply.text[:500]
    assert len(reply.json()["detail"]) < 2000
    assert http.get("/studies").json() == before


def opened(stack, http, start):
    connection = stack.enter_context(socket.create_connection((http.base_url.host, http.base_url.port)))
    connection.sendall(start)
    return connection


def test_under_overload_it_sheds_load_and_recovers(capped):
    server, http = capped

    def queue_up(path, count):
        """Requests that wait for storage."""
        before = in_flight()
        request = f"POST /v1/studies/{path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: 0\r\n\r\n".encode()
        connections = [opened(stack, http, request) for _ in range(count)]
        eventually(lambda: in_flight() == before + count)
        return connections

    def in_flight():
        return float(
            httpx.get(f"{server.url}/metrics").text.partition("\nparetod_requests_in_flight ")[2].split()[0]
        )

    def refusal(path):
        reply = http.post(f"/studies/{path}")
        return reply.status_code, reply.headers.get("Retry-After")

    for name in "ab":
        http.post("/studies", json={"name": name, **QUICK}).raise_for_status()
    (valkey,) = server.descendants("valkey")
    with ExitStack() as stack:
        os.kill(valkey.pid, signal.SIGSTOP)
        stack.callback(os.kill, valkey.pid, signal.SIGCONT)
        waiting = queue_up("a/ask", 6)
        assert refusal("a/ask") == (429, "1")
        waiting += queue_up("b/ask", 2)
        assert (refusal("b/ask"), refusal("b/heartbeat")[0]) == ((503, "1"), 422)
        assert httpx.get(f"{server.url}/healthz").is_success
        os.kill(valkey.pid, signal.SIGCONT)
        assert {connection.recv(12) for connection in waiting} == {b"HTTP/1.1 200"}
    assert [http.get(f"/studies/{name}").json()["counts"]["pending"] for name in "ab"] == [6, 2]


def test_large_bodies_are_shed_before_they_fill_memory_and_small_ones_are_not(capped):
    _, http = capped
    start = (
        b"POST /v1/studies/s/tell HTTP/1.1\r\nHost: localhost\r\nContent-Length: 67000000\r\n\r\n"
        + b" " * 60 * 2**20
    )
    with ExitStack() as stack:
        for _ in range(4):
            opened(stack, http, start)
        eventually(lambda: http.post("/studies/s/tell", content=b" " * 20 * 2**20).status_code == 503)
        assert http.post("/studies/s/tell", json={"results": []}).is_success
    eventually(lambda: http.post("/studies/s/tell", content=b" " * 20 * 2**20).status_code == 400)


def test_it_outlasts_running_out_of_descriptors(capped):
    server, http = capped
    process = psutil.Process(server.popen.pid)
    usual = process.rlimit(psutil.RLIMIT_NOFILE)
    assert usual[0] >= min(usual[1], 65_536)
    with ExitStack() as stack:
        stack.callback(process.rlimit, psutil.RLIMIT_NOFILE, usual)
        process.rlimit(psutil.RLIMIT_NOFILE, (process.num_fds() + 20, usual[1]))
        crowd = [opened(stack, http, b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n") for _ in range(50)]
        for connection in crowd:
            assert connection.recv(12) == b"HTTP/1.1 200"
            connection.close()
