"""The commands that look at, and manage, studies."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from paretod_client.blocking import run
from paretod_client.cli import display, files
from paretod_client.cli.display import as_json_text, say, show
from paretod_client.cli.options import AsJson, Name, Revise, Server
from paretod_client.cli.revising import reconcile
from paretod_client.errors import ParetodError
from paretod_client.records import Status
from paretod_client.text import did_you_mean

AlgorithmName = Annotated[str | None, typer.Argument(metavar="[NAME]", help="An algorithm's name.")]
Objectives = Annotated[int, typer.Option(min=1, max=30, help="Show the defaults for this many objectives.")]

_BELOW = "\n" + " " * 12
_REVISIONS_SHOWN = 5


def create(
    file: Annotated[Path, typer.Argument(metavar="STUDY.toml")], revise: Revise = False, *, server: Server
) -> None:
    """Create a study from a study file, or revise it."""
    spec = {"name": file.stem} | files.read_document(file)
    wraps_its_own = isinstance(spec.get("evaluator"), dict)
    if wraps_its_own:
        del spec["evaluator"]
    client = server.connect()
    if (seed := reconcile(client, spec, file, revise=revise, start_over="`paretod delete`")) is not None:
        spec["seed"] = seed
    with files.blaming(file):
        status = run(client._session.call("POST", "/studies", spec))
    for warning in status["warnings"]:
        say(f"warning: {warning}")
    show(f"The study {status['name']} is {status['state']} {server.place}.")
    if wraps_its_own:
        say("Its [evaluator] was left out, since a server takes no commands. Start workers with `paretod work`.")


def list_(*, server: Server, as_json: AsJson = False) -> None:
    """List the studies."""
    studies = server.connect().studies()
    if as_json:
        print(as_json_text(studies))
    elif not studies:
        show("There are no studies yet. Make one with `paretod create STUDY.toml`.")
    else:
        rows = [
            (
                each.name,
                display.state_of(each),
                display.progress_of(each),
                each.counts.failed - each.aborted,
                each.front_size,
            )
            for each in studies
        ]
        show(display.table(("study", "state", "trials", "failed", "front"), rows))


def status(name: Name, *, server: Server, as_json: AsJson = False) -> None:
    """Show a study's state and counts."""
    now = server.connect().study(name).status()
    if as_json:
        print(as_json_text(now))
        return
    by_state = vars(now.counts) | {"failed": now.counts.failed - now.aborted, "aborted": now.aborted}
    counts = ", ".join(f"{count} {state}" for state, count in by_state.items() if count)
    facts = {
        "study": now.name,
        "state": display.state_of(now),
        "because": now.detail,
        "algorithm": f"{now.algorithm['name']}, seed {now.spec['seed']}",
        "why": now.why,
        "revision": now.revisions and _BELOW.join([str(now.revision), *_revisions(now)]),
        "changed by": _BELOW.join(
            f"{each['by']}, at {each['at'][:19]}Z: {each['what']}"
            for each in reversed(now.audit[-_REVISIONS_SHOWN:])
        ),
        "trials": display.progress_of(now) + (f" ({counts})" if counts else ""),
        "front": display.designs(now.front_size),
        "last error": _last_error(now),
        "warnings": " ".join(now.warnings),
        "bounds": _BELOW.join(display.bounds_advice(now)),
    }
    show("\n".join(f"{label:<11} {value}" for label, value in facts.items() if value))


def _revisions(now: Status) -> list[str]:
    return [
        f"{each['revision']}, after {each['trials']} trials: {change}"
        for each in reversed(now.revisions[-_REVISIONS_SHOWN:])
        for change in each["changes"]
    ]


def _last_error(now: Status) -> str | None:
    """All of it while nothing works, its first line beside results, and none once the study has finished well."""
    if now.last_error is None or now.last_error in (now.detail or ""):
        return None
    if not now.counts.complete:
        return now.last_error
    return None if now.state == "finished" else now.last_error.strip().partition("\n")[0]


def delete(
    name: Name,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
    *,
    server: Server,
) -> None:
    """Delete a study and all of its trials."""
    study = server.connect().study(name)
    if not yes and sys.stdin.isatty():
        typer.confirm(f"Delete {name} and its {study.status().counts.finished} finished trials?", abort=True)
    study.delete()
    show(f"Deleted {name}.")


def algorithms(
    name: AlgorithmName = None, objectives: Objectives = 2, as_json: AsJson = False, *, server: Server
) -> None:
    """List a server's algorithms, or show one's options."""
    session = server.connect()._session
    show_algorithms(run(session.call("GET", "/algorithms", query={"objectives": objectives})), name, as_json)


def show_algorithms(listing: dict[str, Any], name: str | None, as_json: bool) -> None:
    entries = {entry["name"]: entry for entry in listing["algorithms"] + listing["unusable"]}
    if name is not None and name not in entries:
        if ":" in name:
            raise ParetodError(f'"{name}" is not listed: one from pymoo or from a file has its class\'s options')
        raise ParetodError(f'there is no algorithm "{name}"{did_you_mean(name, entries)}')
    if as_json:
        print(as_json_text(listing if name is None else entries[name]))
    elif name is None:
        summaries = [(each, entry.get("summary", entry.get("detail"))) for each, entry in entries.items()]
        show(display.table(("algorithm", "what it does"), summaries))
        show("\n`paretod algorithms NAME` shows one's options.")
    elif "detail" in entries[name]:
        raise ParetodError(entries[name]["detail"])
    else:
        rows = [
            (option, json.dumps(schema.get("default")), _meaning(schema))
            for option, schema in entries[name]["options"].items()
        ]
        show(f"{name}: {entries[name]['summary']}\n\n{display.table(('option', 'default', 'meaning'), rows)}")


def _meaning(schema: dict[str, Any]) -> str:
    choices = f" One of {', '.join(map(str, schema['enum']))}." if "enum" in schema else ""
    return f"{schema.get('description', '')}{choices}"
