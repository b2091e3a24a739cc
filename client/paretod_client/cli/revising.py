"""A study file against the study of its name, for `run` and `create`."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from paretod_client.blocking import Client, run
from paretod_client.cli import display, files
from paretod_client.errors import NotFound, ParetodError


def reconcile(client: Client, spec: Mapping[str, Any], file: Path, *, revise: bool, start_over: str) -> int | None:
    """Refuse a spec that differs from its study's, or revise the study. Returns the study's seed, if it exists.

    Creating would not tell, since it joins a study that had this spec at any time.
    """
    study = client.study(str(spec["name"]))
    try:
        with files.blaming(file):
            found = run(study._async._call("POST", "/compare", spec))
    except NotFound:
        return None
    differs = f"{file} differs from the study {study.name}, which is unchanged:{_listed(found['differences'])}"
    if found["patch"] is None:
        advice = f"Give this one another name, or delete the old one and its results with {start_over}."
        raise ParetodError(f"{differs}\nA revision cannot change the seed or the evaluator's name. {advice}")
    if found["differences"] and not revise:
        raise ParetodError(f"{differs}\nTo apply that and keep every result, add --revise.")
    before = study.status()
    if revise:
        old = {trial.id for trial in study.front()}
        with files.blaming(file, prefix="nothing was changed. "):
            after = study.revise(**found["patch"])
        if after.revision > before.revision:
            changes = _listed(after.revisions[-1]["changes"])
            display.say(f"{study.name} is now at revision {after.revision}:{changes}")
            new = {trial.id for trial in study.front()}
            moves = f"{len(old - new)} left it, and {len(new - old)} joined it"
            display.say(f"Its front had {display.designs(len(old))} and now has {len(new)}: {moves}.")
    return int(before.spec["seed"])


def _listed(lines: Iterable[str]) -> str:
    return "".join(f"\n  {line}" for line in lines)
