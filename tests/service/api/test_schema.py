"""No request gets a 500, and every reply is as the OpenAPI document says."""

import copy
import json
import uuid

import httpx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from paretod_client import Client
from tests.processes import BIN, Launcher, free_port
from tests.samples import MIXED, mixed
from tests.searching import EFFORT, effort

pytestmark = pytest.mark.generated

# A rule such as low <= high is in no schema, so valid-looking data may be refused; and 4xx is no mismatch.
CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_headers_conformance"

SETTINGS = """
[[operations]]
include-method = "DELETE"
parameters = { "path.name" = "doomed" }

[[operations]]
include-path-regex = "^/v1/studies/"
exclude-method = "DELETE"
parameters = { "path.name" = "beam" }

[[operations]]
include-path-regex = "^/v1/campaigns/"
exclude-method = "DELETE"
parameters = { "path.name" = "waiting" }
"""
BRIEFLY = ["--seed", 0, "--phases", "fuzzing", "--exclude-operation-id", "get_report"]  # which takes seconds


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Its Ray never answers, so that what is created starts no work."""
    with Launcher(tmp_path_factory.mktemp("idle")) as launch:
        yield launch.serve("--ray-address", f"127.0.0.1:{free_port()}", env={"PARETOD_TOKEN": "sesame"})


def test_schemathesis_finds_no_500_and_no_mismatch(server, launch):
    client = Client(server.url, "sesame")
    client.create_study("beam", **MIXED, algorithm="nsga2", budget=40).optimize(mixed)
    client.study("beam").revise(budget=100, noisy=True, abort=["residual > 9"])
    client.create_study("doomed", **MIXED, algorithm="random")
    client.create_campaign("waiting", ["random"], ["zdt1"], runs=1)
    launch.write("schemathesis.toml", SETTINGS)
    search = BRIEFLY if EFFORT == 1 else ["--phases", "examples,coverage,fuzzing"]
    run = launch.start(
        *(BIN / "schemathesis", "run", f"{server.url}/openapi.json", "--header", "Authorization: Bearer sesame"),
        *("--checks", f"{CHECKS},response_schema_conformance", "--max-examples", 10 * EFFORT, *search),
        *(
            "--suppress-health-check",
            "all",
            "--generation-database",
            "none",
            "--request-timeout",
            120,
            "--no-color",
        ),
    )
    code = run.popen.wait()
    print(run.out)
    assert (code, "Traceback" in server.err) == (0, False), server.err[-5000:]
    assert "generated" in run.out


STUDY = MIXED | {
    "budget": 20,
    "max_seconds": 1e6,
    "stall_trials": 2,
    "objectives": {"mass": {"goal": "min", "worst": 9}, "stiffness": "max"},
    "algorithm": {"name": "nsga2", "population": 4, "mutation_probability": 0.5},
    "rules": ["ribs != 4"],
    "abort": ["residual > 9"],
}
REVISION = {
    "variables": MIXED["variables"] | {"webs": {"type": "int", "low": 1, "high": 3, "was": 2}},
    "objectives": {"mass": "min", "cpu_s": "max", "ribs": "min"},
    "constraints": {"stress": {"max": 4}},
    "noisy": True,
}
CAMPAIGN = {
    "algorithms": [{"name": "grea", "label": "G", "divisions": [3, 4], "per_problem": {"zdt1": {"population": 8}}}],
    "problems": [{"name": "zdt1", "variables": 3, "corners": {"best": [0, 0], "worst": [1, 1]}, "reference": 2}],
    "checkpoints": [10],
    "front_points": 20,
    "statistics": {"alpha": 0.1},
}
NUMBERS = [
    0,
    1,
    -1,
    2,
    0.5,
    -0.0,
    5e-324,
    1e-300,
    1e300,
    -1e300,
    1.7e308,
    2**53,
    2**63,
    10**30,
    10**400,
    float("nan"),
]
ODD = [
    *NUMBERS,
    None,
    True,
    "",
    "\0",
    "=1",
    "min",
    "x" * 9000,
    "\uffff",
    [],
    {},
    [[]],
    {"": None},
    json.loads("[" * 150 + "]" * 150),
]


def places_in(document):
    for key, value in document.items() if isinstance(document, dict) else enumerate(document):
        yield document, key
        if isinstance(value, dict | list):
            yield from places_in(value)


def spoiled(random, document):
    document = copy.deepcopy(document)
    for holder, key in random.choices([*places_in(document)], k=random.randint(0, 2)):
        holder[key] = random.choice(ODD)
    return json.dumps(document)


@effort(40)
@given(random=st.randoms(use_true_random=True))  # one draw, since the replies decide how many requests follow
def test_odd_values_within_sound_requests_get_no_500(server, random):
    """Schemathesis seldom gets past the checks that no schema can state, such as that of a trial's id."""
    name = uuid.uuid4().hex
    with httpx.Client(
        base_url=server.url, headers={"Authorization": "Bearer sesame"}, timeout=120, verify=False
    ) as http:

        def call(method, path, body=None):
            reply = http.request(method, path, content=body and spoiled(random, body))
            assert reply.status_code < 500, server.err[-3000:]
            return reply

        if call("POST", "/v1/campaigns", CAMPAIGN | {"name": name}).is_success:
            call("GET", f"/v1/campaigns/{name}/results")
            call("DELETE", f"/v1/campaigns/{name}")
        if (created := call("POST", "/v1/studies", STUDY | {"name": name})).status_code != 201:
            return
        path, values = (
            f"/v1/studies/{created.json()['name']}",
            {"mass": 1, "stiffness": 2, "stress": 3, "note": "x", "cpu_s": 4},
        )
        for trial in http.post(f"{path}/ask", json={"count": 5}).json()["trials"]:
            call("POST", f"{path}/progress", {"id": trial["id"], "step": 1, "values": {"residual": 2}})
            result = {"id": trial["id"], "values": values, "sem": {"mass": 0.1}}
            call("POST", f"{path}/tell", {"results": [result], "ask": {"lease_seconds": 9}})
            call(
                "POST", f"{path}/import", {"trials": [{"params": trial["params"] | {"ribs": 8}, "values": values}]}
            )
        call("PATCH", path, {"budget": 30, "max_seconds": 1e9, "stall_tolerance": 0.1})
        call("POST", f"{path}/compare", STUDY | REVISION | {"name": name})
        call("PATCH", path, REVISION)
        call("POST", f"{path}/retry", {"outdated": True})
        for route in ("front", "history", "recommend?weight=mass=2", "trials?format=xlsx", "trials?where=ribs<5"):
            assert call("GET", f"{path}/{route}").is_success
        call("GET", path.replace("/v1/studies", "/view"))
        call("DELETE", path)
