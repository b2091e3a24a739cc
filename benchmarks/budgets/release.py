"""The default search of the last release, which is unpacked from git and run in a process of its own."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

import platformdirs

from benchmarks.budgets.case import Case
from benchmarks.budgets.contenders import Step

COMMIT = "28602a4"

# It reads a spec and then each trial's values, and prints each trial's parameters and the time that they took.
_PROGRAM = """
import json, time
from paretod.spec import StudySpec
from paretod.study import Charter, Study
from paretod.study.results import Report

spec = StudySpec.parse(json.loads(input()))
study = Study(Charter("", 0.0, spec, spec.seed, spec.method))
for _ in range(spec.budget):
    started = time.process_time()
    (trial,) = study.ask(0, 1)
    print(json.dumps([trial.params, time.process_time() - started]), flush=True)
    values = json.loads(input())
    study.tell(0, [Report(id=trial.id, values=values, error=None if values else "failed")])
"""


def steps(case: Case, trials: int, seed: int) -> Iterator[Step]:
    spec = case.spec.model_dump() | {"budget": trials, "max_failures": trials, "seed": seed}
    env = os.environ | {"PYTHONPATH": str(_engine()), "OPENBLAS_NUM_THREADS": "1"}
    with subprocess.Popen(
        [sys.executable, "-c", _PROGRAM], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=env
    ) as study:
        assert study.stdout
        print(json.dumps(spec), file=study.stdin, flush=True)
        for _ in range(trials):
            params, seconds = json.loads(study.stdout.readline())
            print(json.dumps(values := case.simulate(params)), file=study.stdin, flush=True)
            yield Step(values, seconds)


def _engine() -> Path:
    folder = platformdirs.user_cache_path("paretod-benchmarks", ensure_exists=True) / COMMIT
    if not folder.exists():
        packed = subprocess.check_output(["git", "archive", f"{COMMIT}:engine"], cwd=Path(__file__).parents[2])
        with (
            tarfile.open(fileobj=io.BytesIO(packed)) as archive,
            tempfile.TemporaryDirectory(dir=folder.parent) as new,
        ):
            archive.extractall(Path(new, "engine"), filter="data")
            if not folder.exists():  # another run may have been quicker
                Path(new, "engine").rename(folder)
    return folder
