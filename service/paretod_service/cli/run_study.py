"""`paretod run`: a server, a farm and a progress bar around one study."""

import os
import sys
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from urllib.parse import quote, urlsplit

from paretod.study.spec import MAX_BATCH, Limits, StudySpec
from paretod_client import Client, NotFound, ParetodError, Status, Study, Unavailable
from paretod_client.cli import display
from paretod_client.cli.display import say, show
from paretod_client.cli.files import blaming, check_writable, creating_from, write_file
from paretod_client.cli.progress import follow, interruptible
from paretod_client.cli.results import Output, import_into
from paretod_client.wrapper.trial import WARNING
from paretod_common.errors import InvalidInput
from paretod_service.cli import RunOptions
from paretod_service.cli.embedded_server import EmbeddedServer
from paretod_service.cli.study_file import read_study_file
from paretod_service.evaluators.registry import offering
from paretod_service.importing import read_file
from paretod_service.settings import is_loopback
from paretod_service.storage.folder import DataFolder

_ROWS_SHOWN = 40


def run_study(options: RunOptions, flags: Mapping[str, object]) -> None:
    host = EmbeddedServer(None, flags)
    limits = {"workers": options.workers, "budget": options.budget}
    spec, table, _, admitted = read_study_file(options.file, limits, runs_here=host.settings.ray_address is None)
    if admitted is not None:
        for earlier in options.earlier or []:
            _check_import(earlier, admitted)
    for written in filter(None, (options.out, options.report)):
        check_writable(written)
    host.check_cluster()
    if not is_loopback(os.environ.get("PARETOD_HOST") or "localhost"):
        say("warning: PARETOD_HOST is for `paretod serve`. The server of `run` is open to this machine only.")
    with ExitStack() as stack:
        if table is not None:
            folder = DataFolder(host.settings.data_dir)
            stack.enter_context(offering(folder, spec.evaluator or "", table, options.file.parent))
        host.carry_out(lambda client, _: _follow(_open(client, spec, options), options))


def _open(client: Client, spec: StudySpec, options: RunOptions) -> Study:
    """Create or resume the study, and set it going."""
    say(f"Opening {spec.name}. Its dashboard is at {client.url}/#/studies/{quote(spec.name)}")
    if options.port and options.port != urlsplit(client.url).port:
        say(f"warning: the port {options.port} is not used, since that server was running already.")
    if options.fresh:
        with suppress(NotFound):
            client.study(spec.name).delete()
        options.fresh = False  # this is begun again if another's server stops
    before = None
    with suppress(NotFound):
        before = client.study(spec.name).status() if options.earlier else None
    with creating_from(options.file):
        study = client.create_study(**spec.model_dump())
    if options.earlier:
        _import(study, options.earlier, before)
    status = study.status()
    if status.counts.failed and not status.counts.complete:
        say(f"Trying the {status.counts.failed} failed trials again, since none has succeeded yet.")
        study.retry([trial for trial in study.trials("failed") if not trial.imported][:MAX_BATCH])
        study.update(paused=True)  # resuming starts the count of failures afresh
    elif status.counts.finished:
        say(f"Carrying on after {status.counts.finished} trials.")
    study.update(**spec.model_dump(include=set(Limits.model_fields)), paused=False)
    return study


def _import(study: Study, paths: list[Path], before: Status | None) -> None:
    """If a file is refused, a new study is removed, and an old one is paused only if it was `before`."""
    study.update(paused=True)  # so that nothing is simulated for lack of them
    try:
        for path in paths:
            say(import_into(study, path))
    except Unavailable:
        raise
    except ParetodError:
        if before is None:
            study.delete()
        elif before.state != "paused":
            study.update(paused=False)
        raise


def _follow(study: Study, options: RunOptions) -> None:
    """Show the study's progress, and then what it came to."""
    has_looked = has_warned = False

    def fetch() -> Status:
        nonlocal has_looked, has_warned
        now = study.status()
        if now.counts.complete and not has_warned and (not has_looked or _is_over(now)):
            has_looked, has_warned = True, _warn_of_doubts(study)
        return now

    status = follow(fetch, _is_over, display.STOPPING)
    counts, out = status.counts, options.out
    with interruptible(display.STOPPING):
        if out is not None and (counts.complete or status.front_size):
            Output(out=out).write(study, "front")
        if options.report is not None:
            write_file(options.report, study.report())
            say(f"The report is {options.report}.")
    if status.state == "paused":
        again = "Mend that and run the same command again"
        raise ParetodError(f"{status.name} is paused. {status.detail}{_kept(study)}\n{again}.")
    if counts.failed and not counts.complete:
        raise ParetodError(f"every trial failed. The last error: {status.last_error}{_kept(study)}")
    show(f"{status.name} is {display.state_of(status)}: {counts.complete} complete, {counts.failed} failed.")
    whole = out is None and not sys.stdout.isatty()
    display.show_front(study.front(None if whole else _ROWS_SHOWN), status)
    if out is not None:
        show(f"The whole front is in {out}.")
    elif status.front_size > _ROWS_SHOWN and not whole:
        show("Run it again with --out front.csv to get the whole front.")


def _warn_of_doubts(study: Study) -> bool:
    """Pass on a warning that came with the output of one of the best trials, if there is one."""
    front = study.front(_ROWS_SHOWN)
    for trial in front or front.least_violating:
        if doubt := (trial.values or {}).get(WARNING):
            say(f"warning: in trial {trial.id}, {doubt}")
            return True
    return False


def _is_over(status: Status) -> bool:
    """Whether nothing more will happen. A study that someone paused is waited for."""
    return status.state != "running" and status.reason != "requested" and not status.counts.pending


def _kept(study: Study) -> str:
    folders = [trial.folder for trial in study.trials("failed") if trial.folder]
    return f"\nThat trial's folder is {folders[-1]}" if folders else ""


def _check_import(path: Path, spec: StudySpec) -> None:
    """Refuse a file before anything is created, or deleted by --fresh. A pipe can be read only once."""
    with blaming(path, InvalidInput, prefix="nothing was imported. "):
        try:
            if path.is_file() or path.is_dir() or not path.exists():
                read_file(path.read_bytes(), spec)
        except OSError as error:
            raise ParetodError(f"cannot read {path}: {error.strerror}") from None
