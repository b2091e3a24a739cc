"""`paretod campaign`, given a server."""

import dataclasses
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

import typer

from paretod_client.blocking import Campaign, Client, run
from paretod_client.cli import display, files
from paretod_client.cli.display import say, show
from paretod_client.cli.options import Server
from paretod_client.cli.progress import follow, interruptible
from paretod_client.errors import NotFound, ParetodError
from paretod_client.records import CampaignStatus, RunTable
from paretod_common.digests import digest_of

Fresh = Annotated[bool, typer.Option("--fresh", help="Delete the campaign of this name, and start over.")]
Action = Literal["run", "detach", "status", "fetch", "cancel", "discard", "csv", "delete"]

_OTHERWISE = " --discard, with --algorithm or --problem, removes only those results."
_WATCHER_RETRY_SECONDS = 600  # so that it outlasts a restart of its server


@dataclasses.dataclass
class Options:
    target: Annotated[
        str, typer.Argument(metavar="CAMPAIGN.toml", help="A campaign's file, or the name of one that exists.")
    ]
    out: Annotated[Path | None, typer.Option(metavar="FOLDER", help="For the report. [default: NAME-report]")] = (
        None
    )
    fresh: Fresh = False
    detach: Annotated[bool, typer.Option("--detach", help="Start it on a server, and do not wait.")] = False
    status: Annotated[bool, typer.Option("--status", help="Only print its status, as JSON.")] = False
    fetch: Annotated[bool, typer.Option("--fetch", help="Only write the report on the runs so far.")] = False
    cancel: Annotated[bool, typer.Option("--cancel", help="Stop it, and keep the runs so far.")] = False
    delete: Annotated[bool, typer.Option("--delete", help="Remove it with its results.")] = False
    fronts: Annotated[
        list[Path] | None, typer.Option("--import", metavar="FILE", help="Add another framework's table of fronts.")
    ] = None
    csv: Annotated[RunTable | None, typer.Option(help="Only print this table of results.")] = None
    discard: Annotated[
        bool, typer.Option("--discard", help="Only remove the results of --algorithm or --problem.")
    ] = False
    algorithm: Annotated[str | None, typer.Option(metavar="LABEL", help="For --csv, --discard or --import.")] = None
    problem: Annotated[str | None, typer.Option(metavar="LABEL", help="For --csv, --discard or --import.")] = None

    def job(self) -> "Job":
        chosen = [action for action in get_args(Action) if vars(self).get(action)]
        if len(chosen) > 1 or (self.fresh and chosen not in ([], ["detach"])):
            raise ParetodError(f"--{chosen[0]} cannot go with --{[*chosen, 'fresh'][1]}")
        action: Action = chosen[0] if chosen else "run"
        labels = {name: label for name in ("algorithm", "problem") if (label := vars(self)[name]) is not None}
        if self.fronts and action not in ("run", "detach"):
            raise ParetodError(f"--{action} cannot go with --import")
        if labels and not (self.fronts or action in ("csv", "discard")):
            raise ParetodError(f"--{min(labels)} is for --csv, --discard and --import")
        if action == "discard" and not labels:
            raise ParetodError("--discard needs --algorithm, --problem or both; --delete removes everything")
        path = Path(self.target)
        is_file = path.is_file() or path.suffix.lower() in (".toml", ".json") or self.fresh or self.detach
        spec = {"name": path.stem} | files.read_document(path) if is_file else None
        name = str(spec["name"]) if spec else self.target
        folder = self.out or Path(re.sub(r"[^\w-]", "_", name) + "-report")
        if action in ("run", "fetch"):
            files.check_writable_folder(folder)
        return Job(name, action, folder, path, spec, self.fresh, self.fronts or [], self.csv or "runs", labels)


def campaign(options: Options, server: Server) -> None:
    """Compare algorithms over problems and seeds, and write a report. Run it again to carry on."""
    options.job().carry_out_at(server)


