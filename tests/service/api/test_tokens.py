"""Named tokens: what each role may call, what a pattern hides, and who is recorded."""

import json
import re

import httpx
import pytest
from fastapi.routing import iter_route_contexts

from paretod_client import Client, Conflict, InvalidRequest, NotFound, Unauthorized
from paretod_service.api import Application, build_app
from paretod_service.settings import Settings
from tests.processes import DURABLE, Launcher, eventually
from tests.samples import QUICK, beam

FULL = "s3cret-full"
ROLES = ["nobody", "reader", "worker", "admin"]

# The least role for every route. With a star, only a token for all studies will do.
LEAST = {
    "nobody": "GET /, GET /docs, GET /static/{file}, GET /healthz, GET /readyz",
    "reader": """
        GET /openapi.json, HEAD /openapi.json, GET /v1/algorithms, GET /v1/problems, GET /v1/studies,
        GET /v1/campaigns, GET S, GET S/trials, GET S/trials/{id}, GET S/trials/{id}/files,
        GET S/trials/{id}/files/{file:text}, GET S/front, GET S/history, GET S/recommend, GET S/report, GET S/plot,
        GET S/importance, GET S/effects, POST S/predict, POST S/robustness, GET C, GET C/results, GET C/report,
        GET V, GET V/designs/{number}, GET V/away, GET V/insight, POST V/predict""",
    "reader*": "GET /metrics",
    "worker": """
        POST /v1/studies, POST S/ask, POST S/tell, POST S/heartbeat, POST S/progress, POST S/release,
        POST S/compare, PUT S/trials/{id}/files/{file:text}, DELETE S/trials/{id}/files""",
    "admin": """
        PATCH S, DELETE S, POST S/retry, POST S/exclude, POST S/enqueue, POST S/import,
        POST /v1/campaigns, DELETE C, POST C/cancel, POST C/discard, POST C/import""",
    "admin*": """
        GET /v1/backup, POST /v1/restore, GET /v1/tokens, POST /v1/tokens, DELETE /v1/tokens/{name},
        POST /v1/dashboard""",
}
_SHORT = {" S": " /v1/studies/{name}", " C": " /v1/campaigns/{name}", " V": " /view/{name}"}
TABLE = {
    re.sub(" [SCV]", lambda found: _SHORT[found[0]], route.strip()): role
    for role, routes in LEAST.items()
    for route in routes.split(",")
}


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with Launcher(tmp_path_factory.mktemp("shared")) as launch:
        yield launch.serve(env={"PARETOD_TOKEN": FULL})


@pytest.fixture
def admin(shared):
    with Client(shared.url, FULL) as client:
        yield client


def call(server, token, route, name, **options):
    method, path = re.sub(r"\{.*?\}", "1", route.replace("{name}", name)).split()
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    return httpx.request(method, server.url + path, headers=headers, trust_env=False, verify=False, **options)


def test_the_table_has_every_route():
    app = build_app(Application(*[None] * len(Application._fields)), Settings())
    assert {f"{verb} {each.path}" for each in iter_route_contexts(app.routes) for verb in each.methods} == {*TABLE}


@pytest.mark.parametrize("pattern", ["*", "wing-*"])
@pytest.mark.parametrize("role", ROLES)
def test_a_role_may_call_its_routes_and_no_others(shared, admin, name, role, pattern):
    token = role != "nobody" and admin.create_token(name, role, pattern)
    for route, least in TABLE.items():
        is_allowed = ROLES.index(role) >= ROLES.index(least.rstrip("*")) and (pattern == "*" or "*" not in least)
        status = call(shared, token, route, "wing-none").status_code
        assert (status if status in (401, 403) else None) == (None if is_allowed else 403 if token else 401), route


@pytest.mark.parametrize("role", ROLES[1:])
def test_a_token_cannot_read_change_or_detect_what_is_beyond_its_pattern(shared, admin, name, role):
    secret, own = f"{name}-secret", f"{name}-secrets"
    token = admin.create_token(name, role, [own, f"{own}?"])
    campaign = {"name": secret, "algorithms": ["random"], "problems": ["zdt1"]}
    admin.create_study(own, **QUICK)

    def replies():
        named = [call(shared, token, route, secret, json={}) for route in TABLE if "{name}" in route]
        for route, spec in (("POST /v1/studies", QUICK | {"name": secret}), ("POST /v1/campaigns", campaign)):
            named.append(call(shared, token, route, "", json=spec))
        assert {reply.status_code for reply in named} == {403}
        lists = [call(shared, token, f"GET /v1/{each}", "") for each in ("studies?limit=1", "campaigns")]
        misspelt = [call(shared, token, f"GET /v1/{each}/{own}x", "") for each in ("studies", "campaigns")]
        return [(reply.status_code, reply.text) for reply in (*named, *lists, *misspelt)]

    before, study = replies(), admin.create_study(secret, **QUICK)
    admin.create_study(f"{own}zz", **QUICK)
    status = study.status()
    assert replies() == before
    assert study.status() == status
    assert [each.name for each in Client(shared.url, token).studies()] == [own]


