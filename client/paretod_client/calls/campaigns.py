"""The calls about campaigns."""

import io
import os
import time
from collections.abc import Mapping, Sequence
from typing import Any

from paretod_client.calls.handles import CampaignBase, ClientBase
from paretod_client.errors import ParetodError
from paretod_client.records import CampaignStatus, Run, Runs, read, read_campaign
from paretod_client.steps import Steps, Wait

Entries = Sequence[str | Mapping[str, Any]]

_POLL_SECONDS = 0.25
_REPORT_SECONDS = 3600.0


def submit(client: ClientBase, spec: Mapping[str, Any]) -> Steps[CampaignStatus]:
    return read_campaign((yield from client._session.call("POST", "/campaigns", spec)))


def campaigns(client: ClientBase, /) -> Steps[list[CampaignStatus]]:
    """The status of every campaign on the server."""
    reply = yield from client._session.call("GET", "/campaigns")
    return [read_campaign(campaign) for campaign in reply["campaigns"]]


def status(campaign: CampaignBase, /) -> Steps[CampaignStatus]:
    """The campaign's state, counts and spec."""
    return read_campaign((yield from campaign._session.call("GET", campaign._path)))


def wait(campaign: CampaignBase, /, timeout: float | None = None) -> Steps[CampaignStatus]:
    """The status, once the campaign is finished or cancelled. Raises `TimeoutError` after `timeout` seconds."""
    started = time.monotonic()
    while (now := (yield from status(campaign))).state == "running":
        if timeout is not None and time.monotonic() - started >= timeout:
            raise TimeoutError(
                f"{now.name} is still running, after {now.counts.finished} of {now.counts.total} runs"
            )
        yield Wait(_POLL_SECONDS)
    return now


def cancel(campaign: CampaignBase, /) -> Steps[CampaignStatus]:
    """Stop making runs. Those that have ended are kept, and creating the campaign again carries on."""
    return read_campaign((yield from campaign._session.call("POST", f"{campaign._path}/cancel")))


def delete(campaign: CampaignBase, /) -> Steps[None]:
    """Remove the campaign and all of its results."""
    yield from campaign._session.send("DELETE", campaign._path)


def results(
    campaign: CampaignBase, /, *, algorithm: str | None = None, problem: str | None = None, fronts: bool = False
) -> Steps[Runs]:
    """The runs that have ended, by problem, algorithm and number.

    `algorithm` and `problem` are labels that narrow them down. With `fronts`, each has its final front.
    """
    found, query = Runs(), {"algorithm": algorithm, "problem": problem, "fronts": fronts, "cursor": None}
    while True:
        reply = yield from campaign._session.call("GET", f"{campaign._path}/results", query=query)
        found += (read(Run, run) for run in reply["runs"])
        if reply["next"] is None:
            return found
        query["cursor"] = reply["next"]


def results_csv(campaign: CampaignBase, /) -> Steps[str]:
    """The runs that have ended, as CSV."""
    return (yield from campaign._session.send("GET", f"{campaign._path}/results", query={"format": "csv"})).text


def report(campaign: CampaignBase, /) -> Steps[str]:
    """The report on the runs that have ended, as one page of HTML."""
    return (yield from _report(campaign, "html")).decode()


def save_report(campaign: CampaignBase, /, folder: str | os.PathLike[str]) -> Steps[None]:
    """Write `report.html`, `runs.csv`, the tables and the figures into a folder, which is made if need be."""
    import zipfile

    archive = yield from _report(campaign, "zip")
    try:
        with zipfile.ZipFile(io.BytesIO(archive)) as files:
            files.extractall(folder)
    except OSError as error:
        raise ParetodError(f"cannot write the report into {os.fspath(folder)}: {error.strerror}") from None


def _report(campaign: CampaignBase, form: str) -> Steps[bytes]:
    path = f"{campaign._path}/report"
    return (
        yield from campaign._session.send("GET", path, query={"format": form}, patience=_REPORT_SECONDS)
    ).content
