"""`paretod run`: a server, a farm and a progress bar around one study."""

import os
import shlex
import sys
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from urllib.parse import urlsplit

from paretod.study.spec import MAX_BATCH, Limits, StudySpec
from paretod_client import Client, NotFound, ParetodError, Status, Study, Unavailable
from paretod_client.cli import display
from paretod_client.cli.display import say, show
from paretod_client.cli.files import blaming, check_writable, creating_from, write_file
from paretod_client.cli.progress import follow, interruptible
from paretod_client.cli.results import Output, import_into
from paretod_client.cli.revising import reconcile
from paretod_client.cli.steering import act_on_outdated
from paretod_client.wrapper.slurm import check_can_submit
from paretod_client.wrapper.trial import WARNING
from paretod_common.errors import InvalidInput, within
from paretod_service.api.comparing import as_request
from paretod_service.cli import RunOptions, dashboard_url
from paretod_service.cli.embedded_server import EmbeddedServer
from paretod_service.cli.study_file import read_study_file
from paretod_service.evaluators import Simulator
from paretod_service.evaluators.plug_ins import paths_of
from paretod_service.evaluators.registry import offering
from paretod_service.importing import read_file
from paretod_service.settings import is_loopback
from paretod_service.storage.folder import DataFolder

_ROWS_SHOWN = 40
_JOBS_STAY = (
    "Its jobs stay in the queue, and are picked up when it carries on. "
    "The server's log has the `scancel` command that cancels them."
)


def run_study(options: RunOptions, flags: Mapping[str, object]) -> None:
    host = EmbeddedServer(None, flags)
    limits = {"workers": options.workers, "budget": options.budget}
    spec, table, evaluator, admitted = read_study_file(
        options.file, limits, runs_here=host.settings.ray_address is None
    )
    if is_queued := isinstance(evaluator, Simulator) and evaluator.packed.queue is not None:
        with blaming(options.file, InvalidInput), within("evaluator"):
            check_can_submit()
    if admitted is not None:
        for earlier in options.earlier or []:
            _check_import(earlier, admitted)
    for written in filter(None, (options.out, options.report)):
        check_writable(written)
    host.check_cluster()
    if not is_loopback(os.environ.get("PARETOD_HOST") or "localhost"):
        say("warning: PARETOD_HOST is for `paretod serve`. The server of `run` is open to this machine only.")
    folder = DataFolder(host.settings.data_dir)
    reopening = _reopening(spec.name, folder, flags.get("redis_url"))
    whole = (admitted or spec).model_copy(update={"evaluator": spec.evaluator})

    @cache
    def offer() -> None:
        if table is not None:
            stack.enter_context(offering(folder, spec.evaluator or "", table, options.file.parent))

    def work(client: Client, is_own: bool) -> None:
        seed = _prepare(client, whole, options)
        offer()  # only now, or a farm would run the edited file's evaluator on a study that is not to change
        study = _open(client, whole if seed is None else whole.model_copy(update={"seed": seed}), options)
        stopping = f"{display.STOPPING}\n{_JOBS_STAY}" if is_queued and not is_own else display.STOPPING
        _follow(study, options, folder, stopping, reopening)

    with ExitStack() as stack, host.offering(spec.name, paths_of([spec.algorithm.name], options.file.parent)):
        host.carry_out(work)


def _prepare(client: Client, spec: StudySpec, options: RunOptions) -> int | None:
    """See that any study of this name is the file's, and return its seed."""
    say(f"Opening {spec.name}. Its dashboard is at {(page := dashboard_url(client, spec.name))}")
    if options.port and options.port != urlsplit(page).port:
        say(f"warning: the port {options.port} is not used, since that server was running already.")
    if options.fresh:
        with suppress(NotFound):
            client.study(spec.name).delete()
        options.fresh = False  # this is begun again if another's server stops
    return reconcile(client, as_request(spec), options.file, revise=options.revise, start_over="--fresh")


