"""The asyncio client."""

import asyncio
import concurrent.futures
import functools
import inspect
from collections.abc import Awaitable, Callable, Coroutine, Mapping
from typing import Any, Concatenate, ParamSpec, Self, TypeVar, cast
from weakref import WeakKeyDictionary

import httpx

from paretod_client import working
from paretod_client.calls import campaigns as campaign_calls
from paretod_client.calls import results as result_calls
from paretod_client.calls import studies as calls
from paretod_client.calls.handles import CampaignBase, ClientBase, Named, StudyBase
from paretod_client.records import Front, Trial
from paretod_client.session import Folder, Session
from paretod_client.steps import Step, Steps
from paretod_client.variables import Variable

_Owner = TypeVar("_Owner", bound=ClientBase | Named)
_P = ParamSpec("_P")
_T = TypeVar("_T")


class AsyncSession(Session):
    http: httpx.AsyncClient

    def __init__(
        self, url: str | None, token: str | None, timeout: float, retry_seconds: float, data_dir: Folder
    ) -> None:
        super().__init__(url, token, timeout, retry_seconds, data_dir)
        self.background: set[asyncio.Task[None]] = set()
        self._twins = WeakKeyDictionary[concurrent.futures.Future[Any], asyncio.Future[None]]()

    async def run(self, steps: Steps[_T]) -> _T:
        try:
            step = next(steps)
            while True:
                try:
                    answer = await self._perform(step)
                except BaseException as error:
                    step = steps.throw(error)
                else:
                    step = steps.send(answer)
        except StopIteration as end:
            return cast(_T, end.value)

    def start(self, steps: Steps[None]) -> None:
        task = asyncio.create_task(self.run(steps))
        self.background.add(task)
        task.add_done_callback(self.background.discard)

    async def _perform(self, step: Step) -> object:
        if isinstance(step, httpx.Request):
            return await self.http.send(step)
        if not step.futures:
            await asyncio.sleep(step.seconds)
            return None
        return await asyncio.wait(
            map(self._twin, step.futures), timeout=step.seconds, return_when="FIRST_COMPLETED"
        )

    def _twin(self, future: concurrent.futures.Future[Any]) -> asyncio.Future[None]:
        """Done when `future` is, which happens on this loop. It is kept, so that waiting again adds no callback."""
        if future not in self._twins:
            twin = self._twins[future] = asyncio.get_running_loop().create_future()
            future.add_done_callback(lambda _: twin.set_result(None))
        return self._twins[future]


async def _run(owner: ClientBase | Named, steps: Steps[_T]) -> _T:
    return await cast(AsyncSession, owner._session).run(steps)


def _method(
    call: Callable[Concatenate[_Owner, _P], Steps[_T]],
) -> Callable[Concatenate[_Owner, _P], Coroutine[Any, Any, _T]]:
    @functools.wraps(call)
    async def method(self: _Owner, /, *args: _P.args, **kwargs: _P.kwargs) -> _T:
        return await _run(self, call(self, *args, **kwargs))

    return method


class AsyncStudy(StudyBase):
    """A `Study` whose methods are awaited."""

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

    async def optimize(
        self,
        simulate: Callable[[dict[str, Any]], Awaitable[Mapping[str, Any]] | Mapping[str, Any]],
        workers: int | None = None,
        *,
        executor: concurrent.futures.Executor | None = None,
        worker: str | None = None,
        lease_seconds: float = calls.LEASE_SECONDS,
    ) -> Front:
        """Like `Study.optimize`. An `async def` simulation runs on the event loop, and any other off it."""
        count = (await self.status()).spec["workers"] if workers is None else workers
        loop = asyncio.get_running_loop()

        async def evaluate(trial: Trial) -> object:
            if inspect.iscoroutinefunction(simulate):
                return await simulate(trial.params)
            outcome = await loop.run_in_executor(pool, simulate, trial.params)
            return await outcome if inspect.isawaitable(outcome) else outcome

        def submit(trial: Trial) -> concurrent.futures.Future[object]:
            return asyncio.run_coroutine_threadsafe(evaluate(trial), loop)

        with working.pool(executor, count) as pool:
            return await _run(self, working.optimize(self, submit, count, worker, lease_seconds))


class AsyncCampaign(CampaignBase):
    """A `Campaign` whose methods are awaited."""

    status = _method(campaign_calls.status)
    wait = _method(campaign_calls.wait)
    cancel = _method(campaign_calls.cancel)
    delete = _method(campaign_calls.delete)
    results = _method(campaign_calls.results)
    results_csv = _method(campaign_calls.results_csv)
    report = _method(campaign_calls.report)
    save_report = _method(campaign_calls.save_report)


class AsyncClient(ClientBase):
    """A `Client` whose methods are awaited."""

    _session: AsyncSession

    def __init__(
        self,
        url: str | None = None,
        token: str | None = None,
        *,
        timeout: float = 60,
        retry_seconds: float = 60,
        data_dir: Folder = None,
        transport: httpx.AsyncBaseTransport | None = None,
    ) -> None:
        self._session = AsyncSession(url, token, timeout, retry_seconds, data_dir)
        self._session.http = httpx.AsyncClient(transport=transport, **self._session.http_options)

    studies = _method(calls.studies)
    campaigns = _method(campaign_calls.campaigns)

    async def create_study(
        self,
        name: str,
        variables: Mapping[str, Variable | Mapping[str, Any]] | None = None,
        objectives: Mapping[str, str | Mapping[str, Any]] | None = None,
        **fields: Any,
    ) -> AsyncStudy:
        """Create a study, or join it if the same one exists. `fields` are those of a study file."""
        await _run(self, calls.create(self, name, variables, objectives, fields))
        return self.study(name)

    def study(self, name: str) -> AsyncStudy:
        """A study that exists already. No request is made."""
        return AsyncStudy(self._session, name)

    async def create_campaign(
        self, name: str, algorithms: campaign_calls.Entries, problems: campaign_calls.Entries, **fields: Any
    ) -> AsyncCampaign:
        """Start a campaign, or have one make the runs that it lacks. `fields` are those of a campaign file."""
        spec = {"name": name, "algorithms": algorithms, "problems": problems, **fields}
        await _run(self, campaign_calls.submit(self, spec))
        return self.campaign(name)

    def campaign(self, name: str) -> AsyncCampaign:
        """A campaign that exists already. No request is made."""
        return AsyncCampaign(self._session, name)

    async def close(self) -> None:
        """Close the connections, and stop renewing leases."""
        self._session.closed = True
        for task in self._session.background:
            task.cancel()
        await asyncio.gather(*self._session.background, return_exceptions=True)
        await self._session.http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()
