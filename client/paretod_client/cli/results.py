"""The commands that read a study's results, or bring in earlier ones."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from paretod_client.blocking import Study
from paretod_client.cli import display, files
from paretod_client.cli.display import as_json_text, say, show
from paretod_client.cli.options import AsJson, Name, Server, amounts
from paretod_client.errors import ParetodError

Limit = Annotated[int | None, typer.Option(help="Only this many, well spread.")]
State = Annotated[str | None, typer.Option(help="queued, pending, complete, failed or excluded.")]
Points = Annotated[int, typer.Option(help="At most this many, evenly spaced.")]
Where = Annotated[
    list[str] | None, typer.Option(metavar="LIMIT", help="Such as 'mass<=3' or steel=S355. Repeat it for several.")
]


@dataclass
class Wishes:
    weight: Annotated[
        list[str] | None, typer.Option(metavar="NAME=N", help="An objective's weight; by default 1.")
    ] = None
    target: Annotated[list[str] | None, typer.Option(metavar="NAME=N", help="One for every objective.")] = None
    where: Where = None

    def arguments(self) -> dict[str, Any]:
        """For a study's `recommend` and `report`."""
        weights, target = amounts(self.weight, "--weight", "cost=2"), amounts(self.target, "--target", "cost=2")
        return {"weights": weights, "target": target, "limits": self.where}


@dataclass
class Output:
    form: Annotated[
        Literal["table", "csv", "xlsx", "json"] | None,
        typer.Option("--format", help="By default a table, or with --out what the file's name says."),
    ] = None
    out: Annotated[Path | None, typer.Option(help="Write to this file.")] = None

    def kind(self) -> str:
        if self.out is None:
            if self.form == "xlsx" and sys.stdout.isatty():
                raise typer.BadParameter("xlsx needs --out", param_hint="--format")
            return self.form or "table"
        if self.form == "table":
            raise typer.BadParameter("a file takes csv, xlsx or json", param_hint="--format")
        return self.form or {".json": "json", ".xlsx": "xlsx"}.get(self.out.suffix.lower(), "csv")

    def write(self, study: Study, what: Literal["front", "trials"], *arguments: Any, **keywords: Any) -> None:
        """Export what `study.front` or `study.trials` gives for these arguments."""
        if (kind := self.kind()) == "json":
            content = as_json_text(getattr(study, what)(*arguments, **keywords)) + "\n"
        else:
            content = getattr(study, f"{what}_{kind}")(*arguments, **keywords)
        if self.out is None:
            sys.stdout.buffer.write(content.encode() if isinstance(content, str) else content)
        else:
            files.write_file(self.out, content)


def front(name: Name, limit: Limit = None, where: Where = None, *, output: Output, server: Server) -> None:
    """Show a study's trade-off front."""
    study = server.connect().study(name)
    if output.kind() == "table":
        display.show_front(study.front(limit, limits=where), study.status(), is_limited=bool(where))
    else:
        output.write(study, "front", limit, limits=where)


def trials(name: Name, state: State = None, where: Where = None, *, output: Output, server: Server) -> None:
    """Show a study's trials."""
    study = server.connect().study(name)
    if output.kind() == "table":
        found = study.trials(state, limits=where)
        show(display.trial_table(found, study.status().spec, outcomes=True) if found else "No such trials.")
    else:
        output.write(study, "trials", state, limits=where)


def history(name: Name, points: Points = 20, as_json: AsJson = False, *, server: Server) -> None:
    """Show how a study's hypervolume has grown."""
    grown = server.connect().study(name).history(points)
    if as_json:
        print(as_json_text(grown))
    elif grown.reference is None:
        show("There is no hypervolume yet, since no trial is feasible.")
    else:
        corner = ", ".join(f"{name} = {value:.6g}" for name, value in grown.reference.items())
        show(display.table(("trials", "hypervolume"), zip(grown.trials, grown.hypervolumes, strict=True)))
        show(f"It is {'measured' if grown.exact else 'estimated'} from {corner}.")
        if error := max(grown.standard_errors, default=0):
            show(f"Its standard error is at most {error:.2g}.")


def recommend(name: Name, wishes: Wishes, as_json: AsJson = False, *, server: Server) -> None:
    """Pick one design: the front's knee, or the best under weights, limits or a target."""
    study = server.connect().study(name)
    recommendation = study.recommend(**wishes.arguments())
    if as_json:
        print(as_json_text(recommendation))
    if recommendation.trial is None:
        raise ParetodError(f"there is no design to recommend. {recommendation.reason}")
    if not as_json:
        display.show_recommendation(recommendation.trial, recommendation, study.status())


def report(
    name: Name,
    out: Annotated[Path | None, typer.Option(help="[default: NAME.html]")] = None,
    *,
    wishes: Wishes,
    server: Server,
) -> None:
    """Write a study as one HTML file, which needs no server. It picks a design as `recommend` does."""
    page = server.connect().study(name).report(**wishes.arguments())
    files.write_file(out := out or Path(f"{name}.html"), page)
    show(f"The report is {out}.")


def import_(
    name: Name,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV, xlsx or JSON.")],
    sheet: Annotated[str | None, typer.Option(help="A workbook's, if several have the study's columns.")] = None,
    decimal: Annotated[
        Literal["point", "comma"] | None, typer.Option(help="If the file's numbers leave it open.")
    ] = None,
    *,
    server: Server,
) -> None:
    """Add earlier results to a study, at no cost to its budget."""
    show(import_into(server.connect().study(name), file, sheet, decimal))


def import_into(
    study: Study, file: Path, sheet: str | None = None, decimal: Literal["point", "comma"] | None = None
) -> str:
    """Import a file, print its warnings, and return a line that sums it up."""
    with files.blaming(file, prefix="nothing was imported. "):
        done = study.import_results(file, sheet=sheet, decimal=decimal)
    for warning in done.warnings:
        say(f"warning: {warning}")
    known = f" The study had {done.duplicates} already." if done.duplicates else ""
    return f"Imported {done.imported} {'trial' if done.imported == 1 else 'trials'} from {file}.{known}"