def test_a_worker_joins_and_works_but_creates_nothing_and_every_change_names_its_token(shared, admin, launch, name):
    worker, anna = (
        Client(shared.url, admin.create_token(f"{name}-{who}", role, name))
        for who, role in (("rack", "worker"), ("anna", "admin"))
    )
    with pytest.raises(Unauthorized, match="only an admin may create it"):
        worker.create_study(name, **QUICK, budget=3)
    study = anna.create_study(name, **QUICK, budget=3)
    for evaluator in ("zdt1", "no such"):
        with pytest.raises(Conflict, match="its evaluator is null"):
            worker.create_study(name, evaluator=evaluator)
    front = worker.create_study(name, **QUICK, budget=9).optimize(beam)
    study.update(budget=5, paused=False)
    study.update(budget=5)
    admin.study(name).exclude(front[0])
    study.revise(constraints={"cost": {"max": 9}})
    study.import_results([{"params": {"h": 1, "w": w}, "values": {"cost": 1, "sag": 1}} for w in (1, 2)])
    token = {"PARETOD_TOKEN": admin.create_token(f"{name}-cli", "worker", name)}
    launch.paretod(
        "work", name, "--url", shared.url, "--", "echo", "cost = {{h}}, sag = {{w}}", env=token
    ).succeeds()
    assert [(each["by"].removeprefix(name), each["what"]) for each in study.status().audit] == [
        ("-anna", "created"),
        ("-anna", "set budget to 5"),
        ("(server token)", "excluded 1 trial"),
        ("-anna", "revised the spec"),
        ("-anna", "imported 2 trials"),
    ]
    told_by = [each.told_by and each.told_by.removeprefix(name) for each in study.trials()]
    assert told_by == ["-rack"] * 3 + [None] * 2 + ["-cli"] * 2
    assert "-anna, at 20" in launch.paretod("status", name, "--url", shared.url, env=token).succeeds().out
    study.delete()
    assert f'"DELETE /v1/studies/{name}" by {name}-anna\n' in shared.err


def test_a_token_is_stored_hashed_outlasts_a_restart_and_is_revoked_on_every_server(launch):
    redis, url = launch.redis(*DURABLE)
    made = launch.paretod("token", "create", "rack", "--role", "worker", "--studies", "wing-*", "--redis-url", url)
    token, env = made.succeeds().out.removesuffix("\n"), {"PARETOD_TOKEN": FULL}
    first, second = (launch.serve("--redis-url", url, env=env) for _ in range(2))
    assert [Client(server.url, token).studies() for server in (first, second)] == [[], []]
    listed = launch.paretod("token", "list", "--json", "--url", first.url, env=env).succeeds().out
    assert [(each["name"], each["role"], each["studies"]) for each in json.loads(listed)] == [
        ("rack", "worker", ["wing-*"])
    ]
    assert token[8:] not in str([listed, first.err, redis.hgetall("paretod:tokens")])
    launch.paretod("token", "revoke", "rack", "--url", first.url, env=env).succeeds()
    assert call(first, token, "GET /v1/studies", "").status_code == 401
    eventually(lambda: call(second, token, "GET /v1/studies", "").status_code == 401)
    redis.shutdown()
    assert call(first, token, "GET /v1/studies", "").status_code == 503  # which a worker waits out


def test_on_a_server_with_no_token_a_named_one_still_limits_its_bearer(server, client, name):
    limited = Client(server.url, client.create_token(name, "reader"))
    with pytest.raises(Unauthorized, match="read-only"):
        limited.create_study(name, **QUICK)
    client.revoke_token(name)
    with pytest.raises(Unauthorized, match="revoked"):
        limited.studies()


def test_wrong_requests_about_tokens(admin, name):
    admin.create_token(name, "reader")
    with pytest.raises(Conflict, match="revoke it first"):
        admin.create_token(name, "admin")
    with pytest.raises(NotFound, match=name):
        admin.revoke_token(f"{name}x")
    for field, arguments in {
        "name": ("(server token)", "admin"),
        "role": ("a", "root"),
        "studies": ("a", "admin", []),
        r"studies\[0\]": ("a", "admin", "wing-*,tail-*"),
    }.items():
        with pytest.raises(InvalidRequest, match=f"^{field}: got"):
            admin.create_token(*arguments)
