"""The calls on one study."""

import asyncio
import dataclasses
import inspect
import io
import os
from collections.abc import Awaitable, Callable, Coroutine, Iterable, Mapping
from concurrent.futures import Executor, Future
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Literal
from urllib.parse import quote

from paretod_client.errors import ParetodError
from paretod_client.insight import (
    Explanation,
    Prediction,
    Robustness,
    read_explanations,
    read_predictions,
    read_robustness,
)
from paretod_client.notebook import Plot
from paretod_client.records import (
    Front,
    History,
    Imported,
    Recommendation,
    Status,
    Trial,
    TrialFile,
    Trials,
    read,
    read_recommendation,
    read_status,
    read_trials,
)
from paretod_client.running_trial import PROGRESS_SECONDS, ProgressSender, arguments_for
from paretod_client.session import FileBody, Resource, Session, log
from paretod_client.tell import Teller, report_for, report_of
from paretod_client.text import did_you_mean
from paretod_client.worker_loop import WorkerLoop, pool

LEASE_SECONDS = 60.0

_PAGE = 10_000
_IDS_SHOWN = 5
_FILE_SECONDS = 1800.0

Limits = Mapping[str, Any] | Iterable[str] | None
"""Such as `{"mass": {"max": 3}, "steel": ["S235", "S355"], "ribs": 4}`, or as text, `["mass<=3"]`."""
SomeTrials = Iterable[Trial | str] | Trial | str


