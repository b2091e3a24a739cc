"""An evaluator's `queue` table, and the three Slurm commands that carry it out.

They are called directly, since neither library does what a restart needs. PSI/J 0.9 finds a job only by an id that
may never have been recorded, takes pre-emption for failure, and fails every job when a few polls in a row do.
submitit 1.5 pickles its work, and follows jobs with `sacct`, which needs a database that a cluster may not have.
"""

import os
import re
import shlex
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from paretod_client.errors import ParetodError
from paretod_client.wrapper.process import environment_without_secrets
from paretod_common.errors import invalid, quote, suggest, unexpected, within

LOG = "slurm.log"

_ANSWER_SECONDS = 30
_COUNTS = {"cores": "--cpus-per-task", "minutes": "--time"}
_FIELDS = ("system", *_COUNTS, "options")
_OPTION = re.compile(r"(--[a-z][a-z-]*)(=[^\0\n]*)?")
_RESERVED = re.compile(r"--(array|chdir|clusters?|error|job-name|output|requeue|test-only|wait|wrap)")
_LISTED = re.compile(r"/([^/\n]+)\|(\d+)\|(\w+)\|([^|\n]*)\|([^|\n]*)$", re.M)
_ENDED = re.compile(r"BOOT_FAIL|CANCELLED|COMPLETED|DEADLINE|FAILED|NODE_FAIL|OUT_OF_MEMORY|PREEMPTED|TIMEOUT")
_PASSING = re.compile(
    r"(Max|Grp)Submit|temporarily|try again|Unable to contact|timed out|Zero Bytes|standby mode|Connection re"
    r"|Communication \w+ failure",
    re.I,
)
_LAST_WORDS = {
    "OUT_OF_MEMORY": re.compile(r"oom.kill|exceeded (job )?memory limit", re.I),
    "TIMEOUT": re.compile(r"\* JOB .* DUE TO TIME LIMIT"),
    "CANCELLED": re.compile(r"\* JOB .* CANCELLED AT"),
}
# Ray's token, and the settings that would hide jobs from us or change what one submission is.
_NOT_PASSED_ON = re.compile(r"RAY_|SQUEUE_|SCANCEL_|SBATCH_(WAIT|ARRAY_INX|ERROR)$")
_OF_AN_ALLOCATION = re.compile(r"SLURM_(?!CONF|CLUSTERS|JWT)")


class QueueBusy(ParetodError):
    """Slurm does not answer, or takes no more jobs for now. What it was asked may have been done all the same."""


class QueueRefused(ParetodError):
    """Slurm will not take such a job, however long we wait."""


class Listed(NamedTuple):
    """A job as Slurm lists it, which it does until some minutes after its end."""

    folder: str
    """The last part of its working directory."""
    id: str
    state: str
    nodes: str
    reason: str

    @property
    def has_ended(self) -> bool:
        return bool(_ENDED.fullmatch(self.state))


def check_queue(table: Mapping[str, Any]) -> None:
    """Refuse a malformed `queue` table. The faults' paths start with "queue"."""
    with within("queue"):
        for name in table.keys() - _FIELDS:
            raise invalid(f"unknown field; {suggest(name, _FIELDS)}", name)
        if "system" not in table:
            raise invalid('missing, expected "slurm"', "system")
        if table["system"] != "slurm":
            raise unexpected(
                table["system"], '"slurm"; on another system, submit `paretod work` as a job', "system"
            )
        for name in _COUNTS.keys() & table.keys():
            if type(table[name]) is not int or table[name] < 1:
                raise unexpected(table[name], "a whole number of 1 or more", name)
        if not isinstance(options := table.get("options", []), list):
            raise unexpected(options, 'a list, such as ["--partition=long"]', "options")
        for index, option in enumerate(options):
            with within("options", index):
                _check_option(option, table)


def _check_option(option: object, table: Mapping[str, Any]) -> None:
    if not (isinstance(option, str) and (match := _OPTION.fullmatch(option))):
        raise unexpected(option, 'one long option of sbatch, such as "--partition=long" or "--exclusive"')
    if "{{" in option:
        raise invalid(f"got {quote(option)}, but options are not filled in: every trial's job has the same")
    if _RESERVED.fullmatch(match[1]):
        raise invalid(f"{match[1]} would keep paretod from following the job; leave it out")
    for name, flag in _COUNTS.items():
        if match[1] == flag and name in table:
            raise invalid(f'{flag} is what "{name}" sets; give only one of them')


def check_can_submit() -> None:
    for program in ("sbatch", "squeue", "scancel"):
        if not shutil.which(program):
            raise invalid(f'found no program "{program}"; run paretod where you submit jobs', "queue")


def submit(table: Mapping[str, Any], name: str, folder: Path, command: Sequence[str]) -> None:
    """Slurm must not requeue it, since a second start would find the first one's files."""
    counts = [f"{flag}={table[field]}" for field, flag in _COUNTS.items() if field in table]
    ours = ["--no-requeue", f"--job-name={name}", f"--chdir={folder}", f"--output={_literal(str(folder / LOG))}"]
    try:
        _call("sbatch", *counts, *table.get("options", []), "--quiet", *ours, f"--wrap=exec {shlex.join(command)}")
    except _Failed as error:
        if _PASSING.search(str(error)):
            raise
        raise QueueRefused(f"Slurm refused the job: {error}") from None


def list_jobs(name: str) -> list[Listed]:
    text = _call("squeue", *_ours(name), "--all", "--states=all", "--noheader", "--format=%Z|%i|%T|%N|%r")
    return [Listed(*fields) for fields in _LISTED.findall(text)]


def cancel(name: str, ids: Sequence[str] = ()) -> None:
    """Without `ids`, every job of that name."""
    _call("scancel", "--quiet", *(ids or _ours(name)))


def state_in(log: str) -> str | None:
    """Why Slurm ended a job, by what it wrote to the job's log. That lasts longer than its list."""
    return next((state for state, words in _LAST_WORDS.items() if words.search(log)), None)


class _Failed(QueueBusy):
    """A command ended with an error of its own."""


def _literal(path: str) -> str:
    """Slurm fills in "%j" and the like, unless a path has a backslash."""
    return path.replace("\\", "\\\\") if "\\" in path else path.replace("%", "%%")


def _ours(name: str) -> list[str]:
    return [f"--user={os.getuid()}", f"--name={name}"]


def _call(*command: str) -> str:
    try:
        done = subprocess.run(
            command,
            env=_environment(),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=_ANSWER_SECONDS,
            start_new_session=True,  # Ctrl-C is for us
        )
    except subprocess.TimeoutExpired as late:
        said = (late.stderr or b"").decode(errors="replace").strip()
        raise QueueBusy(said or f"{command[0]} gave no answer in {_ANSWER_SECONDS} s") from None
    if done.returncode:
        said = " ".join(done.stderr.split()) or f"{command[0]} exited with code {done.returncode}"
        raise (_Failed if done.returncode > 0 else QueueBusy)(said)
    return done.stdout


def _environment() -> dict[str, str]:
    """A job inherits it. If we are in a job ourselves, that one's CPUs and memory must not pass for its own."""
    is_in_job = "SLURM_JOB_ID" in os.environ
    return {
        name: value
        for name, value in environment_without_secrets().items()
        if not (_NOT_PASSED_ON.match(name) or (is_in_job and _OF_AN_ALLOCATION.match(name)))
    }
