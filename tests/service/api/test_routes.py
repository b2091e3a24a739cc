import csv
import io
from concurrent.futures import ThreadPoolExecutor

import httpx
import jsonschema
import pytest

from tests.samples import BEAM, MIXED, QUICK, beam, mixed


@pytest.fixture
def study(http, name):
    """The path of a new study."""
    assert http.post("/studies", json={"name": name, **QUICK}).status_code == 201
    return f"/studies/{name}"


def ask(http, study, count=1):
    return http.post(f"{study}/ask", json={"count": count}).json()["trials"]


def results(trials, simulate=beam):
    return {"results": [{"id": trial["id"], "values": simulate(trial["params"])} for trial in trials]}


def refused(response, status):
    assert (response.status_code, response.headers["content-type"]) == (status, "application/problem+json")
    assert response.json()["status"] == status
    return response.json()["detail"]


def test_the_same_spec_joins_and_a_different_one_conflicts(http, name):
    spec = {"name": name, **BEAM, "seed": None, "budget": 5}
    with ThreadPoolExecutor(8) as threads:
        replies = list(threads.map(lambda _: http.post("/studies", json=spec), range(8)))
    assert sorted(reply.status_code for reply in replies) == [200] * 7 + [201]
    assert len({reply.json()["spec"]["seed"] for reply in replies}) == 1
    same = http.post("/studies", json=spec | {"budget": 9, "workers": 3, "algorithm": {"name": "auto"}})
    assert (same.status_code, same.json()["spec"]["budget"]) == (200, 5)
    assert same.json()["algorithm"]["name"] == "bayes"
    assert "a budget of 5" in same.json()["why"]
    assert http.post("/studies", json=same.json()["spec"]).status_code == 200
    different = spec | {"objectives": {"cost": "min", "sag": "max"}}
    assert 'objectives.sag.goal was "min" and is now "max"' in refused(http.post("/studies", json=different), 409)


def test_ask_says_why_it_gave_fewer(http, study):
    http.patch(study, json={"budget": 3})
    reply = http.post(f"{study}/ask", json={"count": 5}).json()
    assert (len(reply["trials"]), reply["state"], reply["retry_after"]) == (3, "running", 1)
    told = http.post(f"{study}/tell", json=results(reply["trials"]) | {"ask": {}}).json()
    assert (told["trials"], told["state"], told["reason"]) == ([], "finished", "budget")
    assert http.patch(study, json={"budget": 4, "paused": True}).json()["state"] == "paused"
    assert ask(http, study) == []
    assert http.patch(study, json={"workers": 2}).json()["state"] == "paused"
    http.patch(study, json={"paused": False})
    assert len(http.post(f"{study}/ask").json()["trials"]) == 1


def test_an_idempotency_key_repeats_the_reply(http, study):
    def post(route, key, body):
        return http.post(f"{study}/{route}", json=body, headers={"Idempotency-Key": key})

    with ThreadPoolExecutor(6) as threads:
        (asked,) = set(threads.map(lambda _: post("ask", "a", {"count": 2}).text, range(6)))
    body = results(httpx.Response(200, text=asked).json()["trials"]) | {"ask": {"count": 3}}
    assert post("tell", "b", body).json() == post("tell", "b", body).json()
    design = {"params": [{"h": 1, "w": 1}]}
    assert [post("enqueue", key, design).json()["results"][0]["status"] for key in "ccd"] == [
        *("queued", "queued", "duplicate")
    ]
    assert "Idempotency-Key: was used before" in refused(post("ask", "a", {"count": 3}), 422)
    counts = http.get(study).json()["counts"]
    assert (counts["complete"], counts["pending"], counts["queued"]) == (2, 3, 1)


@pytest.mark.parametrize(
    ("method", "path", "content", "status", "detail"),
    [
        ("POST", "/ask", '{"cuont": 2}', 422, 'cuont: unknown field; did you mean "count"?'),
        ("POST", "/ask", '{"count": 10001}', 422, "count: got 10001, expected at most 10000"),
        ("POST", "/ask", '{"lease_seconds": NaN}', 422, "lease_seconds: got NaN, expected a finite number"),
        ("POST", "/ask", "[1]", 422, "body: got [1], expected a table of names and values"),
        ("POST", "/ask", "count=2", 400, 'body: got "count=2", expected JSON'),
        ("POST", "/ask", '{"worker": "\\ud800"}', 400, "expected JSON"),
        ("POST", "/ask", b'{"worker": "\xff"}', 400, "expected JSON in UTF-8"),
        ("POST", "/tell", "", 422, "body: missing"),
        ("POST", "/tell", '{"results": [{"id": "0-x"}]}', 422, 'results[0]: got neither "values" nor "error"'),
        ("POST", "/tell", '{"results": [{"id": "²", "error": "x"}]}', 422, 'results[0].id: got "²"'),
        ("POST", "/retry", '{"ids": ["7-x"]}', 422, 'ids[0]: got "7-x", expected the id of a trial'),
        ("POST", "/enqueue", '{"params": [{"h": 1, "w": 1}, {"h": 0, "w": 1}]}', 422, "params[1].h: got 0"),
        ("PATCH", "", '{"budget": -1, "paused": true}', 422, "budget: got -1, expected at least 1"),
        ("PATCH", "", '{"seed": 4}', 422, "seed: cannot be changed"),
        ("GET", "/trials?state=done", None, 422, 'state: got "done", expected'),
        ("GET", "/trials?cursor=x", None, 422, 'cursor: got "x"'),
        ("GET", "/front?fromat=csv", None, 422, 'did you mean "format"?'),
        ("GET", "/ask", None, 405, "there is no route GET"),
        ("GET", "x", None, 404, "did you mean"),
    ],
)
def test_a_wrong_request_is_explained_and_changes_nothing(http, study, method, path, content, status, detail):
    before = http.get(study).json()
    assert detail in refused(http.request(method, study + path, content=content), status)
    assert http.get(study).json() == before


