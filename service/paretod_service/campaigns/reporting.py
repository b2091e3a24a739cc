"""Has a campaign's report written by a process of its own, and keeps it until the campaign changes."""

import asyncio
import shutil
import sys
import tempfile
from pathlib import Path

from paretod.campaign.plan import digest
from paretod.campaign.report_options import ReportOptions
from paretod_client import __version__
from paretod_client.wrapper.process import GuardedProcess, environment_without_secrets
from paretod_service.errors import ServiceError
from paretod_service.storage.campaigns import Header
from paretod_service.storage.folder import DataFolder

PAGE, ARCHIVE = "report.html", "report.zip"
OPTIONS = "options.json"  # beside the writer's folder, if they are not the spec's
REDIS_VARIABLE = "PARETOD_REDIS_URL"

_KEPT = 2  # the one before may still be on its way to a reader


class Reporter:
    def __init__(self, folder: DataFolder, redis_url: str) -> None:
        self._folder = folder
        self._redis_url = redis_url
        self._one_at_a_time = asyncio.Lock()
        self._writing: dict[Path, asyncio.Task[None]] = {}

    async def report(self, header: Header, options: ReportOptions | None = None) -> Path:
        """A folder with the page and the archive. A reader who gives up and asks again loses none of the work."""
        stamp = f"{header.revision}-{header.complete}-{header.failed}-{__version__}"
        if options:
            stamp += f"-{digest(options.model_dump())}"
        folder = self._folder.reports(header.uid) / stamp
        if not folder.is_dir():
            if folder not in self._writing:
                self._writing[folder] = task = asyncio.create_task(self._write(header.uid, folder, options))
                task.add_done_callback(lambda _: self._writing.pop(folder))
            await asyncio.shield(self._writing[folder])
        return folder

    async def _write(self, uid: str, folder: Path, options: ReportOptions | None) -> None:
        async with self._one_at_a_time:
            try:
                folder.parent.mkdir(parents=True, exist_ok=True)
                with tempfile.TemporaryDirectory(dir=folder.parent) as draft:
                    if options:
                        (Path(draft) / OPTIONS).write_text(options.model_dump_json(), encoding="utf-8")
                    await self._run_writer(uid, Path(draft))
                    (Path(draft) / "done").rename(folder)
            except OSError as error:
                raise ServiceError(f"the report cannot be written: {error}") from error
            for old in sorted(folder.parent.iterdir(), key=lambda each: each.stat().st_mtime)[:-_KEPT]:
                await asyncio.to_thread(shutil.rmtree, old, ignore_errors=True)

    async def _run_writer(self, uid: str, draft: Path) -> None:
        command = [sys.executable, "-P", "-m", "paretod_service.campaigns.writer", uid, str(draft / "done")]
        command.append(str(self._folder.plug_ins(uid)))
        env = environment_without_secrets() | {REDIS_VARIABLE: self._redis_url}
        with (draft / "log").open("wb") as log, GuardedProcess(command, env=env, stdout=log) as process:
            while (code := process.wait(0)) is None:
                await asyncio.sleep(0.05)
        if code != 0:
            last = (draft / "log").read_text(errors="replace").strip().rpartition("\n")[2]
            raise ServiceError(f"the report cannot be written: {last or f'its process ended with code {code}'}")
