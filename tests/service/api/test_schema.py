"""Schemathesis: no request gets a 500, and every reply is as the OpenAPI document says."""

import pytest

from paretod_client import Client
from tests.processes import BIN, free_port
from tests.samples import MIXED, mixed
from tests.searching import EFFORT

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


@pytest.mark.generated
def test_no_500_and_no_mismatch(launch):
    # Its Ray never answers, so that what is created starts no work.
    server = launch.serve("--ray-address", f"127.0.0.1:{free_port()}", env={"PARETOD_TOKEN": "sesame"})
    client = Client(server.url, "sesame")
    client.create_study("beam", **MIXED, algorithm="nsga2", budget=40).optimize(mixed)
    client.study("beam").update(budget=100)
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
