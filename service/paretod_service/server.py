"""A whole server, running beside the thread that starts it."""

import asyncio
import gc
import logging
import sys
import threading
import uuid
from collections.abc import Callable, Coroutine, Iterator, Mapping, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, aclosing, contextmanager
from functools import partial
from typing import Any

import uvloop
from fastapi import FastAPI

from paretod_service.api import Application, build_app, http
from paretod_service.api.access import FROM_THE_FOLDER
from paretod_service.api.handover import Siblings
from paretod_service.api.http import Listener
from paretod_service.campaigns.manager import CampaignManager
from paretod_service.campaigns.reporting import Reporter
from paretod_service.evaluators import Registered
from paretod_service.evaluators.registry import Registry
from paretod_service.execution.campaigns.supervisor import CampaignSupervisor
from paretod_service.execution.cluster import ClusterProvider
from paretod_service.execution.trials.queue_executor import cancel_left_jobs
from paretod_service.execution.trials.supervisor import FarmSupervisor
from paretod_service.processes import keep_running, watch_farmed
from paretod_service.settings import Settings
from paretod_service.storage import connection
from paretod_service.storage.campaigns import CampaignStore
from paretod_service.storage.embedded import Valkey, embedded_valkey
from paretod_service.storage.folder import DataFolder
from paretod_service.storage.redis_client import RedisClient
from paretod_service.storage.studies import StudyStore
from paretod_service.storage.tokens import TokenStore
from paretod_service.studies.commands import StudyCommands
from paretod_service.studies.manager import StudyManager
from paretod_service.studies.queries import StudyQueries
from paretod_service.trial_files.keeping import TrialFiles
from paretod_workers.search_pool import SearchPool

_SWITCH_SECONDS = 0.0002  # how long an import or a view can keep the event loop waiting, each time that it wakes
_YOUNG_OBJECTS = 10_000  # with Python's 700, the collector walks a large study again and again as it loads

log = logging.getLogger(__name__)


class Server:
    def __init__(
        self,
        settings: Settings,
        evaluators: Mapping[str, Registered] | None,
        listeners: Sequence[Listener],
        storage: Valkey | str,
        parts: Sequence[Siblings] = (),
    ) -> None:
        """`storage` is the embedded server, or the URL of another. The first listener gives the `url`.

        Of `parts`, the first is this process's, and it starts a process for each other.
        """
        self._siblings, self._others = next(iter(parts), None), parts[1:]
        self._settings = settings
        self._evaluators = evaluators
        self._listeners = asyncio.Queue[Listener]()
        for listener in listeners:
            self._listeners.put_nowait(listener)
        self._valkey = storage if isinstance(storage, Valkey) else None
        self._redis_url = storage.url if isinstance(storage, Valkey) else storage
        self._started, self._stopping, self.stopped = Future[None](), threading.Event(), Future[None]()
        self.url = listeners[0].url if listeners else ""

    def start(self) -> None:
        threading.Thread(target=self._run, name="paretod-server", daemon=True).start()
        self._started.result()

    def stop(self) -> None:
        self._stopping.set()
        self.stopped.exception()

    def _open_port(self) -> str:
        if self.url.startswith("unix:"):
            self._listeners.put_nowait(listener := Listener(http.listen("127.0.0.1", 0)))
            self.url = listener.url
        return self.url

    def _run(self) -> None:
        try:
            uvloop.run(self._serve())
        except BaseException as error:
            self.stopped.set_exception(error)
            if not self._started.done():
                self._started.set_exception(error)
        else:
            self.stopped.set_result(None)

    async def _serve(self) -> None:
        settings, folder = self._settings, DataFolder(self._settings.data_dir)
        async with (
            connection.connect(self._redis_url) as redis,
            aclosing(RedisClient(redis, lambda: self._valkey.trouble if self._valkey else None)) as client,
            aclosing(ClusterProvider(settings, folder.part("server") / "ray.log")) as provider,
            aclosing(
                SearchPool(settings.search_processes, settings.search_seconds, settings.search_megabytes)
            ) as pool,
        ):
            for risk in await connection.inspect(redis, self._redis_url) if self.url else ():
                log.warning("%s", risk)
            registry = Registry(self._evaluators or {}, folder, settings.plug_ins)
            pool.plug_ins_of = registry.plug_ins.for_study
            studies, campaigns = (
                StudyManager(StudyStore(client), pool, registry, folder),
                CampaignManager(CampaignStore(client), registry, folder),
            )
            studies.clean_ups.append(partial(cancel_left_jobs, folder))
            studies.clean_ups.append(folder.remove_study_report)
            files = TrialFiles(studies, settings)
            chores = [studies.evict_forever(), client.watch_forever(), files.tidy_forever()]
            if self._evaluators is not None:
                # Nobody else can be on an embedded Valkey, so a restart need not wait for its old leases.
                owner = uuid.uuid4().hex if settings.redis_url else "embedded"
                chores += [
                    FarmSupervisor(studies, files, provider, owner).run(),
                    CampaignSupervisor(campaigns, provider, owner).run(),
                ]
            if self._siblings:
                chores += (keep_running(part, settings, self._redis_url) for part in self._others)
                chores.append(watch_farmed(self._siblings, studies.store))
            reporter = Reporter(folder, self._redis_url)
            commands, queries, tokens = StudyCommands(studies), StudyQueries(studies), TokenStore(client)
            application = Application(
                commands, queries, files, campaigns, reporter, client, tokens, self._open_port, self._siblings
            )
            if self.url.startswith("unix:"):  # whoever started it is about to ask
                pool.prepare()
            await self._serve_until_stopped(build_app(application, settings), *chores)
            if not client.is_up and self._evaluators is not None:
                log.warning("storage is unavailable, so any trial or run that ended since then will be made again")
            await studies.evict(idle_seconds=0)

    async def _serve_until_stopped(self, app: FastAPI, *chores: Coroutine[Any, Any, None]) -> None:
        async with asyncio.TaskGroup() as group:
            tasks = list(map(group.create_task, (http.serve(app, self._listeners, self._siblings), *chores)))
            self._started.set_result(None)
            while not self._stopping.is_set():
                await asyncio.sleep(0.05)
            await app.state.queries.linger()
            for task in tasks:
                task.cancel()


