"""The blocking client. It runs the asyncio client's coroutines, over a session in which they never suspend."""

import inspect
from collections.abc import Callable, Coroutine, Mapping, Sequence
from concurrent.futures import Executor, Future
from typing import Any, Concatenate, Generic, ParamSpec, Self, TypeVar

import httpx

from paretod_client.asynchronous import ClientBase, Entries, Objectives, Variables
from paretod_client.blocking_session import BlockingSession
from paretod_client.blocking_session import run as run
from paretod_client.campaign import AsyncCampaign
from paretod_client.errors import ParetodError
from paretod_client.records import ROWS_SHOWN, CampaignStatus, Front, Role, Status, Token, Trial
from paretod_client.running_trial import ProgressSender, arguments_for
from paretod_client.session import Resource
from paretod_client.study import LEASE_SECONDS, AsyncStudy

_Async = TypeVar("_Async", bound=Resource)
_P = ParamSpec("_P")
_T = TypeVar("_T")


def _blocking(
    method: Callable[Concatenate[Any, _P], Coroutine[Any, Any, _T]],
) -> Callable[Concatenate[Any, _P], _T]:
    """A method that calls `method` on `self._async` and waits for it. It has the same signature and docstring."""

    def call(self: Any, /, *args: _P.args, **kwargs: _P.kwargs) -> _T:
        return run(method(self._async, *args, **kwargs))

    # Tools that follow `functools.wraps` would take it for a coroutine.
    call.__name__, call.__qualname__ = method.__name__, method.__qualname__.removeprefix("Async")
    call.__doc__, call.__annotations__ = method.__doc__, method.__annotations__
    vars(call)["__signature__"] = inspect.signature(method)
    return call


class _Handle(Generic[_Async]):
    def __init__(self, twin: _Async) -> None:
        self.name = twin.name
        self._async = twin

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r} at {self._async._session.url}>"


class Study(_Handle[AsyncStudy]):
    """A study on a server. Get one from `Client.create_study` or `Client.study`."""

    status = _blocking(AsyncStudy.status)
    update = _blocking(AsyncStudy.update)
    revise = _blocking(AsyncStudy.revise)
    focus = _blocking(AsyncStudy.focus)
    delete = _blocking(AsyncStudy.delete)
    ask = _blocking(AsyncStudy.ask)
    tell = _blocking(AsyncStudy.tell)
    tell_many = _blocking(AsyncStudy.tell_many)
    progress = _blocking(AsyncStudy.progress)
    heartbeat = _blocking(AsyncStudy.heartbeat)
    release = _blocking(AsyncStudy.release)
    retry = _blocking(AsyncStudy.retry)
    exclude = _blocking(AsyncStudy.exclude)
    enqueue = _blocking(AsyncStudy.enqueue)
    trials = _blocking(AsyncStudy.trials)
    trial = _blocking(AsyncStudy.trial)
    files = _blocking(AsyncStudy.files)
    fetch_file = _blocking(AsyncStudy.fetch_file)
    upload_file = _blocking(AsyncStudy.upload_file)
    delete_files = _blocking(AsyncStudy.delete_files)
    front = _blocking(AsyncStudy.front)
    history = _blocking(AsyncStudy.history)
    recommend = _blocking(AsyncStudy.recommend)
    importance = _blocking(AsyncStudy.importance)
    effects = _blocking(AsyncStudy.effects)
    predict = _blocking(AsyncStudy.predict)
    robustness = _blocking(AsyncStudy.robustness)
    trials_csv = _blocking(AsyncStudy.trials_csv)
    front_csv = _blocking(AsyncStudy.front_csv)
    trials_xlsx = _blocking(AsyncStudy.trials_xlsx)
    front_xlsx = _blocking(AsyncStudy.front_xlsx)
    report = _blocking(AsyncStudy.report)
    plot = _blocking(AsyncStudy.plot)
    dashboard = _blocking(AsyncStudy.dashboard)
    import_results = _blocking(AsyncStudy.import_results)

    def _repr_html_(self) -> str:
        status, front = self.status(), self.front(ROWS_SHOWN)
        finished = (
            f"{status.counts.finished} of {status.spec['budget']}"
            if status.spec["budget"]
            else status.counts.finished
        )
        some = f", of which a well-spread {len(front)} are shown" if len(front) < status.front_size else ""
        found = f"The front has {status.front_size}{some}." if front else front.reason
        return front._as_html(f"{self.name} is {status.state}, after {finished} trials. {found}")

    def optimize(
        self,
        simulate: Callable[..., Mapping[str, Any]],
        workers: int | None = None,
        *,
        executor: Executor | None = None,
        worker: str | None = None,
        lease_seconds: float = LEASE_SECONDS,
    ) -> Front:
        """Run `simulate(params)` on trial after trial until the study is finished, and return its front.

        `workers` simulations run at once, by default as many as the study says, in threads or on `executor`.
        An exception fails its trial only. Raises `StudyPaused` if too many fail in a row, and logs a warning
        if none succeeds. `simulate(params, trial)` gets a `RunningTrial` as well.
        """
        if inspect.iscoroutinefunction(simulate):
            raise ParetodError("simulate: got an async def, expected a plain function; AsyncClient takes either")
        arguments = arguments_for(simulate, ProgressSender(self._async._session, self._async._path, run))

        def submit(threads: Executor, trial: Trial) -> Future[Any]:
            return threads.submit(simulate, *arguments(trial))

        return run(self._async._optimize(submit, workers, executor, worker, lease_seconds))


