"""The commands that look at, and manage, the studies of a running server."""

import dataclasses
import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from paretod_client.blocking import Client
from paretod_client.cli import display, files
from paretod_client.cli.display import say, show
from paretod_client.errors import ParetodError
from paretod_client.records import Trials
from paretod_client.session import DEFAULT_URL
from paretod_client.text import did_you_mean

Name = Annotated[str, typer.Argument(metavar="NAME", help="The study's name.")]
Url = Annotated[str, typer.Option(envvar="PARETOD_URL", help="The server's address.")]
Token = Annotated[
    str | None,
    typer.Option(envvar="PARETOD_TOKEN", help="The server's token. The variable is safer than the flag."),
]
Format = Annotated[
    Literal["table", "csv", "json"] | None,
    typer.Option("--format", help="By default a table, or with --out what the file's name says."),
]
Out = Annotated[Path | None, typer.Option(help="Write to this file.")]
AlgorithmName = Annotated[str | None, typer.Argument(metavar="[NAME]", help="An algorithm's name.")]
Objectives = Annotated[int, typer.Option(min=1, max=30, help="Show the defaults for this many objectives.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def connect(url: str, token: str | None) -> Client:
    """A client for someone who is waiting at a terminal, and would rather hear at once that nothing is there."""
    return Client(url, token, retry_seconds=1)


def create(
    file: Annotated[Path, typer.Argument(metavar="STUDY.toml")], url: Url = DEFAULT_URL, token: Token = None
) -> None:
    """Create a study on a server from a study file."""
    spec = {"name": file.stem} | files.read_document(file)
    wraps_its_own = isinstance(spec.get("evaluator"), dict)
    if wraps_its_own:
        del spec["evaluator"]
    client = connect(url, token)
    with files.blaming(file):
        status = client._session.run(client._session.call("POST", "/studies", spec))
    show(f"The study {status['name']} is {status['state']} at {client.url}.")
    if wraps_its_own:
        say("Its [evaluator] was left out, since a server takes no commands. Start workers with `paretod work`.")


def list_studies(url: Url = DEFAULT_URL, token: Token = None, as_json: AsJson = False) -> None:
    """List the studies."""
    studies = connect(url, token).studies()
    if as_json:
        print(_json(studies))
    elif not studies:
        show("There are no studies yet. Make one with `paretod create STUDY.toml`.")
    else:
        rows = [
            (
                each.name,
                display.state_of(each),
                display.progress_of(each),
                each.counts.failed,
                each.front_size,
            )
            for each in studies
        ]
        show(display.table(("study", "state", "trials", "failed", "front"), rows))


def status(name: Name, url: Url = DEFAULT_URL, token: Token = None, as_json: AsJson = False) -> None:
    """Show a study's state and counts."""
    now = connect(url, token).study(name).status()
    if as_json:
        print(_json(now))
        return
    counts = ", ".join(f"{count} {state}" for state, count in vars(now.counts).items() if count)
    facts = {
        "study": now.name,
        "state": display.state_of(now),
        "because": now.detail,
        "algorithm": f"{now.algorithm['name']}, seed {now.spec['seed']}",
        "why": now.why,
        "trials": display.progress_of(now) + (f" ({counts})" if counts else ""),
        "front": display.designs(now.front_size),
        "last error": None if now.detail else now.last_error,
        "warnings": " ".join(now.warnings),
    }
    show("\n".join(f"{label:<11} {value}" for label, value in facts.items() if value))


def front(
    name: Name,
    limit: Annotated[int | None, typer.Option(help="Only this many, well spread.")] = None,
    form: Format = None,
    out: Out = None,
    url: Url = DEFAULT_URL,
    token: Token = None,
) -> None:
    """Show a study's trade-off front."""
    study = connect(url, token).study(name)
    if not _export(form, out, lambda: study.front_csv(limit), lambda: study.front(limit)):
        display.show_front(study.front(limit), study.status())


def trials(
    name: Name,
    state: Annotated[str | None, typer.Option(help="queued, pending, complete, failed or excluded.")] = None,
    form: Format = None,
    out: Out = None,
    url: Url = DEFAULT_URL,
    token: Token = None,
) -> None:
    """Show a study's trials."""
    study = connect(url, token).study(name)
    if not _export(form, out, lambda: study.trials_csv(state), lambda: study.trials(state)):
        found = study.trials(state)
        show(display.trial_table(found, study.status().spec, outcomes=True) if found else "No such trials.")


def delete(
    name: Name,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
    url: Url = DEFAULT_URL,
    token: Token = None,
) -> None:
    """Delete a study and all of its trials."""
    study = connect(url, token).study(name)
    if not yes and sys.stdin.isatty():
        typer.confirm(f"Delete {name} and its {study.status().counts.finished} finished trials?", abort=True)
    study.delete()
    show(f"Deleted {name}.")


def algorithms(
    name: AlgorithmName = None,
    objectives: Objectives = 2,
    as_json: AsJson = False,
    url: Url = DEFAULT_URL,
    token: Token = None,
) -> None:
    """List a server's algorithms, or show one's options."""
    session = connect(url, token)._session
    show_algorithms(
        session.run(session.call("GET", "/algorithms", query={"objectives": objectives})), name, as_json
    )


def show_algorithms(listing: dict[str, Any], name: str | None, as_json: bool) -> None:
    entries = {entry["name"]: entry for entry in listing["algorithms"] + listing["unusable"]}
    if name is not None and name not in entries:
        raise ParetodError(f'there is no algorithm "{name}"{did_you_mean(name, entries)}')
    if as_json:
        print(_json(listing if name is None else entries[name]))
    elif name is None:
        show(
            display.table(
                ("algorithm", "what it does"), [(n, e.get("summary", e.get("detail"))) for n, e in entries.items()]
            )
        )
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


def _export(form: str | None, out: Path | None, csv: Callable[[], str], records: Callable[[], Trials]) -> bool:
    """Write CSV or JSON if that is what was asked for, and say whether it was."""
    if form is None and out is not None:
        form = "json" if out.suffix.lower() == ".json" else "csv"
    if form in (None, "table"):
        if out is not None:
            raise typer.BadParameter("a file takes csv or json", param_hint="--format")
        return False
    text = csv() if form == "csv" else _json(records()) + "\n"
    if out is None:
        sys.stdout.buffer.write(text.encode())
    else:
        files.write_text(out, text)
    return True


def _json(records: Any) -> str:
    return json.dumps(records, indent=2, default=dataclasses.asdict)


COMMANDS: dict[str, Callable[..., None]] = {
    "create": create,
    "list": list_studies,
    "status": status,
    "front": front,
    "trials": trials,
    "delete": delete,
    "algorithms": algorithms,
}
