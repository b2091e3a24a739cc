"""`paretod run`: a server, a farm and a progress bar around one study."""

import sys
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from paretod.study.spec import MAX_BATCH, Limits
from paretod_client import Client, Conflict, NotFound, ParetodError, Status, Study
from paretod_client.cli import display
from paretod_client.cli.display import say
from paretod_client.cli.files import blaming, check_writable, write_file
from paretod_client.cli.progress import Meter, reading_of_study
from paretod_client.cli.results import bring_in, form_of, front_as
from paretod_service.cli.embedded_server import EmbeddedServer
from paretod_service.cli.study_file import StudyFile, read_study_file
from paretod_service.evaluators.registry import offering
from paretod_service.storage.folder import DataFolder

_POLL_SECONDS = 0.25
_ROWS_SHOWN = 40


class Files(NamedTuple):
    earlier: list[Path]
    front: Path | None
    report: Path | None


def run_study(
    path: Path, overrides: Mapping[str, object], flags: Mapping[str, object], files: Files, *, fresh: bool
) -> None:
    host = EmbeddedServer(None, flags)
    file = read_study_file(path, overrides, runs_here=host.settings.ray_address is None)
    for written in filter(None, (files.front, files.report)):
        check_writable(written)
    host.check_cluster()
    job, folder = _Job(file, files, fresh), DataFolder(host.settings.data_dir)
    with ExitStack() as stack:
        if file.table is not None:
            stack.enter_context(offering(folder, file.spec.evaluator or "", file.table, path.parent))
        host.carry_out(lambda client, _: job.carry_out(client))


@dataclass
class _Job:
    file: StudyFile
    files: Files
    fresh: bool

    def carry_out(self, client: Client) -> None:
        name, out = self.file.spec.name, self.files.front
        say(f"Opening {name}. Its dashboard is at {client.url}/#/studies/{quote(name)}")
        study = self._open(client)
        try:
            status = _follow(study)
        except KeyboardInterrupt:
            say(display.STOPPING)
            raise
        if out is not None and (status.counts.complete or status.front_size):
            write_file(out, front_as(form_of(None, out), study))
        if self.files.report is not None:
            write_file(self.files.report, study.report())
            say(f"The report is {self.files.report}.")
        if status.state == "paused":
            again = "Mend that and run the same command again"
            raise ParetodError(f"{status.name} is paused. {status.detail}{_kept(study)}\n{again}.")
        if status.counts.failed and not status.counts.complete:
            raise ParetodError(f"every trial failed. The last error: {status.last_error}{_kept(study)}")
        counts = status.counts
        display.show(
            f"{status.name} is {display.state_of(status)}: {counts.complete} complete, {counts.failed} failed."
        )
        whole = out is None and not sys.stdout.isatty()
        display.show_front(study.front(None if whole else _ROWS_SHOWN), status)
        if out is not None:
            display.show(f"The whole front is in {out}.")
        elif status.front_size > _ROWS_SHOWN and not whole:
            display.show("Run it again with --out front.csv to get the whole front.")

    def _open(self, client: Client) -> Study:
        spec = self.file.spec
        if self.fresh:
            with suppress(NotFound):
                client.study(spec.name).delete()
            self.fresh = False
        with blaming(self.file.path):
            try:
                study = client.create_study(**spec.model_dump())
            except Conflict as conflict:
                raise ParetodError(f"{self.file.path}: {conflict}. {display.START_OVER}") from None
        if self.files.earlier:
            study.update(paused=True)  # so that nothing is simulated for lack of them
        for path in self.files.earlier:
            say(bring_in(study, path))
        status = study.status()
        if status.counts.failed and not status.counts.complete:
            say(f"Trying the {status.counts.failed} failed trials again, since none has succeeded yet.")
            study.retry([trial for trial in study.trials("failed") if not trial.imported][:MAX_BATCH])
            study.update(paused=True)  # resuming starts the count of failures afresh
        elif status.counts.finished:
            say(f"Carrying on after {status.counts.finished} trials.")
        study.update(**spec.model_dump(include=set(Limits.model_fields)), paused=False)
        return study


def _follow(study: Study) -> Status:
    """Until nothing more will happen. A study that someone paused is waited for."""
    with Meter() as meter:
        while True:
            meter.update(reading_of_study(status := study.status()))
            waiting = status.state == "running" or status.reason == "requested"
            if not waiting and not status.counts.pending:
                return status
            time.sleep(_POLL_SECONDS)


def _kept(study: Study) -> str:
    folders = [trial.folder for trial in study.trials("failed") if trial.folder]
    return f"\nThat trial's folder is {folders[-1]}" if folders else ""
