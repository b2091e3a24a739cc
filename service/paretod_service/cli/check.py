"""The options of `paretod check`. Its work loads only when it is run."""

from pathlib import Path
from typing import Annotated

import typer

from paretod_service.cli import AnyServer, Config, Storage


def check(
    file: Annotated[Path, typer.Argument(metavar="STUDY.toml")],
    trial: Annotated[str | None, typer.Argument(help="The id or number of a trial to run again.")] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Give a variable this value.")
    ] = None,
    *,
    server: AnyServer,
    storage: Storage,
    config: Config = None,
) -> None:
    """Run one design, and show its inputs, its steps and where each value came from. Nothing is stored."""
    from paretod_service.cli.check_study import Check

    job = Check(file)
    if trial is not None:
        server.use(lambda client: job.start_from(client, trial), storage, config, must_exist=True)
    job.run(settings or [], keep=bool(trial or settings))
