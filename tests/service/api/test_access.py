"""Who may call, and where their text may go."""

import json

import httpx
import pytest

from paretod_client import Client, Unauthorized
from tests.processes import Launcher
from tests.samples import QUICK, beam

FULL, READ = "s3cret-full", "s3cret-read"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    with Launcher(tmp_path_factory.mktemp("guarded")) as launch:
        yield launch.serve(env={"PARETOD_TOKEN": FULL, "PARETOD_READ_TOKEN": READ, "PARETOD_LOG_LEVEL": "DEBUG"})


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "evil.example"}, 403),
        ({"Origin": "http://evil.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "localhost:1"}, 200),
    ],
)
def test_without_a_token_a_web_page_cannot_call(http, headers, status):
    assert http.get("/studies", headers=headers).status_code == status


def test_every_route_but_health_and_the_static_pages_needs_a_token(guarded):
    with httpx.Client(base_url=guarded.url) as http:
        paths = http.get("/openapi.json", headers=bearer(READ)).json()["paths"]
        routes = [(method, path) for path in paths.keys() - {"/healthz", "/readyz"} for method in paths[path]]
        assert len(routes) > 25
        for method, path in [*routes, ("get", "/view/x"), ("get", "/openapi.json"), ("get", "/nothing")]:
            for headers in ({}, bearer("wrong"), bearer(FULL[:-1]), {"Authorization": f"Basic {FULL}"}):
                assert http.request(method, path, headers=headers).status_code == 401
            is_reading = method == "get" and path not in ("/v1/backup", "/v1/tokens", "/nothing")
            is_reading |= path.endswith(("/predict", "/robustness"))
            assert (http.request(method, path, headers=bearer(READ)).status_code != 403) == is_reading
        assert all(http.get(path).is_success for path in ("/healthz", "/readyz", "/", "/docs", "/static/app.js"))
        assert http.get("/static/%2e%2e/v1/studies").status_code == 404


def test_the_read_only_token_sees_all_and_changes_nothing(guarded, name):
    front = Client(guarded.url, FULL).create_study(name, **QUICK, budget=5).optimize(beam)
    study = Client(guarded.url, READ).study(name)
    assert study.front() == front
    assert study.predict(front[0].params)[0].keys() == study.robustness(front[0], {"h": 0.01}).results.keys()
    for change in (study.ask, study.delete, lambda: study.update(budget=9), lambda: study.exclude(front)):
        with pytest.raises(Unauthorized, match="read-only"):
            change()


def test_no_token_reaches_a_log_a_reply_or_a_simulator(guarded, launch, name):
    study = Client(guarded.url, FULL).create_study(name, **QUICK, budget=1)
    assert "got no token" in launch.paretod("list", "--url", guarded.url).fails()
    replies = [httpx.get(f"{guarded.url}/{path}", headers=bearer(FULL)).text for path in ("metrics", "v1/x")]
    replies.append(httpx.get(f"{guarded.url}/v1/studies", headers=bearer(FULL + "x")).text)
    secrets = {
        "PARETOD_TOKEN": FULL,
        "PARETOD_READ_TOKEN": READ,
        "RAY_AUTH_TOKEN": "s3cret",
        "PARETOD_REDIS_URL": "s3cret",
    }
    work = launch.paretod("work", name, "--url", guarded.url, "--", "sh", "-c", "env; exit 1", env=secrets)
    work.fails()
    (printed,) = launch.data.rglob("stdout.log")
    assert "PATH=" in printed.read_text()
    assert "s3cret" not in str([guarded.err, guarded.out, work.err, printed.read_text(), study.trials(), replies])


NAMES = ["a/b", "..", "../x", "a\r\nSet-Cookie: x", "a}:events", "*", "-rf", "{{h}}", "a%2Fb", "a\0"]


def test_a_name_that_could_be_more_than_a_name_is_refused(http):
    campaign = {"algorithms": ["random"], "problems": ["zdt1"]}
    for name in NAMES:
        for route, spec in (("/studies", QUICK), ("/campaigns", campaign)):
            assert http.post(route, json={"name": name, **spec}).json()["detail"].startswith("name: got ")


def test_callers_text_is_in_no_key_no_header_and_no_line_of_its_own_in_the_log(guarded, name):
    text = "zebra}:*\r\nerror: forged\x1b[2J"
    with httpx.Client(base_url=f"{guarded.url}/v1", headers=bearer(FULL)) as http:
        http.post("/studies", json={"name": f"{name} zebra", **QUICK})
        path = f"/studies/{name} zebra"
        asked = http.post(f"{path}/ask", json={"worker": text}, headers={"Idempotency-Key": "zebra}:*"})
        trial = asked.json()["trials"][0]["id"]
        told = http.post(f"{path}/tell", json={"results": [{"id": trial, "error": text}]})
        replies = [
            asked,
            told,
            http.get(f"{path}/"),
            *(http.get(f"{path}/trials?format={f}") for f in ("csv", "xlsx")),
        ]
    assert "zebra" not in str([reply.headers for reply in replies])
    assert (
        f'study "{name} zebra" trial {trial} failed, worker {json.dumps(text)}: {json.dumps(text)}\n' in guarded.err
    )
    with guarded.valkey() as valkey:
        assert (len(valkey.keys("*receipt*")) > 0, valkey.keys("*zebra*")) == (True, [])
