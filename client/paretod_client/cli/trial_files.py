"""`paretod files`: list or fetch the files that are kept with trials."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from paretod_client.blocking import Client
from paretod_client.cli import display
from paretod_client.cli.display import as_json_text, show
from paretod_client.cli.options import AsJson, Name, Server
from paretod_client.cli.steering import find_trial
from paretod_client.errors import ParetodError
from paretod_client.study import files_route
from paretod_client.wrapper.folders import folder_name
from paretod_client.wrapper.saving import matches


def files(
    name: Name,
    trial: Annotated[
        str | None, typer.Argument(metavar="[TRIAL]", help="A trial's id or number; by default the whole front.")
    ] = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="PATTERN", help="Such as '*.png'. Repeat it for several.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Fetch them. For the front, each trial gets a folder in it."),
    ] = None,
    *,
    server: Server,
    as_json: AsJson = False,
) -> None:
    """List or fetch the files that are kept with a trial, or with those of the front."""
    client = server.connect()
    study = client.study(name)
    ids = [each.id for each in study.front()] if trial is None else [find_trial(study, trial).id]
    found = [
        (trial_id, file.name, file.size)
        for trial_id in ids
        for file in study.files(trial_id)
        if not only or any(matches(file.name, pattern) for pattern in only)
    ]
    if out is not None:
        for trial_id, file, _ in found:
            _fetch(
                client,
                study._async._path + files_route(trial_id, file),
                out / ("" if trial else folder_name(trial_id)),
                file,
            )
    if as_json:
        print(as_json_text([dict(zip(("trial", "name", "size"), row, strict=True)) for row in found]))
    elif not found:
        whose = "The front's trials have" if trial is None else f"Trial {ids[0]} has"
        show(f"{whose} no such files." if only else f"{whose} no files. An evaluator's `save` names those to keep.")
    elif out is None:
        show(display.table(("trial", "file", "bytes"), found))
    else:
        show(f"Fetched {len(found)} file{'s' * (len(found) != 1)} into {out}.")


def _fetch(client: Client, route: str, folder: Path, name: str) -> None:
    """A file takes an older one's place only once it is whole."""
    path = Path(os.path.normpath(folder.absolute() / name))
    if not path.is_relative_to(os.path.normpath(folder.absolute())):
        raise ParetodError(f'the file "{name}" would lie outside {folder}')
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".paretod-", dir=path.parent) as drafts:
            with (
                (draft := Path(drafts, "file")).open("wb") as file,
                client._session.streaming("GET", route) as response,
            ):
                file.writelines(response.iter_bytes())
            draft.replace(path)
    except OSError as error:
        raise ParetodError(f"cannot write {path}: {error.strerror}") from None
