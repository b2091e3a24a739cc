"""The calls on one campaign."""

import io
import os
import time

from paretod_client.errors import ParetodError
from paretod_client.records import CampaignStatus, Run, Runs, read_campaign
from paretod_client.session import Resource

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

    async def delete(self) -> None:
        """Remove the campaign and all of its results."""
        await self._session.send("DELETE", self._path)

    async def results(
        self, *, algorithm: str | None = None, problem: str | None = None, fronts: bool = False
    ) -> Runs:
        """The runs that have ended, by problem, algorithm and number.

        `algorithm` and `problem` are labels that narrow them down. With `fronts`, each has its final front.
        """
        runs, _ = await self._pages("/results", "runs", Run, algorithm=algorithm, problem=problem, fronts=fronts)
        return Runs(runs)

    async def results_csv(self) -> str:
        """The runs that have ended, as CSV."""
        return (await self._download("/results", format="csv")).decode()

    async def report(self) -> str:
        """The report on the runs that have ended, as one page of HTML."""
        return (await self._download("/report", _REPORT_SECONDS, format="html")).decode()

    async def save_report(self, folder: str | os.PathLike[str]) -> None:
        """Write `report.html`, `runs.csv`, the tables and the figures into a folder, which is made if need be."""
        import zipfile

        archive = await self._download("/report", _REPORT_SECONDS, format="zip")
        try:
            with zipfile.ZipFile(io.BytesIO(archive)) as files:
                files.extractall(folder)
        except OSError as error:
            raise ParetodError(f"cannot write the report into {os.fspath(folder)}: {error.strerror}") from None
