"""Makes the stored sample of a format. Once that is released it is never made again; the next has its own folder.

python -m tests.promises.sample
"""

import dataclasses
import gzip
import json
import shutil
import tarfile
import tempfile
from pathlib import Path

import pandas

from paretod.algorithms import ALGORITHMS
from paretod_client import Client
from paretod_client.tell import report_of
from paretod_service.storage.keys import FORMAT
from tests.processes import Launcher, eventually
from tests.samples import MIXED, mixed

CAMPAIGN = {
    "algorithms": ["random", {"name": "nsga2", "population": [10, 20]}],
    "problems": ["zdt1", {"name": "dtlz2", "objectives": 3}],
    "evaluations": 100,
    "checkpoints": 2,
    "front_points": 100,
}
TOKEN = "größe", "admin", ["revis*"]
_OUT = {"worker": "node7", "lease_seconds": 366 * 86_400, "renew": False}


def reading(client):
    """All that a server shows, as plain values."""
    studies = {
        status.name: {"status": status, "trials": study.trials(), "front": [trial.id for trial in study.front()]}
        for status in client.studies()
        for study in [client.study(status.name)]
    }
    for study in map(client.study, studies.keys() & {"revised", "noisy"}):
        trials = study.trials()
        studies[study.name] |= {
            "estimates": study.front(),
            "progress": [study.trial(each).progress for each in trials],
            "files": [{f.name: study.fetch_file(each, f.name).hex() for f in study.files(each)} for each in trials],
        }
    campaigns = {
        s.name: {"status": s, "runs": client.campaign(s.name).results(fronts=True)} for s in client.campaigns()
    }
    return json.loads(json.dumps({"studies": studies, "campaigns": campaigns}, default=dataclasses.asdict))


def _grow(client):
    client.create_campaign("grown", **CAMPAIGN, runs=1, indicators=["hv"]).wait()
    grown = client.create_campaign("grown", **CAMPAIGN, runs=2, indicators=["hv", "igd"], report={"digits": 4})
    grown.wait()
    fronts = pandas.DataFrame({"run": [1, 1, 2], "f1": [0, 0.5, 0.2], "f2": [1, 0.4, 0.7]})
    grown.import_fronts(fronts, algorithm="elsewhere", problem="zdt1")
    grown.wait()


def _work(study, rounds):
    for _ in range(rounds):
        study.tell_many((trial, mixed(trial.params)) for trial in study.ask(4, **_OUT))


def _steer(study):
    """Something of every kind."""
    first, *_ = study.trials()
    good, bad, passing, given_back = study.ask(4, **_OUT)
    study.tell(good, mixed(good.params) | {"note": "größe", "cpu_s": 41})
    study.tell(bad, error="no mesh")
    study.exclude(first)
    study.import_results({"params": first.params | {"height": h}, "values": mixed(first.params)} for h in (1, 50))
    study.ask(lease_seconds=0.01, renew=False, worker="node8")
    eventually(lambda: study.status().counts.queued)
    study.heartbeat(passing)
    study.tell(passing, error="no licence", retry=True)
    study.release(given_back)
    study.enqueue(first.params | {"height": 2})
    study.update(paused=True, budget=500)
    study.update(paused=False)


def _revise(study, step):
    """A bound, a threshold, a target and a conditional variable; with a trial that is aborted, and a file."""
    lost, fine = study.ask(2, **_OUT)
    for trial, residual in ((fine, 1), (fine, 0.5), (lost, 1e9)):
        study.progress(trial, step + residual, {"residual": residual})
    study.upload_file(fine, bytes(range(256)), "plots/größe.png")
    study.tell(fine, mixed(fine.params), sem={"mass": 0.25})
    variables = study.status().spec["variables"]
    variables["height"]["high"] -= 1
    variables[f"web{step}"] = {
        "type": "choice",
        "values": ["S", "M"],
        "ordered": True,
        "when": "ribs > 2",
        "was": "M",
    }
    variables["blend"] = {"type": "mixture", "size": 2, "total": 1, "was": [0.5, 0.5]}
    objectives = {"mass": {"goal": "min", "worst": 50, "target": step}, "stiffness": "max"}
    study.revise(variables=variables, objectives=objectives, constraints={"stress": {"max": 3 + step}})


def _fill(launch):
    server = launch.serve()
    client = Client(server.url)
    for name in ("auto", *ALGORITHMS):
        options = {} if name in ("auto", "random") else {"population": 8}
        study = client.create_study(
            name, **MIXED, rules=["ribs != 4"], algorithm={"name": name, **options}, budget=100
        )
        _work(study, 3)
        _steer(study)
        _work(study, 6)
        study.ask(2, **_OUT)
    for name in ("revised", "noisy"):  # with so few designs that the estimates are plain means
        fields = {"algorithm": "random", "abort": ["residual > 1e3"], "noisy": name == "noisy", "budget": 100}
        _work(study := client.create_study(name, **MIXED, **fields), 3)
        _revise(study, 1)
        study.enqueue(study.front()[0].params)
        _work(study, 1)
        study.ask(2, **_OUT)
    _work(signed := Client(server.url, client.create_token(*TOKEN)).study("revised"), 1)
    signed.update(workers=3)
    client.create_campaign("campaign", **CAMPAIGN, runs=2).wait()
    _grow(client)
    server.ctrl_c()  # which takes snapshots; what follows is in the journals alone
    client = Client((server := launch.serve()).url)
    for name in ("revised", "noisy"):
        _revise(client.study(name), 2)
    for status in client.studies():
        _work(study := client.study(status.name), 1)
        study.ask(**_OUT)
    out = (study := Client(server.url, data_dir=launch.data).study("abyss")).trials("pending")[0]
    study._async._teller.outbox.write("unsent", [report_of(out, mixed(out.params))])
    with server.valkey() as valkey:
        valkey.delete(*valkey.keys("*:receipt:*"))  # they would expire
        valkey.bgrewriteaof()
        eventually(lambda: not any(valkey.info()[f"aof_rewrite_{each}"] for each in ("in_progress", "scheduled")))
    client.study("random").update(workers=2)  # and this follows the rewritten file
    return server, client


def _anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


if __name__ == "__main__":
    (folder := Path(__file__).with_name(f"format-{FORMAT}")).mkdir()
    with Launcher(Path(tempfile.mkdtemp())) as launch:
        server, client = _fill(launch)
        (folder / "reading.json.gz").write_bytes(gzip.compress(json.dumps(reading(client)).encode(), mtime=0))
        launch.paretod("backup", folder / "backup.jsonl.gz").succeeds()
        server.kill()
        with tarfile.open(folder / "data-folder.tar.gz", "w:gz") as archive:
            for part in ("valkey/appendonlydir", "unsent", "files"):
                archive.add(launch.data / part, part, filter=_anonymous)
    shutil.rmtree(launch.folder)