class AsyncStudy(Resource):
    """A `Study` whose methods are awaited."""

    _kind, _route = "study", "/studies"

    def __init__(self, session: Session, name: str) -> None:
        super().__init__(session, name)
        self._teller = Teller(session, name, self._path)

    async def status(self) -> Status:
        """The study's state, counts and spec."""
        return read_status(await self._call("GET"))

    async def update(self, /, **changes: float | None) -> Status:
        """Change `paused`, or controls such as `budget`, `workers` and `stall_trials`. None lifts one."""
        return read_status(await self._call("PATCH", "", changes))

    async def revise(self, /, **fields: Any) -> Status:
        """Replace whole fields of the spec, such as `variables` or `constraints`, and judge the past trials anew.

        A new variable gives `was`, its value in them. Controls such as `budget` may come along.
        """
        return read_status(await self._call("PATCH", "", fields, read_timeout=_FILE_SECONDS))

    async def focus(
        self, *, worst: Mapping[str, float | None] | None = None, target: Mapping[str, float | None] | None = None
    ) -> Status:
        """Revise the `worst` and `target` of some objectives, and keep the rest. A value of None lifts one."""
        objectives = (await self.status()).spec["objectives"]
        for field, values in {"worst": worst, "target": target}.items():
            for name, value in (values or {}).items():
                if name not in objectives:
                    raise ParetodError(
                        f'{field}: got the unknown objective "{name}"{did_you_mean(name, objectives)}'
                    )
                objectives[name][field] = value
        return await self.revise(objectives=objectives)

    async def delete(self) -> None:
        """Remove the study and all of its trials."""
        await self._session.send("DELETE", self._path)

    async def ask(
        self, count: int = 1, *, worker: str | None = None, lease_seconds: float = LEASE_SECONDS, renew: bool = True
    ) -> Trials:
        """Take up to `count` trials: fewer when the budget is all handed out, or the study is paused or finished.

        Their leases are renewed in the background until they are told or released, or the client closes. If
        another process is to tell them, pass `renew=False` and a `lease_seconds` that is long enough.
        """
        await self._teller.deliver_saved()
        body = {"count": count, "worker": worker or self._session.worker, "lease_seconds": lease_seconds}
        trials = read_trials((await self._call("POST", "/ask", body, once=True))["trials"])
        if renew:
            self._teller.leases.hold(_ids(trials), lease_seconds)
        return trials

    async def tell(
        self,
        trial: Trial | str,
        values: Mapping[str, Any] | None = None,
        *,
        sem: Mapping[str, float | None] | None = None,
        error: str | None = None,
        retry: bool = False,
    ) -> str:
        """Report a trial's values, or the error that it failed with. With `retry` it is offered again.

        `sem` has the standard error of any of the values. Returns `recorded`, `failed`, `requeued` or `duplicate`.
        """
        report = report_for(trial, values=values, error=error and str(error), retry=retry)
        return (await self._teller.tell([report | ({} if sem is None else {"sem": sem})]))[0]

    async def tell_many(self, results: Iterable[tuple[Trial | str, Mapping[str, Any] | Exception]]) -> list[str]:
        """Report pairs of a trial and its values, or its exception, in one request.

        A value named like `sem.wait` is a standard error. If some pairs are malformed, the others are recorded
        before `InvalidRequest` is raised.
        """
        return await self._teller.tell([report_of(trial, outcome) for trial, outcome in results])

    async def progress(self, trial: Trial | str, step: float, values: Mapping[str, float]) -> bool:
        """Report a running trial's intermediate values. False if it is no longer wanted, and should stop."""
        (trial_id,) = _ids(trial)
        if not (await self._call("POST", "/progress", {"id": trial_id, "step": step, "values": values}))["wanted"]:
            self._teller.leases.drop([trial_id])
            return False
        return True

    async def heartbeat(self, trials: SomeTrials) -> dict[str, bool]:
        """Renew leases by hand. Says for each trial's id whether it is still wanted."""
        reply = await self._call("POST", "/heartbeat", {"ids": _ids(trials)})
        return {result["id"]: result["wanted"] for result in reply["results"]}

    async def release(self, trials: SomeTrials) -> None:
        """Give back unfinished trials, for another worker to take."""
        await self._teller.release(_ids(trials), once=True)

    async def retry(self, trials: SomeTrials | None = None, *, outdated: bool = False) -> None:
        """Have failed or excluded trials run again, at no further cost to the budget.

        `outdated` picks every complete trial that an earlier version of the evaluator made, instead. It logs a
        warning for those that will not run.
        """
        reply = await self._call("POST", "/retry", _ended(trials, outdated), once=True)
        self._warn_of(reply, "not run again, since only failed and excluded trials within the study's space are")

    async def exclude(self, trials: SomeTrials | None = None, *, outdated: bool = False) -> None:
        """Withdraw wrong results, or all that are `outdated`, from the front and from the search.

        It logs a warning for trials with none.
        """
        reply = await self._call("POST", "/exclude", _ended(trials, outdated), once=True)
        self._warn_of(reply, "not excluded, since only complete trials are")

    async def enqueue(self, params: Iterable[Mapping[str, Any]] | Mapping[str, Any]) -> list[str]:
        """Have a design, or several, handed out next. Returns their trials' ids.

        It logs a warning for those that will not run, such as a design that the study has already.
        """
        designs = [params] if isinstance(params, Mapping) else list(params)
        reply = await self._call("POST", "/enqueue", {"params": designs}, once=True)
        self._warn_of(reply, "not queued again, since the study already has the design")
        return [result["id"] for result in reply["results"]]

    def _warn_of(self, reply: Mapping[str, Any], why: str) -> None:
        """Say which trials a command left as they were, and whether those that it queued have to wait."""
        if ids := [result["id"] for result in reply["results"] if result["status"] in ("unchanged", "duplicate")]:
            more = f" and {len(ids) - _IDS_SHOWN} more" if len(ids) > _IDS_SHOWN else ""
            log.warning("%s: %s: %s%s", self.name, why, ", ".join(ids[:_IDS_SHOWN]), more)
        if reply["state"] == "finished" and any(result["status"] == "queued" for result in reply["results"]):
            message = "%s is finished (%s), so its queued trials will not run until `update` raises that limit"
            log.warning(message, self.name, reply["reason"])

    async def optimize(
        self,
        simulate: Callable[..., Awaitable[Mapping[str, Any]] | Mapping[str, Any]],
        workers: int | None = None,
        *,
        executor: Executor | None = None,
        worker: str | None = None,
        lease_seconds: float = LEASE_SECONDS,
    ) -> Front:
        """Like `Study.optimize`. An `async def` simulation runs on the event loop, and any other off it."""
        loop = asyncio.get_running_loop()
        arguments = arguments_for(simulate, ProgressSender(self._session, self._path, partial(_on_loop, loop)))

        async def evaluate(threads: Executor, trial: Trial) -> object:
            if inspect.iscoroutinefunction(simulate):
                return await simulate(*arguments(trial))
            outcome = await loop.run_in_executor(threads, simulate, *arguments(trial))
            return await outcome if inspect.isawaitable(outcome) else outcome

        def submit(threads: Executor, trial: Trial) -> Future[object]:
            return asyncio.run_coroutine_threadsafe(evaluate(threads, trial), loop)

        return await self._optimize(submit, workers, executor, worker, lease_seconds)

    async def _optimize(
        self,
        submit: Callable[[Executor, Trial], Future[Any]],
        workers: int | None,
        executor: Executor | None,
        worker: str | None,
        lease_seconds: float,
    ) -> Front:
        count = (await self.status()).spec["workers"] if workers is None else workers
        with pool(executor, count) as threads:
            loop = WorkerLoop(self._teller, partial(submit, threads), count, worker, lease_seconds)
            await loop.run()
        front = await self.front()
        if not loop.told["recorded"] and (loop.told["failed"] or not front):
            status = await self.status()
            if loop.told["failed"] or (status.counts.failed and not status.counts.complete):
                where = " here" if status.counts.complete else ""
                log.warning("%s: every trial%s failed. The last error: %s", self.name, where, status.last_error)
        return front

    async def trials(self, state: str | None = None, *, limits: Limits = None) -> Trials:
        """Every trial, or those in one state or within `limits`, in the order of their numbers."""
        found, _ = await self._pages("/trials", "trials", Trial, state=state, limit=_PAGE, where=_where(limits))
        return Trials(found)

    async def trial(self, trial: Trial | str) -> Trial:
        """One trial as it is now, by its id."""
        return read(Trial, await self._call("GET", _trial_route(trial)))

    async def files(self, trial: Trial | str) -> list[TrialFile]:
        """The files that are kept with a trial, by name."""
        return [read(TrialFile, each) for each in (await self._call("GET", files_route(trial)))["files"]]

    async def fetch_file(self, trial: Trial | str, name: str) -> bytes:
        """The content of one of a trial's files."""
        return await self._download(files_route(trial, name), _FILE_SECONDS)

    async def upload_file(
        self, trial: Trial | str, source: str | os.PathLike[str] | bytes, name: str | None = None
    ) -> TrialFile:
        """Keep a file with a trial, in place of any with that name. `source` is its path, or its bytes.

        `name` defaults to the last part of the path. Upload before `tell`, so that a finished trial has its files.
        """
        if name is None:
            if isinstance(source, bytes):
                raise ParetodError('name: got none, expected one such as "polar.png" beside the bytes')
            name = Path(source).name
        try:
            with io.BytesIO(source) if isinstance(source, bytes) else Path(source).open("rb") as file:
                route = files_route(trial, name)
                return read(TrialFile, await self._call("PUT", route, FileBody(file), read_timeout=_FILE_SECONDS))
        except OSError as error:
            raise ParetodError(f"cannot read {source!s:.200}: {error.strerror or error}") from None

    async def delete_files(self, trial: Trial | str) -> None:
        """Remove all of a trial's files."""
        await self._session.send("DELETE", self._path + files_route(trial))

    async def front(self, limit: int | None = None, *, limits: Limits = None) -> Front:
        """The Pareto front: the feasible trials that no other dominates, or a well-spread `limit` of them.

        With `limits`, it is the front of the trials that are within them.
        """
        found, reply = await self._pages("/front", "trials", Trial, limit=limit, where=_where(limits))
        return Front(found, reply.get("reason"), read_trials(reply.get("least_violating", [])))

    async def history(self, points: int = 100) -> History:
        """How the front's hypervolume has grown, at no more than `points` evenly spaced numbers of trials."""
        reply = await self._call("GET", "/history", query={"points": points})
        trials, volumes = ([point[name] for point in reply["points"]] for name in ("trials", "hypervolume"))
        errors = [point.get("standard_error", 0.0) for point in reply["points"]]  # an older server gives none
        return History(trials, volumes, reply["reference"], reply["exact"], errors)

    async def recommend(
        self,
        *,
        weights: Mapping[str, float] | None = None,
        limits: Limits = None,
        target: Mapping[str, float] | None = None,
    ) -> Recommendation:
        """One design within `limits`: the knee, or the best under `weights` or for a `target` in every objective.

        An objective that `weights` leaves out has 1. `limits` are like `{"mass": {"max": 3}, "steel": ["S355"]}`.
        """
        return read_recommendation(await self._call("GET", "/recommend", query=_wishes(weights, limits, target)))

    async def importance(self) -> dict[str, Explanation]:
        """Which variables drive each objective, each constraint and `trial.failed`, as total-effect indices."""
        return read_explanations(await self._call("GET", "/importance", read_timeout=_FILE_SECONDS))

    async def effects(self) -> dict[str, Explanation]:
        """Each result against each variable, averaged over the other variables."""
        return read_explanations(await self._call("GET", "/effects", read_timeout=_FILE_SECONDS))

    async def predict(self, params: Iterable[Mapping[str, Any]] | Mapping[str, Any]) -> list[dict[str, Prediction]]:
        """What simulating a design, or each of several, would give for each result."""
        designs = [params] if isinstance(params, Mapping) else list(params)
        reply = await self._call("POST", "/predict", {"params": designs}, read_timeout=_FILE_SECONDS)
        return [read_predictions(each, reply["results"]) for each in reply["predictions"]]

    async def robustness(
        self, design: Trial | Mapping[str, Any], tolerances: Mapping[str, float | str], *, confirm: int = 0
    ) -> Robustness:
        """How far a design's results move under tolerances such as `{"height": 0.05, "width": "2%"}`.

        `confirm` enqueues that many perturbed designs, once. A later call has their results among its `checks`.
        """
        params = design.params if isinstance(design, Trial) else design
        body = {"params": params, "tolerances": tolerances, "checks": confirm}
        ask = partial(self._call, "POST", "/robustness", body, read_timeout=_FILE_SECONDS)
        reply = await ask()
        if untried := [check["params"] for check in reply["checks"] if check["trial"] is None]:
            await self.enqueue(untried)
            reply = await ask()
        return read_robustness(reply)

    async def trials_csv(self, state: str | None = None, *, limits: Limits = None) -> str:
        """What `trials` returns, as CSV."""
        return (await self._export("/trials", limits, format="csv", state=state)).decode()

    async def front_csv(self, limit: int | None = None, *, limits: Limits = None) -> str:
        """What `front` returns, as CSV."""
        return (await self._export("/front", limits, format="csv", limit=limit)).decode()

    async def trials_xlsx(self, state: str | None = None, *, limits: Limits = None) -> bytes:
        """What `trials` returns, as an xlsx workbook."""
        return await self._export("/trials", limits, format="xlsx", state=state)

    async def front_xlsx(self, limit: int | None = None, *, limits: Limits = None) -> bytes:
        """What `front` returns, as an xlsx workbook."""
        return await self._export("/front", limits, format="xlsx", limit=limit)

    async def report(
        self,
        *,
        weights: Mapping[str, float] | None = None,
        limits: Limits = None,
        target: Mapping[str, float] | None = None,
    ) -> str:
        """The study as one page of HTML, which needs no other file and no server.

        It recommends the design that `recommend` does with the same arguments.
        """
        return (await self._download("/report", _FILE_SECONDS, **_wishes(weights, limits, target))).decode()

    async def plot(
        self,
        *,
        weights: Mapping[str, float] | None = None,
        limits: Limits = None,
        target: Mapping[str, float] | None = None,
    ) -> Plot:
        """The dashboard's figures: the front with what `recommend` picks, the hypervolume and the workers."""
        return Plot((await self._download("/plot", _FILE_SECONDS, **_wishes(weights, limits, target))).decode())

    async def dashboard(self, *, browser: bool = True) -> str:
        """Open the study's live page in a browser, and return its address."""
        return await self._session.page(f"#{self._path}", browser=browser)

    async def import_results(
        self,
        source: str | os.PathLike[str] | bytes | Iterable[Trial | Mapping[str, Any]],
        *,
        sheet: str | None = None,
        decimal: Literal["point", "comma"] | None = None,
    ) -> Imported:
        """Add earlier results, at no cost to the budget. Importing twice adds nothing.

        `source` is the path or the bytes of a CSV, xlsx or JSON file; a pandas DataFrame; or trials, which may be
        mappings with `params` and `values`. If anything in it cannot be read for certain, nothing is imported.
        """
        body, query = import_body(source), {"sheet": sheet, "decimal": decimal}
        reply = await self._call("POST", "/import", body, query=query, once=True, read_timeout=_FILE_SECONDS)
        return read(Imported, reply)

    async def _export(self, route: str, limits: Limits, **query: object) -> bytes:
        return await self._download(route, _FILE_SECONDS, **query, where=_where(limits))


