"""A server for as long as one command lasts: its own, or the one that owns the data folder."""

import socket
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from paretod.campaign.spec import CampaignSpec
from paretod_client import Client, ParetodError, Unavailable
from paretod_client.cli.campaign import Job
from paretod_client.cli.display import say
from paretod_client.cli.files import blaming
from paretod_common.errors import InvalidInput
from paretod_service import server, settings
from paretod_service.errors import CannotServe
from paretod_service.storage.folder import DataFolder, FolderInUse
from paretod_workers.cluster import ClusterDown, check_reachable

_POLL_SECONDS = 0.25
_OWNER_SECONDS = 120.0  # for a folder's owner to start serving, or to let go


class EmbeddedServer:
    def __init__(self, config: Path | None, flags: Mapping[str, object], *, evaluates: bool = True) -> None:
        self.settings, evaluators = settings.load(
            config, {**flags, "host": "127.0.0.1", "port": flags.get("port") or 0}
        )
        self._evaluators = evaluators if evaluates else None

    def check_stored(self) -> None:
        if self.settings.redis_url is None and not DataFolder(self.settings.data_dir).has_storage():
            raise CannotServe(
                f"nothing is stored in {self.settings.data_dir}; give --data-dir, --redis-url or --url"
            )

    def check_cluster(self) -> None:
        if self.settings.ray_address is not None:
            try:
                check_reachable(self.settings.ray_address)
            except ClusterDown as error:
                raise CannotServe(str(error)) from None

    def run_campaign(self, job: Job) -> None:
        if job.submits:
            with blaming(job.path, InvalidInput):
                CampaignSpec.parse(job.spec)
            self.check_cluster()

        def work(client: Client, own: bool) -> None:
            if own and job.action == "detach":
                raise ParetodError("--detach needs a server that stays: start `paretod serve`, or give --url")
            job.carry_out(client, own_server=own)

        self.carry_out(work)

    def carry_out(self, work: Callable[[Client, bool], None]) -> None:
        """`work` gets a client, and whether the server is our own. It is begun again if another's server stops."""
        while True:
            with self._server() as (client, own):
                try:
                    return work(client, own)
                except Unavailable as error:
                    if own:
                        raise
                    stopped = "The server that owned the data folder has stopped."
                    say(f"warning: {error}" if _is_listening(client.url) else stopped)

    @contextmanager
    def _server(self) -> Iterator[tuple[Client, bool]]:
        token = self.settings.token.get_secret_value() if self.settings.token else None
        deadline = time.monotonic() + _OWNER_SECONDS
        with ExitStack() as stack:
            while True:
                try:
                    url, own = stack.enter_context(server.running(self.settings, self._evaluators)).url, True
                    break
                except FolderInUse:
                    if (found := DataFolder(self.settings.data_dir).owner_url()) and _is_listening(found):
                        url, own = found, False
                        break
                    if time.monotonic() > deadline:
                        raise
                    time.sleep(_POLL_SECONDS)
            if not own:
                say(f"Using the server at {url}, which owns the data folder; its settings and environment apply.")
            yield stack.enter_context(Client(url, token, timeout=600, retry_seconds=600 if own else 2)), own


def _is_listening(url: str) -> bool:
    address = urlsplit(url)
    try:
        socket.create_connection((address.hostname, address.port or 80), timeout=10).close()
    except OSError:
        return False
    return True
