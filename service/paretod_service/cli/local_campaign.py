"""`paretod campaign`, with a server of its own."""

from collections.abc import Mapping
from pathlib import Path

from paretod.campaign.spec import CampaignSpec
from paretod.errors import InvalidInput
from paretod_client import Client, ParetodError
from paretod_client.cli.campaign import Job
from paretod_client.cli.files import blaming
from paretod_service.cli.embedded_server import EmbeddedServer


def run_campaign(job: Job, config: Path | None, flags: Mapping[str, object]) -> None:
    host = EmbeddedServer(config, flags)
    if job.submits:
        with blaming(job.path, InvalidInput):
            CampaignSpec.parse(job.spec)
        host.check_cluster()

    def work(client: Client, own: bool) -> None:
        if own and job.action == "detach":
            raise ParetodError("--detach needs a server that stays: start `paretod serve`, or give --url")
        job.carry_out(client, own_server=own)

    host.carry_out(work)
