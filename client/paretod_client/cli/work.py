"""`paretod work`: run a command on a study's trials, on this machine."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from paretod_client.blocking import run
from paretod_client.cli import display
from paretod_client.cli.files import read_document
from paretod_client.cli.local_runs import SAVE_SECONDS, LocalRuns, watching
from paretod_client.cli.options import Name, Server
from paretod_client.errors import ParetodError
from paretod_client.study import LEASE_SECONDS
from paretod_client.worker_loop import WorkerLoop
from paretod_client.wrapper.evaluator import Evaluator, pack
from paretod_client.wrapper.fields import Keep
from paretod_client.wrapper.folders import default_data_dir, folder_name
from paretod_client.wrapper.slurm import check_can_submit
from paretod_client.wrapper.templates import check_plain
from paretod_common.errors import InvalidInput


def work(
    name: Name,
    command: Annotated[list[str] | None, typer.Argument(metavar="-- COMMAND...", help="The simulator.")] = None,
    workers: Annotated[int, typer.Option(min=1, max=10_000, help="Trials to run at once.")] = 1,
    study_file: Annotated[
        Path | None,
        typer.Option("--evaluator", metavar="STUDY.toml", help="Instead of a command: this file's evaluator."),
    ] = None,
    function: Annotated[str | None, typer.Option(help="Instead of a command: model.py:simulate.")] = None,
    templates: Annotated[
        list[str] | None,
        typer.Option("--template", "--templates", help="A file to copy with {{name}} filled in."),
    ] = None,
    files: Annotated[list[str] | None, typer.Option("--file", "--files", help="A file or folder to copy.")] = None,
    stdin: Annotated[str | None, typer.Option(help="A file, usually a template, for standard input.")] = None,
    fail_on: Annotated[
        list[str] | None, typer.Option(metavar="PATTERN", help="Fail a trial that prints this.")
    ] = None,
    fresh_process: Annotated[
        bool, typer.Option("--fresh-process", help="Give a function a new Python for each trial.")
    ] = False,
    output: Annotated[str | None, typer.Option(help="Read results from this file, not standard output.")] = None,
    env: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="Set for the simulator.")] = None,
    timeout: Annotated[float | None, typer.Option(min=0.001, help="Seconds until a trial is killed.")] = None,
    keep: Annotated[Keep | None, typer.Option(help="Which trial folders stay. [default: failed]")] = None,
    save: Annotated[list[str] | None, typer.Option(help="Files to keep with the trial, such as *.png.")] = None,
    data_dir: Annotated[
        Path | None,
        typer.Option(envvar="PARETOD_DATA_DIR", help="For trial folders, and results that wait for a lost server."),
    ] = None,
    lease_seconds: Annotated[
        float, typer.Option(min=1, help="How soon a dead worker's trials move on.")
    ] = LEASE_SECONDS,
    retry_seconds: Annotated[float, typer.Option(min=0, help="How long to wait for a lost server.")] = 3600,
    any_text: Annotated[
        bool, typer.Option("--any-text", help="Fill in the study's text values even if they are not plain words.")
    ] = False,
    *,
    server: Server,
) -> None:
    """Run a simulator on a study's trials until it is finished."""
    if [bool(command), bool(function), bool(study_file)].count(True) != 1:
        raise ParetodError(
            "give either a command, as in `paretod work NAME -- python sim.py`, or --function, or --evaluator"
        )
    if study_file and (templates or files):
        raise ParetodError(f"--template and --file cannot go with --evaluator; list the files in {study_file}")
    for setting in env or []:
        if "=" not in setting:
            raise ParetodError(f'--env: got "{setting}", expected NAME=VALUE')
    flags = {
        "command": command,
        "function": function,
        "templates": templates,
        "files": files,
        "stdin": stdin,
        "fail_on": fail_on,
        "fresh_process": fresh_process,
        "output": output,
        "env": dict(setting.split("=", 1) for setting in env or []),
        "timeout": timeout,
        "keep": keep,
        "save": save,
    }
    with _refusing(study_file):
        evaluator = _pack(study_file, {field: value for field, value in flags.items() if value})
        if evaluator.queue is None:
            evaluator.check_program()
        else:
            check_can_submit()
        watched = server.connect().study(name)
        spec = watched.status().spec
        evaluator = evaluator.for_variables(spec["variables"])
    for warning in evaluator.warnings(spec["variables"]):
        display.say(f"warning: {warning}")
    vetted = set() if any_text else evaluator.filled_variables(spec["variables"])
    for variable in sorted(vetted):
        check_plain(variable, spec["variables"][variable].get("values"))
    root = (data_dir or default_data_dir()).absolute() / "work" / folder_name(name)
    runs = LocalRuns(evaluator, root, spec, vetted, server.connect(SAVE_SECONDS).study(name))
    study = server.connect(retry_seconds, data_dir=data_dir).study(name)
    with watching(watched, runs), runs.running(workers) as submit:
        run(WorkerLoop(study._async._teller, submit, workers, None, lease_seconds).run())
    status = study.status()
    if runs.failures and not runs.successes:
        raise ParetodError(f"every trial here failed. The last error: {runs.last_error}")
    display.show(f"{name} is {display.state_of(status)}. See the result with `paretod front {name}`.")


def _pack(study_file: Path | None, flags: dict[str, Any]) -> Evaluator:
    """A flag takes the place of the file's field, except that --env adds to it."""
    if study_file is None:
        return pack(Path.cwd(), **flags)
    table = read_document(study_file).get("evaluator")
    if not isinstance(table, dict) or "problem" in table:
        raise ParetodError(f"{study_file}: expected an [evaluator] table with a command, steps or a function")
    if isinstance(table.get("env"), dict):
        flags["env"] = table["env"] | flags.get("env", {})
    return pack(study_file.parent, **table | flags)


@contextmanager
def _refusing(study_file: Path | None) -> Iterator[None]:
    try:
        yield
    except InvalidInput as error:
        dot = "." if error.faults[0].path else ": "
        raise ParetodError(f"{study_file}: evaluator{dot}{error}" if study_file else str(error)) from None