@contextmanager
def running(
    settings: Settings, evaluators: Mapping[str, Registered] | None, *, has_port: bool = True, processes: int = 1
) -> Iterator[Server]:
    """With None for `evaluators`, it runs no farm and no campaign.

    The owner of a data folder serves on a socket in it too. Raises `FolderInUse` if another process owns it.
    """
    folder = DataFolder(settings.data_dir)
    _tune_python()
    tls = http.tls_context(settings.tls_cert, settings.tls_key) if settings.tls_cert else None
    with ExitStack() as stack:
        listeners = list[Listener]()
        if settings.redis_url is None:
            stack.enter_context(folder.owned())
            listeners.append(Listener(stack.enter_context(http.listen_at(folder.socket)), marks=(FROM_THE_FOLDER,)))
            stack.callback(folder.socket.unlink, missing_ok=True)
        if has_port:
            listeners.insert(0, Listener(stack.enter_context(http.listen(settings.host, settings.port)), tls))
        storage: Valkey | str
        if settings.redis_url is None:
            storage = stack.enter_context(embedded_valkey(folder.part("valkey")))
        else:
            storage = settings.redis_url.get_secret_value()
        server = Server(
            settings, evaluators, listeners, storage, Siblings.all_of(processes) if processes > 1 else ()
        )
        stack.callback(server.stop)
        server.start()
        if settings.redis_url is None:
            folder.announce(server.url)
        yield server


def serve_share(settings: Settings, redis_url: str, siblings: Siblings, until: Callable[[], object]) -> None:
    """Be one of a server's further processes, until that call returns."""
    _tune_python()
    http.allow_connections()
    server = Server(settings, None, [], redis_url, [siblings])

    def stop_in_time() -> None:
        until()
        server.stop()

    server.start()
    threading.Thread(target=stop_in_time, daemon=True).start()
    server.stopped.result()


def log_as_a_service(settings: Settings) -> None:
    logging.getLogger("paretod_service").setLevel(settings.log_level.upper())
    for handler in logging.root.handlers:
        handler.setFormatter(logging.Formatter("%(asctime)s %(level)s: %(message)s", "%Y-%m-%dT%H:%M:%S%z"))


def _tune_python() -> None:
    sys.setswitchinterval(_SWITCH_SECONDS)
    gc.set_threshold(_YOUNG_OBJECTS)
    gc.freeze()  # what has been imported
