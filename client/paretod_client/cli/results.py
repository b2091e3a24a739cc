"""The commands that read a study's results from a running server, or bring in earlier ones."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal

import typer

from paretod_client.blocking import Study
from paretod_client.cli import display, files
from paretod_client.cli.display import as_json_text, say, show
from paretod_client.cli.remote import AsJson, Name, Token, Url, amounts, connect
from paretod_client.errors import ParetodError
from paretod_client.session import DEFAULT_URL

Format = Annotated[
    Literal["table", "csv", "xlsx", "json"] | None,
    typer.Option("--format", help="By default a table, or with --out what the file's name says."),
]
Out = Annotated[Path | None, typer.Option(help="Write to this file.")]
Where = Annotated[
    list[str] | None, typer.Option(metavar="LIMIT", help="Such as 'mass<=3' or steel=S355. Repeat it for several.")
]


def front(
    name: Name,
    limit: Annotated[int | None, typer.Option(help="Only this many, well spread.")] = None,
    where: Where = None,
    form: Format = None,
    out: Out = None,
    url: Url = DEFAULT_URL,
    token: Token = None,
) -> None:
    """Show a study's trade-off front."""
    study = connect(url, token).study(name)
    if kind := form_of(form, out):
        _deliver(front_as(kind, study, limit, where), out)
    else:
        display.show_front(study.front(limit, limits=where), study.status(), is_limited=bool(where))


def trials(
    name: Name,
    state: Annotated[str | None, typer.Option(help="queued, pending, complete, failed or excluded.")] = None,
    where: Where = None,
    form: Format = None,
    out: Out = None,
    url: Url = DEFAULT_URL,
    token: Token = None,
) -> None:
    """Show a study's trials."""
    study, kind = connect(url, token).study(name), form_of(form, out)
    if kind in ("csv", "xlsx"):
        _deliver((study.trials_csv if kind == "csv" else study.trials_xlsx)(state, limits=where), out)
        return
    found = study.trials(state, limits=where)
    if kind:
        _deliver(as_json_text(found) + "\n", out)
    else:
        show(display.trial_table(found, study.status().spec, outcomes=True) if found else "No such trials.")


def history(
    name: Name,
    points: Annotated[int, typer.Option(help="At most this many, evenly spaced.")] = 20,
    as_json: AsJson = False,
    url: Url = DEFAULT_URL,
    token: Token = None,
) -> None:
    """Show how a study's hypervolume has grown."""
    grown = connect(url, token).study(name).history(points)
    if as_json:
        print(as_json_text(grown))
    elif grown.reference is None:
        show("There is no hypervolume yet, since no trial is feasible.")
    else:
        corner = ", ".join(f"{name} = {value:.6g}" for name, value in grown.reference.items())
        show(display.table(("trials", "hypervolume"), zip(grown.trials, grown.hypervolumes, strict=True)))
        show(f"It is {'measured' if grown.exact else 'estimated'} from {corner}.")


def recommend(
    name: Name,
    weight: Annotated[
        list[str] | None, typer.Option(metavar="NAME=N", help="An objective's weight; by default 1.")
    ] = None,
    target: Annotated[list[str] | None, typer.Option(metavar="NAME=N", help="One for every objective.")] = None,
    where: Where = None,
    as_json: AsJson = False,
    url: Url = DEFAULT_URL,
    token: Token = None,
) -> None:
    """Pick one design: the front's knee, or the best under weights, limits or a target."""
    study = connect(url, token).study(name)
    weights, aim = amounts(weight, "--weight", "cost=2"), amounts(target, "--target", "cost=2")
    advice = study.recommend(weights=weights, target=aim, limits=where)
    if as_json:
        print(as_json_text(advice))
    if advice.trial is None:
        raise ParetodError(f"there is no design to recommend. {advice.reason}")
    if not as_json:
        display.show_recommendation(advice.trial, advice, study.status())


def report(
    name: Name,
    out: Annotated[Path | None, typer.Option(help="[default: NAME.html]")] = None,
    url: Url = DEFAULT_URL,
    token: Token = None,
) -> None:
    """Write a study as one HTML file, which needs no server."""
    page = connect(url, token).study(name).report()
    files.write_file(out := out or Path(f"{name}.html"), page)
    show(f"The report is {out}.")


def import_file(
    name: Name,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV, xlsx or JSON.")],
    sheet: Annotated[str | None, typer.Option(help="A workbook's, if several have the study's columns.")] = None,
    decimal: Annotated[
        Literal["point", "comma"] | None, typer.Option(help="If the file's numbers leave it open.")
    ] = None,
    url: Url = DEFAULT_URL,
    token: Token = None,
) -> None:
    """Add earlier results to a study, at no cost to its budget."""
    show(bring_in(connect(url, token).study(name), file, sheet, decimal))


def bring_in(
    study: Study, file: Path, sheet: str | None = None, decimal: Literal["point", "comma"] | None = None
) -> str:
    """Returns what to tell the user."""
    with files.blaming(file, prefix="nothing was imported. "):
        done = study.import_results(file, sheet=sheet, decimal=decimal)
    for warning in done.warnings:
        say(f"warning: {warning}")
    known = f" The study had {done.duplicates} already." if done.duplicates else ""
    return f"Imported {done.imported} {'trial' if done.imported == 1 else 'trials'} from {file}.{known}"


def form_of(form: str | None, out: Path | None) -> str | None:
    """None for a table."""
    if out is None:
        if form == "xlsx" and sys.stdout.isatty():
            raise typer.BadParameter("xlsx needs --out", param_hint="--format")
        return None if form == "table" else form
    if form == "table":
        raise typer.BadParameter("a file takes csv, xlsx or json", param_hint="--format")
    return form or {".json": "json", ".xlsx": "xlsx"}.get(out.suffix.lower(), "csv")


def front_as(
    form: str | None, study: Study, limit: int | None = None, where: list[str] | None = None
) -> str | bytes:
    if form == "json":
        return as_json_text(study.front(limit, limits=where)) + "\n"
    return (study.front_xlsx if form == "xlsx" else study.front_csv)(limit, limits=where)


def _deliver(content: str | bytes, out: Path | None) -> None:
    if out is None:
        sys.stdout.buffer.write(content.encode() if isinstance(content, str) else content)
    else:
        files.write_file(out, content)


COMMANDS: dict[str, Callable[..., None]] = {
    "front": front,
    "trials": trials,
    "history": history,
    "recommend": recommend,
    "report": report,
    "import": import_file,
}
