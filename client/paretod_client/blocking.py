"""The synchronous client."""

import concurrent.futures
import functools
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import IO, Any, Concatenate, ParamSpec, Self, TypeVar, cast

import httpx

from paretod_client import working
from paretod_client.calls import campaigns as campaign_calls
from paretod_client.calls import results as result_calls
from paretod_client.calls import studies as calls
from paretod_client.calls.handles import CampaignBase, ClientBase, Named, StudyBase
from paretod_client.errors import Unavailable, refusal
from paretod_client.records import Front
from paretod_client.session import Folder, Session, problem_of
from paretod_client.steps import Step, Steps
from paretod_client.variables import Variable

_Owner = TypeVar("_Owner", bound=ClientBase | Named)
_P = ParamSpec("_P")
_T = TypeVar("_T")

_STREAM_TIMEOUT = httpx.Timeout(600, connect=10)


class BlockingSession(Session):
    http: httpx.Client

    def run(self, steps: Steps[_T]) -> _T:
        try:
            step = next(steps)
            while True:
                try:
                    answer = self._perform(step)
                except BaseException as error:
                    step = steps.throw(error)
                else:
                    step = steps.send(answer)
        except StopIteration as end:
            return cast(_T, end.value)

    def start(self, steps: Steps[None]) -> None:
        def until_closed() -> None:
            with suppress(RuntimeError):  # httpx's answer to a client that has just been closed
                self.run(steps)

        threading.Thread(target=until_closed, name="paretod-leases", daemon=True).start()

    @contextmanager
    def streaming(
        self, method: str, path: str, body: IO[bytes] | None = None, query: Mapping[str, Any] | None = None
    ) -> Iterator[httpx.Response]:
        """For a body or a reply that is too large for memory. It is tried once."""
        headers = self._headers | {"Content-Type": "application/octet-stream"}
        try:
            with self.http.stream(
                method, f"{self.url}/v1{path}", content=body, params=query, headers=headers, timeout=_STREAM_TIMEOUT
            ) as response:
                if not response.is_success:
                    response.read()
                    raise refusal(problem_of(response))
                yield response
        except httpx.RequestError as error:
            raise Unavailable(self._unreachable(error)) from None

    def _perform(self, step: Step) -> object:
        if isinstance(step, httpx.Request):
            return self.http.send(step)
        if step.futures:
            return concurrent.futures.wait(step.futures, step.seconds, concurrent.futures.FIRST_COMPLETED)
        time.sleep(step.seconds)
        return None


def run(owner: ClientBase | Named, steps: Steps[_T]) -> _T:
    return cast(BlockingSession, owner._session).run(steps)


def _method(call: Callable[Concatenate[_Owner, _P], Steps[_T]]) -> Callable[Concatenate[_Owner, _P], _T]:
    @functools.wraps(call)
    def method(self: _Owner, /, *args: _P.args, **kwargs: _P.kwargs) -> _T:
        return run(self, call(self, *args, **kwargs))

    return method


class Study(StudyBase):
    """A study on a server. Get one from `Client.create_study` or `Client.study`."""

    status = _method(calls.status)
    update = _method(calls.update)
    delete = _method(calls.delete)
    ask = _method(calls.ask)
    tell = _method(calls.tell)
    tell_many = _method(calls.tell_many)
    heartbeat = _method(calls.heartbeat)
    release = _method(calls.release)
    retry = _method(calls.retry)
    exclude = _method(calls.exclude)
    enqueue = _method(calls.enqueue)
    trials = _method(result_calls.trials)
    front = _method(result_calls.front)
    history = _method(result_calls.history)
    recommend = _method(result_calls.recommend)
    trials_csv = _method(result_calls.trials_csv)
    front_csv = _method(result_calls.front_csv)
    trials_xlsx = _method(result_calls.trials_xlsx)
    front_xlsx = _method(result_calls.front_xlsx)
    report = _method(result_calls.report)
    import_results = _method(result_calls.import_results)

    def optimize(
        self,
        simulate: Callable[[dict[str, Any]], Mapping[str, Any]],
        workers: int | None = None,
        *,
        executor: concurrent.futures.Executor | None = None,
        worker: str | None = None,
        lease_seconds: float = calls.LEASE_SECONDS,
    ) -> Front:
        """Run `simulate(params)` on trial after trial until the study is finished, and return its front.

        `workers` simulations run at once, by default as many as the study says, in threads or on `executor`.
        An exception fails its trial only. Raises `StudyPaused` if too many fail in a row.
        """
        count = self.status().spec["workers"] if workers is None else workers
        with working.pool(executor, count) as pool:
            steps = working.optimize(
                self, lambda trial: pool.submit(simulate, trial.params), count, worker, lease_seconds
            )
            return run(self, steps)


class Campaign(CampaignBase):
    """A campaign on a server. Get one from `Client.create_campaign` or `Client.campaign`."""

    status = _method(campaign_calls.status)
    wait = _method(campaign_calls.wait)
    cancel = _method(campaign_calls.cancel)
    delete = _method(campaign_calls.delete)
    results = _method(campaign_calls.results)
    results_csv = _method(campaign_calls.results_csv)
    report = _method(campaign_calls.report)
    save_report = _method(campaign_calls.save_report)


class Client(ClientBase):
    """A connection to a paretod server, which threads may share.

    `url` and `token` default to `PARETOD_URL` and `PARETOD_TOKEN`. A request that fails for a passing reason is
    repeated, safely, for `retry_seconds`. Results that cannot be told meanwhile are saved under `data_dir`, which
    defaults to `PARETOD_DATA_DIR` or the user's own, and are sent when work on their study resumes.
    """

    _session: BlockingSession

    def __init__(
        self,
        url: str | None = None,
        token: str | None = None,
        *,
        timeout: float = 60,
        retry_seconds: float = 60,
        data_dir: Folder = None,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        self._session = BlockingSession(url, token, timeout, retry_seconds, data_dir)
        self._session.http = httpx.Client(transport=transport, **self._session.http_options)

    studies = _method(calls.studies)
    campaigns = _method(campaign_calls.campaigns)

    def create_study(
        self,
        name: str,
        variables: Mapping[str, Variable | Mapping[str, Any]] | None = None,
        objectives: Mapping[str, str | Mapping[str, Any]] | None = None,
        **fields: Any,
    ) -> Study:
        """Create a study, or join it if the same one exists. `fields` are those of a study file."""
        run(self, calls.create(self, name, variables, objectives, fields))
        return self.study(name)

    def study(self, name: str) -> Study:
        """A study that exists already. No request is made."""
        return Study(self._session, name)

    def create_campaign(
        self, name: str, algorithms: campaign_calls.Entries, problems: campaign_calls.Entries, **fields: Any
    ) -> Campaign:
        """Start a campaign, or have one make the runs that it lacks. `fields` are those of a campaign file."""
        spec = {"name": name, "algorithms": algorithms, "problems": problems, **fields}
        run(self, campaign_calls.submit(self, spec))
        return self.campaign(name)

    def campaign(self, name: str) -> Campaign:
        """A campaign that exists already. No request is made."""
        return Campaign(self._session, name)

    def close(self) -> None:
        """Close the connections, and stop renewing leases."""
        self._session.closed = True
        self._session.http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
