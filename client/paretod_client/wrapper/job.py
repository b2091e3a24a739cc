"""A trial as a batch job: the folder through which it is ordered and reports, and what it runs on its node.

    python -m paretod_client.wrapper.job FOLDER

The folder is made before the job is submitted, and is its working directory, by which Slurm's list names it. So
no id has to be recorded. Where a submission is in doubt it can be repeated: only the first job to start runs.
"""

import base64
import hashlib
import json
import os
import sys
import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Self

from paretod_client.wrapper import logs, slurm
from paretod_client.wrapper.evaluator import Evaluator
from paretod_client.wrapper.folders import folder_name
from paretod_client.wrapper.progress import Point
from paretod_client.wrapper.trial import Design, run_trial

_ORDER, _STARTED, _PROGRESS, _REPORT = "order.json", "started", "progress.jsonl", "report.json"
_BYTES = "\0bytes"  # a key that no user's table can have
_LOG_BYTES = 2000
_LIMITS = {
    "TIMEOUT": "Slurm ended the job at its time limit; raise the queue's minutes",
    "OUT_OF_MEMORY": "Slurm ended the job at its memory limit; ask for more with --mem in the queue's options",
}
_LOSSES = {
    "CANCELLED": "its job was cancelled",
    "PREEMPTED": "its job was pre-empted",
    "NODE_FAIL": "its job's node failed",
    "BOOT_FAIL": "its job's node did not boot",
    "DEADLINE": "its job missed its deadline",
}


class Attempt(NamedTuple):
    """A trial, and a number that changes when it is retried."""

    trial_id: str
    number: int = 0


class JobLost(Exception):
    """A job ended with no outcome, through no fault of its design."""


class Job(NamedTuple):
    folder: Path
    attempt: Attempt
    version: str
    """The digest of its evaluator."""

    @classmethod
    def order(cls, evaluator: Path, version: str, design: Design, attempt: Attempt, wanted: list[str]) -> Self:
        """Make the folder, beside the file that `store_evaluator` wrote."""
        folder = Path(tempfile.mkdtemp(prefix=f"{folder_name(design.id)}.", dir=evaluator.parent))
        order = {"attempt": attempt, "version": version, "evaluator": evaluator.name, "wanted": wanted}
        _write(folder / _ORDER, _dumps(order | {"design": design}))
        return cls(folder, attempt, version)

    @classmethod
    def all_in(cls, parent: Path) -> list[Self]:
        orders = {path.parent: _read(path) for path in parent.glob(f"*/{_ORDER}")}
        return [cls(folder, Attempt(*order["attempt"]), order["version"]) for folder, order in orders.items()]

    @property
    def command(self) -> list[str]:
        return [sys.executable, "-P", "-m", "paretod_client.wrapper.job", str(self.folder)]

    @property
    def root(self) -> Path:
        """Where the trials' own folders are."""
        return self.folder.parents[1]

    @property
    def has_started(self) -> bool:
        return (self.folder / _STARTED).exists()

    @property
    def progress(self) -> Path:
        """It gains a line for each point, and is absent until the first."""
        return self.folder / _PROGRESS

    @property
    def has_reported(self) -> bool:
        return (self.folder / _REPORT).exists()

    def outcome(self, listed: slurm.Listed | None) -> dict[str, Any] | JobLost:
        """Once it has ended. Slurm's word comes first, since a simulator that it stops may report anything."""
        log = logs.end_of(self.folder / slurm.LOG, _LOG_BYTES).strip() if (self.folder / slurm.LOG).exists() else ""
        states = [slurm.state_in(log), listed and listed.state]
        report = _read(self.folder / _REPORT) if self.has_reported else None
        known = {"id": self.attempt.trial_id} | ({"node": listed.nodes[:300]} if listed and listed.nodes else {})
        for limit in filter(None, (_LIMITS.get(state or "") for state in states)):
            return known | self._cut_short(limit)
        for loss in filter(None, (_LOSSES.get(state or "") for state in reversed(states))):
            return JobLost(loss)
        if report is not None:
            return dict(report)
        if listed and not self.has_started:
            return known | {"error": self._why_not_started(listed, log), "retry": True}
        return JobLost(f"its job ended with no report. {log}".strip())

    def _cut_short(self, why: str) -> dict[str, str]:
        folders = self.root.glob(f"{folder_name(self.attempt.trial_id)}*")
        if (folder := max(folders, key=os.path.getmtime, default=None)) is None:
            return {"error": why}
        return {"error": "\n".join([why, *logs.tails(folder)]), "folder": str(folder)}

    def _why_not_started(self, listed: slurm.Listed, log: str) -> str:
        where = f"job {listed.id} on {listed.nodes}"
        if log:
            return f"{where} could not start paretod. Every node needs {sys.executable} with its packages\n{log}"
        return f"{where} wrote nothing to {self.root}. Give a --data-dir that every node has under the same path"


def store_evaluator(evaluator: Evaluator, parent: Path) -> Path:
    """One file for all its jobs, which keep every trial's folder for whoever takes their reports."""
    data = _dumps(vars(evaluator) | {"keep": "all", "queue": None})
    path = parent / f"evaluator-{hashlib.sha256(data).hexdigest()[:16]}.json"
    if not path.exists():
        _write(path, data)
    return path


def _dumps(value: object) -> bytes:
    return json.dumps(value, default=lambda data: {_BYTES: base64.b64encode(data).decode()}).encode()


def _read(path: Path) -> Any:
    return json.loads(
        path.read_bytes(), object_hook=lambda table: base64.b64decode(table[_BYTES]) if _BYTES in table else table
    )


def _write(path: Path, data: bytes) -> None:
    """Whole or not at all."""
    draft = path.with_suffix(".new")
    with draft.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def _append(path: Path, points: list[Point]) -> None:
    with suppress(OSError), path.open("a") as file:  # closing is what shows it to other machines on NFS
        file.writelines(f"{json.dumps(point)}\n" for point in points)


def main(folder: Path) -> None:
    order = _read(folder / _ORDER)
    evaluator = Evaluator(**_read(folder.parent / order["evaluator"]))
    with suppress(FileExistsError):
        (folder / _STARTED).mkdir()  # which only one job can do, on NFS too
        design, send = Design(*order["design"]), partial(_append, folder / _PROGRESS)
        report = run_trial(evaluator, folder.parents[1], design, order["wanted"], send=send)
        _write(folder / _REPORT, _dumps(report))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
