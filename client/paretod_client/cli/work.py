"""`paretod work`: run a command on a study's trials, on this machine."""

from pathlib import Path
from typing import Annotated

import typer

from paretod_client.blocking import run
from paretod_client.cli import display
from paretod_client.cli.local_runs import LocalRuns, watching
from paretod_client.cli.options import Name, Server
from paretod_client.errors import ParetodError
from paretod_client.study import LEASE_SECONDS
from paretod_client.worker_loop import WorkerLoop
from paretod_client.wrapper.evaluator import Keep, pack
from paretod_client.wrapper.folders import default_data_dir, folder_name
from paretod_client.wrapper.templates import check_plain


def work(
    name: Name,
    command: Annotated[list[str] | None, typer.Argument(metavar="-- COMMAND...", help="The simulator.")] = None,
    workers: Annotated[int, typer.Option(min=1, max=10_000, help="Trials to run at once.")] = 1,
    function: Annotated[str | None, typer.Option(help="Instead of a command: model.py:simulate.")] = None,
    templates: Annotated[
        list[str] | None,
        typer.Option("--template", "--templates", help="A file to copy with {{name}} filled in."),
    ] = None,
    files: Annotated[list[str] | None, typer.Option("--file", "--files", help="A file or folder to copy.")] = None,
    output: Annotated[str | None, typer.Option(help="Read results from this file, not standard output.")] = None,
    env: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="Set for the simulator.")] = None,
    timeout: Annotated[float | None, typer.Option(min=0.001, help="Seconds until a trial is killed.")] = None,
    keep: Annotated[Keep, typer.Option(help="Which trial folders stay.")] = "failed",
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
    if bool(command) == bool(function):
        raise ParetodError("give either a command, as in `paretod work NAME -- python sim.py`, or --function")
    for setting in env or []:
        if "=" not in setting:
            raise ParetodError(f'--env: got "{setting}", expected NAME=VALUE')
    evaluator = pack(
        Path.cwd(),
        command=command or [],
        function=function,
        templates=templates or [],
        files=files or [],
        output=output,
        env=dict(setting.split("=", 1) for setting in env or []),
        timeout=timeout,
        keep=keep,
        save=save or [],
    )
    evaluator.check_program()
    watched = server.connect().study(name)
    spec = watched.status().spec
    evaluator.check_placeholders(spec["variables"])
    for warning in evaluator.forgotten_templates(spec["variables"]):
        display.say(f"warning: {warning}")
    vetted = set() if any_text else evaluator.filled_variables(spec["variables"])
    for variable in sorted(vetted):
        check_plain(variable, spec["variables"][variable].get("values"))
    root = (data_dir or default_data_dir()).absolute() / "work" / folder_name(name)
    runs = LocalRuns(evaluator, root, spec, vetted)
    study = server.connect(retry_seconds, data_dir=data_dir).study(name)
    with watching(watched, runs), runs.running(workers) as submit:
        run(WorkerLoop(study._async._teller, submit, workers, None, lease_seconds).run())
    status = study.status()
    if runs.failures and not runs.successes:
        raise ParetodError(f"every trial here failed. The last error: {runs.last_error}")
    display.show(f"{name} is {display.state_of(status)}. See the result with `paretod front {name}`.")