class Campaign(_Handle[AsyncCampaign]):
    """A campaign on a server. Get one from `Client.create_campaign` or `Client.campaign`."""

    status = _blocking(AsyncCampaign.status)
    wait = _blocking(AsyncCampaign.wait)
    cancel = _blocking(AsyncCampaign.cancel)
    discard = _blocking(AsyncCampaign.discard)
    import_fronts = _blocking(AsyncCampaign.import_fronts)
    delete = _blocking(AsyncCampaign.delete)
    results = _blocking(AsyncCampaign.results)
    results_csv = _blocking(AsyncCampaign.results_csv)
    report = _blocking(AsyncCampaign.report)
    save_report = _blocking(AsyncCampaign.save_report)


class Client(ClientBase[BlockingSession, httpx.BaseTransport]):
    """A connection to a paretod server, which threads and forked processes may share. `with` closes it.

    `url` and `token` default to `PARETOD_URL` and `PARETOD_TOKEN`. A request that fails for a passing reason is
    repeated, safely, for `retry_seconds`. Results that cannot be told meanwhile are saved under `data_dir`, which
    defaults to `PARETOD_DATA_DIR` or the user's own, and are sent when work on their study resumes. `timeout`, in
    seconds, and `transport` go to httpx. `ca_file`, or `PARETOD_CA_FILE`, has a private authority's certificate.
    """

    _session_type = BlockingSession

    def create_study(
        self, name: str, variables: Variables | None = None, objectives: Objectives | None = None, **fields: Any
    ) -> Study:
        """Create a study, or join one that has or had this spec. `fields` are those of a study file."""
        run(self._create_study(name=name, variables=variables, objectives=objectives, **fields))
        return self.study(name)

    def create_campaign(self, name: str, algorithms: Entries, problems: Entries, **fields: Any) -> Campaign:
        """Start a campaign, or have one make the runs that it lacks. `fields` are those of a campaign file."""
        run(self._create_campaign(name=name, algorithms=algorithms, problems=problems, **fields))
        return self.campaign(name)

    def study(self, name: str) -> Study:
        """A study that exists already. No request is made."""
        return Study(AsyncStudy(self._session, name))

    def campaign(self, name: str) -> Campaign:
        """A campaign that exists already. No request is made."""
        return Campaign(AsyncCampaign(self._session, name))

    def studies(self) -> list[Status]:
        """The status of every study on the server."""
        return run(self._studies())

    def campaigns(self) -> list[CampaignStatus]:
        """The status of every campaign on the server."""
        return run(self._campaigns())

    def create_token(self, name: str, role: Role, studies: str | Sequence[str] = "*") -> str:
        """Make a token for the studies and campaigns whose names fit `studies`. It cannot be shown again."""
        return run(self._create_token(name, role, studies))

    def tokens(self) -> list[Token]:
        """The named tokens, without their secrets."""
        return run(self._tokens())

    def revoke_token(self, name: str) -> None:
        """Have the server refuse a token from now on."""
        run(self._revoke_token(name))

    def close(self) -> None:
        """Close the connections, and stop renewing leases."""
        self._session.closed = True
        if self._session.is_connected:
            self._session.disconnect()
        self._session.held = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