def _ids(trials: SomeTrials) -> list[str]:
    several = [trials] if isinstance(trials, Trial | str) else trials
    return [trial.id if isinstance(trial, Trial) else trial for trial in several]


def _ended(trials: SomeTrials | None, outdated: bool) -> dict[str, Any]:
    if (trials is not None) == bool(outdated):
        raise ParetodError("give either trials or outdated=True")
    return {"outdated": True} if trials is None else {"ids": _ids(trials)}


def _on_loop(loop: asyncio.AbstractEventLoop, call: Coroutine[Any, Any, None]) -> object:
    """On the loop, the call is its caller's to await. A thread waits for it, unless the loop has stopped."""
    with suppress(RuntimeError):
        if asyncio.get_running_loop() is loop:
            return call
    with suppress(TimeoutError):
        asyncio.run_coroutine_threadsafe(call, loop).result(2 * PROGRESS_SECONDS)
    return None


def _trial_route(trial: Trial | str) -> str:
    return f"/trials/{_in_address(_ids(trial)[0])}"


def files_route(trial: Trial | str, name: str | None = None) -> str:
    parts = [] if name is None else name.split("/")
    return "/".join([_trial_route(trial), "files", *map(_in_address, parts)])


def _in_address(text: str) -> str:
    """With its dots escaped too, or `..` would lead to another route."""
    return quote(text, safe="", errors="surrogatepass").replace(".", "%2E")


