"""Every algorithm behind the service, and those that other packages add."""

import asyncio
import json

import httpx
import pytest

from paretod.algorithms import ALGORITHMS
from paretod_client import AsyncClient, Client, InvalidRequest
from tests.processes import free_port
from tests.samples import BEAM, MIXED, beam, mixed

BUDGET, WORKERS = 400, 32


@pytest.mark.long
def test_each_finishes_a_mixed_study_with_32_workers_across_a_restart(launch):
    port = free_port()
    servers = [launch.serve(port=port)]
    halfway, restarted, designs = asyncio.Barrier(len(ALGORITHMS) + 1), asyncio.Event(), {}

    async def optimize(name):
        seen = designs[name] = []

        async def simulate(params):
            seen.append(json.dumps(params))
            if (place := len(seen)) == BUDGET // 2 + WORKERS:  # now all of this study's workers hold a trial
                await halfway.wait()
            if place > BUDGET // 2:
                await restarted.wait()
            await asyncio.sleep(hash(params["height"]) % 20 / 1000)
            return mixed(params)

        async with AsyncClient(servers[0].url, retry_seconds=180, timeout=180) as client:
            algorithm = {"name": name} | ({} if name in ("abyss", "random") else {"population": 40})
            algorithm |= {"screened_trials": 100} if name == "bayes" else {}
            study = await client.create_study(name, **MIXED, algorithm=algorithm, budget=BUDGET, workers=WORKERS)
            return await study.optimize(simulate), await study.status()

    async def restart():
        await halfway.wait()
        servers[0].kill()
        restarted.set()
        servers.append(await asyncio.to_thread(launch.serve, port=port))

    async def main():
        return await asyncio.gather(*map(optimize, ALGORITHMS), restart())

    for name, (front, status) in zip(ALGORITHMS, asyncio.run(main()), strict=False):
        assert (status.state, status.counts.complete, status.warnings) == ("finished", BUDGET, []), name
        assert len(set(designs[name])) == len(designs[name]) == BUDGET, name
        assert front, name
        assert all(trial.values["stress"] <= 3 for trial in front), name


def test_the_listed_defaults_are_those_that_a_study_gets(http, client, name):
    listing = http.get("/algorithms", params={"objectives": 3}).json()
    assert [entry["name"] for entry in listing["algorithms"]] == ["auto", *ALGORITHMS]
    for entry in listing["algorithms"]:
        spec = BEAM | {"objectives": dict.fromkeys("abc", "min"), "algorithm": entry["name"]}
        chosen = client.create_study(f"{name}-{entry['name']}", **spec).status().algorithm
        listed = {option: schema["default"] for option, schema in entry["options"].items()}
        assert listed == {option: value for option, value in chosen.items() if option != "name"}
        assert chosen.get("normalise", True)
        assert all(schema["description"] for schema in entry["options"].values())
    problems = {entry["name"]: entry for entry in http.get("/problems").json()["problems"]}
    assert "position" in problems["wfg4"]["options"]


def test_a_screened_study_keeps_its_rules_with_many_workers(client, name):
    algorithm = {"name": "nsga2", "screening": True}
    with pytest.raises(InvalidRequest, match="rules: no design was found"):
        client.create_study(name, **BEAM, rules=["h > 3 * w + 3"])
    study = client.create_study(name, **BEAM, algorithm=algorithm, rules=["h <= w"], budget=30)
    front = study.optimize(beam, workers=4)
    assert [trial.params["h"] <= trial.params["w"] for trial in study.trials("complete")] == [True] * 30
    assert len(front) > 15


def test_what_depends_on_the_budget_is_fixed_at_creation(client, name):
    study = client.create_study(name, **BEAM, algorithm="nsga3-ep", budget=700)
    assert study.update(budget=9000).algorithm["horizon"] == 700


@pytest.mark.parametrize(
    ("algorithm", "message"),
    [
        ({"name": "grea", "divisons": 9}, 'algorithm.divisons: unknown field; did you mean "divisions"'),
        ({"name": "moead", "variation": "pso"}, 'algorithm.variation: got "pso", expected .*sbx'),
        ({"name": "epsilon-moea", "epsilon": [1, 2, 3]}, "algorithm.epsilon: .* one for each objective"),
        ({"name": "spea2-sbs", "segment_rate": 2}, "algorithm.segment_rate: got 2, expected at most 1"),
    ],
)
def test_wrong_options_are_named(client, name, algorithm, message):
    with pytest.raises(InvalidRequest, match=message):
        client.create_study(name, **BEAM, algorithm=algorithm)


def test_the_command_lists_them_with_a_server_or_without(launch, server):
    local = launch.paretod("algorithms").succeeds().out
    assert local == launch.paretod("algorithms", "--url", server.url).succeeds().out
    assert {line.split()[0] for line in local.splitlines() if line} >= set(ALGORITHMS)
    assert "divisions              15" in launch.paretod("algorithms", "grea", "--objectives", 3).succeeds().out
    assert 'did you mean "grea"' in launch.paretod("algorithms", "gera").fails()
    assert "is not listed" in launch.paretod("algorithms", "pymoo:rvea").fails()


PLUGIN = '''
import numpy as np
from paretod.extending import Generational, PopulationOptions

class Options(PopulationOptions):
    favourite: int = 0

class Lexical(Generational):
    """Cares for one objective only."""

    options_type = Options

    def select(self, candidates):
        return np.argsort(candidates.f[:, self.options.favourite])[: self.options.population]
'''


def test_another_package_adds_an_algorithm(launch):
    launch.write("site/lexical.py", PLUGIN)
    launch.write("site/lexical-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: lexical\nVersion: 1")
    launch.write(
        "site/lexical-1.dist-info/entry_points.txt",
        "[paretod.algorithms]\nlexical = lexical:Lexical\nbroken = lexical:np\nnsga2 = lexical:Lexical",
    )
    server = launch.serve(env={"PYTHONPATH": str(launch.folder / "site")})
    listing = httpx.get(f"{server.url}/v1/algorithms").json()
    summaries = {entry["name"]: entry["summary"] for entry in listing["algorithms"]}
    assert summaries["lexical"] == "Cares for one objective only." != summaries["nsga2"]
    assert "expected a subclass" in listing["unusable"][0]["detail"]

    algorithm = {"name": "lexical", "favourite": 1, "population": 10}
    study = Client(server.url).create_study("s", **BEAM, algorithm=algorithm, budget=200)
    study.optimize(beam)
    assert sorted(trial.params["h"] for trial in study.trials()[-20:])[5] > 4
