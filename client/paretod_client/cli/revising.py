"""Revisions: a study file against the study of its name, for `run` and `create`, and the command `focus`."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from paretod_client.blocking import Client, run
from paretod_client.cli import display, files
from paretod_client.cli.options import Name, Server, amounts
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


def focus(
    name: Name,
    worst: Annotated[list[str] | None, typer.Option(metavar="NAME=N", help="Nothing beyond it is of use.")] = None,
    target: Annotated[list[str] | None, typer.Option(metavar="NAME=N", help="What you hope for.")] = None,
    clear: Annotated[bool, typer.Option("--clear", help="Lift every other worst and target.")] = False,
    *,
    server: Server,
) -> None:
    """Point the search at a part of the front, by revising objectives' worst and target."""
    if not (worst or target or clear):
        raise ParetodError("give --worst or --target, as in --worst mass=5, or --clear")
    study = server.connect().study(name)
    before = study.status()
    lifted: dict[str, float | None] = dict.fromkeys(before.spec["objectives"] if clear else ())
    after = study.focus(
        worst=lifted | (amounts(worst, "--worst", "mass=5") or {}),
        target=lifted | (amounts(target, "--target", "mass=3") or {}),
    )
    if after.revision == before.revision:
        display.show("This is what the study has already.")
        return
    display.show(f"{name} is now at revision {after.revision}:{_listed(after.revisions[-1]['changes'])}")
    if after.state == "finished":
        display.say(
            f"warning: {name} is {display.state_of(after)}, so it searches on only once that limit is raised."
        )


def _listed(lines: Iterable[str]) -> str:
    return "".join(f"\n  {line}" for line in lines)