def import_body(source: Any) -> object:
    if isinstance(source, str | os.PathLike):
        try:
            return Path(source).read_bytes()
        except OSError as error:
            raise ParetodError(f"cannot read {os.fspath(source)[:200]}: {error.strerror}") from None
    if hasattr(source, "to_csv"):
        # An index of text may hold a variable, or a label such as "Mean" that marks a row as no trial.
        index = source.index
        is_labelled = (index.dtype.kind == "O" or any(index.names)) and not {*index.names} & {*source.columns}
        return source.to_csv(index=is_labelled).encode()
    if isinstance(source, bytes | Mapping):
        return source
    return {"trials": [dataclasses.asdict(each) if isinstance(each, Trial) else each for each in source]}


def _wishes(weights: Limits, limits: Limits, target: Limits) -> dict[str, list[str]]:
    return {"weight": _where(weights), "target": _where(target), "where": _where(limits)}


def _where(limits: Limits) -> list[str]:
    """Limits as the conditions of a query, such as `mass<=3`."""
    if not isinstance(limits, Mapping):
        return [limits] if isinstance(limits, str) else list(limits or ())
    conditions = []
    for name, limit in limits.items():
        if not isinstance(limit, Mapping):
            values = limit if isinstance(limit, list | set) else [limit]
            if isinstance(limit, tuple) or not values:
                raise ParetodError(
                    f'{name}: got {limit!r}, expected {{"min": a, "max": b}}, a value or a list of them'
                )
            texts = ("" if value is None else str(value) for value in values)
            conditions += [f"{name}{'==' if text.startswith('=') else '='}{text}" for text in texts]
        elif unknown := limit.keys() - {"min", "max"}:
            raise ParetodError(f'{name}: got {unknown.pop()!r}, expected "min" or "max"')
        else:
            signs = {"min": ">=", "max": "<="}
            conditions += [f"{name}{signs[end]}{value}" for end, value in limit.items() if value is not None]
    return conditions
