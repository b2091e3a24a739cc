"""The calls on one campaign."""

import io
import json
import os
import time
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

from paretod_client.errors import ParetodError
from paretod_client.records import CampaignStatus, ImportedRuns, Run, Runs, RunTable, read, read_campaign
from paretod_client.session import Resource
from paretod_client.study import import_body

if TYPE_CHECKING:
    import pandas

_POLL_SECONDS = 0.25
_REPORT_SECONDS = 3600.0


class AsyncCampaign(Resource):
    """A `Campaign` whose methods are awaited."""

    _kind, _route = "campaign", "/campaigns"

    async def status(self) -> CampaignStatus:
        """The campaign's state, counts and spec."""
        return read_campaign(await self._call("GET"))

    async def wait(self, timeout: float | None = None) -> CampaignStatus:
        """The status, once the campaign is finished or cancelled. Raises `TimeoutError` after `timeout` seconds."""
        started = time.monotonic()
        while (now := await self.status()).state == "running":
            if timeout is not None and time.monotonic() - started >= timeout:
                raise TimeoutError(
                    f"{now.name} is still running, after {now.counts.finished} of {now.counts.total} runs"
                )
            await self._session.wait(_POLL_SECONDS)
        return now

    async def cancel(self) -> CampaignStatus:
        """Stop making runs. Those that have ended are kept, and creating the campaign again carries on."""
        return read_campaign(await self._call("POST", "/cancel"))

    async def discard(self, *, algorithm: str | None = None, problem: str | None = None) -> CampaignStatus:
        """Remove the results with these labels, so that the spec may change or drop them, as after an edit.

        If any of them are the campaign's own runs, it is cancelled until it is created again.
        """
        return read_campaign(
            await self._call("POST", "/discard", query={"algorithm": algorithm, "problem": problem})
        )

    async def import_fronts(
        self,
        source: "str | os.PathLike[str] | bytes | pandas.DataFrame",
        *,
        algorithm: str | None = None,
        problem: str | None = None,
        sheet: str | None = None,
        decimal: Literal["point", "comma"] | None = None,
    ) -> ImportedRuns:
        """Add another framework's runs, which the campaign then measures. Importing twice adds nothing.

        `source` is a CSV or xlsx file's path or bytes, or a DataFrame. It has a row for each point, with the
        columns `algorithm`, `problem`, `run`, `f1`, `f2` and so on. Arguments can stand in for the first two.
        """
        query = {"algorithm": algorithm, "problem": problem, "sheet": sheet, "decimal": decimal}
        reply = await self._call("POST", "/import", import_body(source), query=query, read_timeout=_REPORT_SECONDS)
        return read(ImportedRuns, reply)

    async def delete(self) -> None:
        """Remove the campaign and all of its results."""
        await self._session.send("DELETE", self._path)

    async def results(
        self,
        *,
        algorithm: str | None = None,
        problem: str | None = None,
        fronts: bool = False,
        designs: bool = False,
    ) -> Runs:
        """The runs that have ended, by problem, algorithm and number.

        `algorithm` and `problem` are labels that narrow them down. With `fronts`, each has its final front,
        and with `designs` also the designs on it.
        """
        query = {"algorithm": algorithm, "problem": problem, "fronts": fronts, "designs": designs or None}
        runs, _ = await self._pages("/results", "runs", Run, **query)
        return Runs(runs)

    async def results_csv(
        self, table: RunTable = "runs", *, algorithm: str | None = None, problem: str | None = None
    ) -> str:
        """The runs that have ended, their `fronts` with the designs, or their `curves`, as CSV."""
        query = {"table": None if table == "runs" else table, "algorithm": algorithm, "problem": problem}
        return (await self._download("/results", None, format="csv", **query)).decode()

    async def report(self, *, options: Mapping[str, Any] | None = None) -> str:
        """The report on the runs that have ended, as one page of HTML. `options` replace the spec's `report`."""
        return (await self._report("html", options)).decode()

    async def save_report(
        self, folder: str | os.PathLike[str], *, options: Mapping[str, Any] | None = None
    ) -> None:
        """Write `report.html`, `runs.csv`, the tables and the figures into a folder, which is made if need be."""
        import zipfile

        archive = await self._report("zip", options)
        try:
            with zipfile.ZipFile(io.BytesIO(archive)) as files:
                files.extractall(folder)
        except OSError as error:
            raise ParetodError(f"cannot write the report into {os.fspath(folder)}: {error.strerror}") from None

    async def _report(self, format: str, options: Mapping[str, Any] | None) -> bytes:
        written = None if options is None else json.dumps(dict(options), default=str)
        return await self._download("/report", _REPORT_SECONDS, format=format, options=written)