@dataclasses.dataclass
class Job:
    """What one command is to do with a campaign."""

    name: str
    action: Action
    out: Path
    path: Path
    spec: dict[str, Any] | None
    """None if the campaign was given by its name."""
    fresh: bool
    fronts: list[Path] = dataclasses.field(default_factory=list)
    table: RunTable = "runs"
    labels: dict[str, Any] = dataclasses.field(default_factory=dict)
    """Of the `algorithm` and the `problem` that it is about, if any."""

    @property
    def submits(self) -> bool:
        return self.spec is not None and self.action in ("run", "detach")

    def carry_out_at(self, server: Server) -> None:
        self.carry_out(server.connect(), server.connect(_WATCHER_RETRY_SECONDS))

    def carry_out(self, client: Client, watcher: Client | None = None, *, own_server: bool = False) -> None:
        """`watcher` takes over once the server has answered."""
        now = self._submit(client) if self.submits else client.campaign(self.name).status()
        campaign = (watcher or client).campaign(self.name)
        for file in self.fronts:
            self._import(campaign, file)
            now = campaign.status()
        match self.action:
            case "status":
                print(display.as_json_text(now))
            case "detach":
                show(_summary(now))
            case "cancel":
                show(_summary(campaign.cancel()))
            case "discard":
                show(_summary(campaign.discard(**self.labels)))
            case "csv":
                sys.stdout.write(campaign.results_csv(self.table, **self.labels))
            case "delete":
                campaign.delete()
                show(f"Deleted {self.name}.")
            case "fetch":
                self._save(campaign, now)
            case _:
                note = display.STOPPING if own_server else "The campaign goes on at the server; --cancel stops it."
                self._conclude(campaign, follow(campaign.status, lambda now: now.state != "running", note))

    def write(self, campaign: Campaign, now: CampaignStatus) -> str:
        """Write what the runs have come to, and say where it is."""
        say("Writing the report.")
        unsent = None if self.submits or self.spec is None else self.spec.get("report")
        if not isinstance(unsent, dict | None):
            raise ParetodError(f"{self.path}: report must be a table of options")
        campaign.save_report(self.out, options=unsent)
        return f"The report is {self.out / 'report.html'}."

    def _submit(self, client: Client) -> CampaignStatus:
        if self.fresh:
            with suppress(NotFound):
                client.campaign(self.name).delete()
            self.fresh = False
        with files.creating_from(self.path, _OTHERWISE):
            status = run(client._create_campaign(**self.spec or {}))
        for name, version in status.plug_ins.items():
            if (file := self.path.parent / name.rpartition(":")[0]).is_file() and digest_of(
                file.read_bytes()
            ) not in version:
                say(f"warning: the server runs its own copy of {name}, which differs from {file}.")
        return status

    def _import(self, campaign: Campaign, file: Path) -> None:
        with files.blaming(file, prefix="nothing was imported. "):
            done = campaign.import_fronts(file, **self.labels)
        for warning in done.warnings:
            say(f"warning: {warning}")
        known = f" The campaign had {done.duplicates} already." if done.duplicates else ""
        say(f"Imported {done.imported} {'run' if done.imported == 1 else 'runs'} from {file}.{known}")

    def _conclude(self, campaign: Campaign, now: CampaignStatus) -> None:
        if now.state == "cancelled":
            why = "" if now.detail == "requested" else f" {now.detail}"
            raise ParetodError(f"{_summary(now)}{why}\nIts file carries it on, and --fetch reports on it as it is.")
        if not now.counts.complete:
            raise ParetodError(f"every run failed. The last one {now.last_error}")
        self._save(campaign, now)

    def _save(self, campaign: Campaign, now: CampaignStatus) -> None:
        with interruptible(display.STOPPING):
            show(f"{_summary(now)} {self.write(campaign, now)}")
        if now.counts.failed:
            say(f"warning: the campaign's file tries its failed runs again. The last one {now.last_error}")


def _summary(status: CampaignStatus) -> str:
    runs = f"{status.counts.complete} of {status.counts.total} runs complete, {status.counts.failed} failed"
    return f"{status.name} is {status.state}: {runs}."