def _open(client: Client, spec: StudySpec, options: RunOptions) -> Study:
    """Create or resume the study, and set it going."""
    before = None
    with suppress(NotFound):
        before = client.study(spec.name).status() if options.earlier else None
    with creating_from(options.file):
        study = client.create_study(**spec.model_dump())
    if options.earlier:
        _import(study, options.earlier, before)
    status = study.status()
    if _looks_broken(status):
        say(
            f"Trying the {status.counts.failed - status.aborted} failed trials again, since none has succeeded yet."
        )
        study.retry(
            [trial for trial in study.trials("failed") if not (trial.imported or trial.aborted)][:MAX_BATCH]
        )
        study.update(paused=True)  # resuming starts the count of failures afresh
    elif status.counts.finished:
        say(f"Carrying on after {status.counts.finished} trials.")
    study.update(**spec.model_dump(include=set(Limits.model_fields)), paused=False)
    if options.outdated:
        act_on_outdated(study, options.outdated)
    return study


def _looks_broken(status: Status) -> bool:
    """An aborted trial did run, and so did one that was excluded."""
    return status.counts.failed > status.aborted and not (status.counts.complete or status.counts.excluded)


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


def _follow(study: Study, options: RunOptions, folder: DataFolder, stopping: str, reopening: str) -> None:
    """Show the study's progress, then what it came to, and then how to look at it again."""
    has_looked = has_warned = False

    def fetch() -> Status:
        nonlocal has_looked, has_warned
        now = study.status()
        if now.counts.complete and not has_warned and (not has_looked or _is_over(now)):
            has_looked, has_warned = True, _warn_of_doubts(study)
        return now

    status = follow(fetch, _is_over, stopping)
    with interruptible(display.STOPPING):
        if options.out is not None and (status.counts.complete or status.front_size):
            Output(out=options.out).write(study, "front")
        report = _write_report(study, options.report, folder)
    try:
        _conclude(study, status, options.out)
    finally:
        if report is not None:
            say(f"The report is {report}.")
        say(reopening)


def _write_report(study: Study, named: Path | None, folder: DataFolder) -> Path | None:
    """One that nobody asked for must not fail the run."""
    if named is not None:
        write_file(named, study.report())
        return named
    try:
        folder.part("reports")
        write_file(path := folder.study_report(study.name), study.report())
    except ParetodError as error:
        say(f"warning: there is no report: {error}")
        return None
    return path


def _reopening(name: str, folder: DataFolder, redis_url: object) -> str:
    """How to see the dashboard again. An address with a password stays out of logs."""
    flags, has_secret = ["--data-dir", str(folder.path)], "@" in str(redis_url) or "password" in str(redis_url)
    if redis_url and not has_secret:
        flags += ["--redis-url", str(redis_url)]
    command = shlex.join(["paretod", "dashboard", *([*flags, "--", name] if name[0] == "-" else [name, *flags])])
    return f"To reopen the dashboard{', add your --redis-url to' if has_secret else ''}: {command}"


def _conclude(study: Study, status: Status, out: Path | None) -> None:
    counts = status.counts
    if status.state == "paused":
        again = "Mend that and run the same command again"
        raise ParetodError(f"{status.name} is paused. {status.detail}{_kept(study)}\n{again}.")
    if _looks_broken(status):
        raise ParetodError(f"every trial failed. The last error: {status.last_error}{_kept(study)}")
    show(f"{status.name} is {display.state_of(status)}: {counts.complete} complete, {display.failures_of(status)}.")
    whole = out is None and not sys.stdout.isatty()
    display.show_front(study.front(None if whole else _ROWS_SHOWN), status)
    if out is not None:
        show(f"The whole front is in {out}.")
    elif status.front_size > _ROWS_SHOWN and not whole:
        show("Run it again with --out front.csv to get the whole front.")
    for advice in display.bounds_advice(status):
        say(f"note: {advice}")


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