def test_no_route_takes_a_command(http, name):
    spec = {"name": name, **QUICK}
    assert "evaluator: got" in refused(http.post("/studies", json=spec | {"evaluator": {"command": ["id"]}}), 422)
    assert "no evaluator named" in refused(http.post("/studies", json=spec | {"evaluator": "model.py:f"}), 422)
    assert "as zdt1 takes" in refused(http.post("/studies", json=spec | {"evaluator": "zdt1"}), 422)
    assert http.get(f"/studies/{name}").status_code == 404


def test_a_straggler_from_a_deleted_study_is_refused(http, study, name):
    old = ask(http, study)
    assert http.delete(study).status_code == 204
    refused(http.delete(study), 404)
    http.post("/studies", json={"name": name, **QUICK})
    assert ask(http, study)[0]["params"] == old[0]["params"]
    refused(http.post(f"{study}/tell", json=results(old)), 422)


def test_trials_and_a_large_front_come_in_pages(http, client, study, name):
    for count in (10_000, 50):
        trials = ask(http, study, count)
        told = [
            {"id": trial["id"], "values": {"cost": trial["number"], "sag": -trial["number"]}} for trial in trials
        ]
        http.post(f"{study}/tell", json={"results": told}).raise_for_status()
    page = http.get(f"{study}/trials", params={"limit": 3, "cursor": 10_046}).json()
    assert ([trial["number"] for trial in page["trials"]], page["next"]) == ([10_046, 10_047, 10_048], "10049")
    assert len(http.get(f"{study}/front").json()["trials"]) == 10_000
    assert [trial.number for trial in client.study(name).front()] == list(range(10_050))
    assert [trial.number for trial in client.study(name).front(2)] == [0, 10_049]
    assert len(client.study(name).trials()) == len(client.study(name).trials_csv().splitlines()) - 1 == 10_050


def test_csv_has_full_precision_and_keeps_text_as_text(http, name):
    http.post("/studies", json={"name": f"{name} größe", **MIXED})
    study = f"/studies/{name} größe"
    good, bad = ask(http, study, 2)
    values = mixed(good["params"]) | {"@cmd": "=1+1", "offset": -0.1 - 0.2}
    told = [{"id": good["id"], "values": values}, {"id": bad["id"], "error": '+a,"b"\nc'}]
    http.post(f"{study}/tell", json={"results": told}).raise_for_status()
    first, second = csv.DictReader(io.StringIO(http.get(f"{study}/trials?format=csv").text, newline=""))
    assert [float(first[f"shape[{i}]"]) for i in range(3)] == good["params"]["shape"]
    assert (float(first["mass"]), first["offset"]) == (values["mass"], "-0.30000000000000004")
    assert (first["'@cmd"], second["trial.error"], second["mass"]) == ("'=1+1", '\'+a,"b"\nc', "")


def test_replies_and_examples_match_the_openapi_document(http, server, name):
    document = httpx.get(f"{server.url}/openapi.json").json()

    def check(instance, schema):
        jsonschema.validate(instance, schema | {"components": document["components"]})

    def call(method, route, body=None):
        reply = http.request(method, route.format(name=name), json=body).raise_for_status()
        operation = document["paths"][f"/v1{route}"][method]
        check(reply.json(), operation["responses"][str(reply.status_code)]["content"]["application/json"]["schema"])
        return reply.json()

    creation = document["paths"]["/v1/studies"]["post"]["requestBody"]["content"]["application/json"]
    for example in creation["examples"].values():
        check(example["value"], creation["schema"])
    examples = {
        title: schema["examples"][0]
        for title, schema in document["components"]["schemas"].items()
        if "examples" in schema
    }
    call("post", "/studies", creation["examples"]["beam"]["value"] | {"name": name})
    call("post", "/studies/{name}/enqueue", examples["Enqueue"])
    ids = [call("post", "/studies/{name}/ask", examples["Ask"])["trials"][0]["id"] for _ in range(2)]
    call("post", "/studies/{name}/heartbeat", {"ids": ids})
    told = [result | {"id": trial_id} for result, trial_id in zip(examples["Tell"]["results"], ids, strict=True)]
    call("post", "/studies/{name}/tell", examples["Tell"] | {"results": told})
    for route in ("/studies", "/studies/{name}", "/studies/{name}/trials", "/studies/{name}/front"):
        call("get", route)
    for route in ("release", "retry", "exclude"):
        call("post", f"/studies/{{name}}/{route}", {"ids": ids})
    assert call("patch", "/studies/{name}", examples["Changes"])["spec"]["budget"] == 5000
    assert "swagger" in httpx.get(f"{server.url}/docs").text


def test_the_status_warns_of_a_value_that_looks_like_a_penalty(client, name):
    study = client.create_study(name, **QUICK)
    *ordinary, last = study.ask(12)
    study.tell_many((trial, {"cost": 1 + trial.number, "sag": 20 - trial.number}) for trial in ordinary)
    assert study.status().warnings == []
    study.tell(last, {"cost": 0.5, "sag": 1e20})
    assert "penalty" in study.status().warnings[0]
