"""A server for as long as one command lasts: its own, or the one that owns the data folder."""

import fcntl
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NoReturn
from urllib.parse import urlsplit

from paretod.campaign.spec import CampaignSpec
from paretod_client import Client, ParetodError, Unavailable
from paretod_client.cli.campaign import Job
from paretod_client.cli.display import say
from paretod_client.cli.files import blaming
from paretod_client.cli.options import is_listening
from paretod_client.network import socket_of, unix_url
from paretod_common.errors import InvalidInput
from paretod_service import server, settings
from paretod_service.errors import CannotServe
from paretod_service.evaluators import plug_ins
from paretod_service.storage.folder import DataFolder, FolderInUse, try_lock
from paretod_workers.cluster import ClusterDown, check_reachable

_POLL_SECONDS = 0.25
_OWNER_SECONDS = 120.0  # for a folder's owner to start serving, or to let go
# A server that only looks runs no simulator, so a command that evaluates must wait for the folder, and not use it.
_EVALUATING, _LOOKING = "evaluating", "looking"


class EmbeddedServer:
    def __init__(
        self, config: Path | None, flags: Mapping[str, object], *, evaluates: bool = True, has_port: bool = True
    ) -> None:
        loaded, evaluators = settings.load(config, {**flags, "host": "127.0.0.1", "port": flags.get("port") or 0})
        self.settings, self._has_port = loaded.model_copy(update={"tls_cert": None}), has_port
        self._evaluators = evaluators if evaluates else None
        self._folder = DataFolder(self.settings.data_dir)

    @property
    def place(self) -> str:
        return "Redis" if self.settings.redis_url else str(self.settings.data_dir)

    def check_stored(self) -> None:
        if self.settings.redis_url is None and not self._folder.has_storage():
            raise CannotServe(
                f"nothing is stored in {self.settings.data_dir}; give --data-dir, --redis-url or --url, "
                "or start a server with `paretod serve`"
            )

    def check_cluster(self) -> None:
        if self.settings.ray_address is not None:
            try:
                check_reachable(self.settings.ray_address)
            except ClusterDown as error:
                raise CannotServe(str(error)) from None

    def run_campaign(self, job: Job) -> None:
        paths = {}
        if job.submits:
            with blaming(job.path, InvalidInput):
                paths = plug_ins.paths_of(CampaignSpec.parse(job.spec).names_in_files, job.path.parent)
            self.check_cluster()

        def work(client: Client, own: bool) -> None:
            if own and job.action == "detach":
                raise ParetodError("--detach needs a server that stays: start `paretod serve`, or give --url")
            job.carry_out(client, own_server=own)

        with self.offering(job.name, paths):
            self.carry_out(work)

    def offering(self, user: str, paths: Mapping[str, Path]) -> AbstractContextManager[None]:
        """Offer the plug-ins that are beside a user's file. The server's config may have the others."""
        beside = {name: path for name, path in paths.items() if path.exists() or name not in self.settings.plug_ins}
        return plug_ins.offering(self._folder, user, beside) if beside else nullcontext()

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
                    say(f"warning: {error}" if is_listening(client.url) else stopped)

    def stay(self, announce: Callable[[Client], None]) -> NoReturn:
        """Keep some server on the data folder. Ours makes way for a command that evaluates, and then returns."""
        while True:
            with suppress(Unavailable), self._server() as (client, own):
                announce(client)
                if own and self._has_port:  # so that an open page finds it again
                    self.settings = self.settings.model_copy(update={"port": urlsplit(client.url).port})
                while not self._is_in_the_way() if own else is_listening(client.url):
                    time.sleep(_POLL_SECONDS)

    def _is_in_the_way(self) -> bool:
        return self._evaluators is None and self.settings.redis_url is None and self._is_marked(_EVALUATING)

    @contextmanager
    def _server(self) -> Iterator[tuple[Client, bool]]:
        token = self.settings.token.get_secret_value() if self.settings.token else None
        evaluates = self._evaluators is not None
        with ExitStack() as stack:
            if evaluates:
                stack.enter_context(self._marked(_EVALUATING))
            url, own = self._start_or_find(stack)
            if evaluates and not own:
                owner = self._folder.owner_url() or url
                whose = "of another Python program" if socket_of(owner) else f"at {owner}"
                say(f"Using the server {whose}, which owns the data folder; its settings and environment apply.")
            yield stack.enter_context(Client(url, token, timeout=600, retry_seconds=600 if own else 2)), own

    def _start_or_find(self, stack: ExitStack) -> tuple[str, bool]:
        deadline = time.monotonic() + _OWNER_SECONDS
        while True:
            if not self._is_in_the_way():
                with suppress(FolderInUse):
                    return stack.enter_context(self._own_server()), True
            if (found := self._owners_address()) and (self._evaluators is None or not self._is_marked(_LOOKING)):
                return found, False
            if time.monotonic() > deadline:
                return stack.enter_context(self._own_server()), True  # or it says who is in the way
            time.sleep(_POLL_SECONDS)

    def _owners_address(self) -> str | None:
        """Its socket, which needs no token. The server of an earlier release has only a port."""
        if (announced := self._folder.owner_url()) is None:
            return None
        return next(filter(is_listening, [unix_url(self._folder.socket), announced]), None)

    @contextmanager
    def _own_server(self) -> Iterator[str]:
        settings = self.settings
        with ExitStack() as stack:
            if self._evaluators is None and settings.redis_url is not None and not settings.data_dir.exists():
                scratch = stack.enter_context(TemporaryDirectory(prefix="paretod-"))
                settings = settings.model_copy(update={"data_dir": Path(scratch)})
            elif self._evaluators is None:
                stack.enter_context(self._marked(_LOOKING))
            yield stack.enter_context(server.running(settings, self._evaluators, has_port=self._has_port)).url

    @contextmanager
    def _marked(self, mark: str) -> Iterator[None]:
        """Tell other commands on the folder what this one is there for, until the block ends or it dies."""
        with (self._folder.part("server") / mark).open("a") as file:
            while not try_lock(file, fcntl.LOCK_SH):  # another is looking at it
                time.sleep(0.01)
            yield

    def _is_marked(self, mark: str) -> bool:
        with (
            suppress(FileNotFoundError, NotADirectoryError),
            (self._folder.path / "server" / mark).open("r+") as file,
        ):
            return not try_lock(file)
        return False
