"""`paretod campaign`, given a server."""

import dataclasses
import json
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import typer

from paretod_client.blocking import Campaign, Client, run
from paretod_client.calls import campaigns as campaign_calls
from paretod_client.cli import display, files, remote
from paretod_client.cli.display import say, show
from paretod_client.cli.progress import Meter, reading_of_campaign
from paretod_client.errors import Conflict, NotFound, ParetodError
from paretod_client.records import CampaignStatus
from paretod_client.session import DEFAULT_URL

Target = Annotated[
    str, typer.Argument(metavar="CAMPAIGN.toml", help="A campaign's file, or the name of one that exists.")
]
Folder = Annotated[Path | None, typer.Option(metavar="FOLDER", help="For the report. [default: NAME-report]")]
Fresh = Annotated[bool, typer.Option("--fresh", help="Delete the campaign of this name, and start over.")]
Detach = Annotated[bool, typer.Option("--detach", help="Start it on a server, and do not wait.")]
ShowStatus = Annotated[bool, typer.Option("--status", help="Only print its status, as JSON.")]
Fetch = Annotated[bool, typer.Option("--fetch", help="Only write the report on the runs so far.")]
Cancel = Annotated[bool, typer.Option("--cancel", help="Stop it, and keep the runs so far.")]
Delete = Annotated[bool, typer.Option("--delete", help="Remove it with its results.")]

Action = Literal["run", "detach", "status", "fetch", "cancel", "delete"]

PATIENCE_SECONDS = 600  # a watcher outlasts a restart of its server
_POLL_SECONDS = 0.25


def campaign(
    target: Target,
    out: Folder = None,
    fresh: Fresh = False,
    detach: Detach = False,
    status: ShowStatus = False,
    fetch: Fetch = False,
    cancel: Cancel = False,
    delete: Delete = False,
    url: remote.Url = DEFAULT_URL,
    token: remote.Token = None,
) -> None:
    """Compare algorithms over problems and seeds, and write a report. Run it again to carry on."""
    job = Job.of(target, out, fresh=fresh, detach=detach, status=status, fetch=fetch, cancel=cancel, delete=delete)
    job.carry_out_at(url, token)


@dataclasses.dataclass
class Job:
    name: str
    action: Action
    out: Path
    path: Path
    spec: dict[str, Any] | None
    """None if the campaign was given by its name."""
    fresh: bool

    @classmethod
    def of(cls, target: str, out: Path | None, *, fresh: bool, **flags: bool) -> Self:
        chosen: list[Any] = [flag for flag, given in flags.items() if given]
        if len(chosen) > 1 or (fresh and chosen not in ([], ["detach"])):
            raise ParetodError(f"--{chosen[0]} cannot go with --{[*chosen, 'fresh'][1]}")
        action: Action = chosen[0] if chosen else "run"
        path = Path(target)
        is_file = path.is_file() or path.suffix.lower() in (".toml", ".json") or fresh or action == "detach"
        spec = {"name": path.stem} | files.read_document(path) if is_file else None
        name = str(spec["name"]) if spec else target
        folder = out or Path(f"{''.join(each if each.isalnum() or each in '-_' else '_' for each in name)}-report")
        if action in ("run", "fetch"):
            files.check_writable_folder(folder)
        return cls(name, action, folder, path, spec, fresh)

    @property
    def submits(self) -> bool:
        return self.spec is not None and self.action in ("run", "detach")

    def carry_out_at(self, url: str, token: str | None) -> None:
        self.carry_out(remote.connect(url, token), patient=Client(url, token, retry_seconds=PATIENCE_SECONDS))

    def carry_out(self, client: Client, patient: Client | None = None, *, own_server: bool = False) -> None:
        """`patient` takes over once the server has answered."""
        now = self._submit(client) if self.submits else client.campaign(self.name).status()
        campaign = (patient or client).campaign(self.name)
        match self.action:
            case "status":
                print(json.dumps(dataclasses.asdict(now), indent=2))
            case "detach":
                show(_summary(now))
            case "cancel":
                show(_summary(campaign.cancel()))
            case "delete":
                campaign.delete()
                show(f"Deleted {self.name}.")
            case "fetch":
                self._save(campaign, now)
            case _:
                self._conclude(campaign, _follow(campaign, own_server=own_server))

    def write(self, campaign: Campaign, now: CampaignStatus) -> str:
        """Write what the runs have come to, and say where it is."""
        say("Writing the report.")
        campaign.save_report(self.out)
        return f"The report is {self.out / 'report.html'}."

    def _submit(self, client: Client) -> CampaignStatus:
        if self.fresh:
            with suppress(NotFound):
                client.campaign(self.name).delete()
            self.fresh = False
        with files.blaming(self.path):
            try:
                return run(client, campaign_calls.submit(client, self.spec or {}))
            except Conflict as conflict:
                raise ParetodError(f"{self.path}: {conflict}. {display.START_OVER}") from None

    def _conclude(self, campaign: Campaign, now: CampaignStatus) -> None:
        if now.state == "cancelled":
            why = "" if now.detail == "requested" else f" {now.detail}"
            raise ParetodError(f"{_summary(now)}{why}\nIts file carries it on, and --fetch reports on it as it is.")
        if not now.counts.complete:
            raise ParetodError(f"every run failed. The last one {now.last_error}")
        self._save(campaign, now)

    def _save(self, campaign: Campaign, now: CampaignStatus) -> None:
        show(f"{_summary(now)} {self.write(campaign, now)}")
        if now.counts.failed:
            say(f"warning: the campaign's file tries its failed runs again. The last one {now.last_error}")


def _follow(campaign: Campaign, *, own_server: bool) -> CampaignStatus:
    try:
        with Meter() as meter:
            while True:
                meter.update(reading_of_campaign(now := campaign.status()))
                if now.state != "running":
                    return now
                time.sleep(_POLL_SECONDS)
    except KeyboardInterrupt:
        say(display.STOPPING if own_server else "The campaign goes on at the server; --cancel stops it.")
        raise


def _summary(status: CampaignStatus) -> str:
    runs = f"{status.counts.complete} of {status.counts.total} runs complete, {status.counts.failed} failed"
    return f"{status.name} is {status.state}: {runs}."
