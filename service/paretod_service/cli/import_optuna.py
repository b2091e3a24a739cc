"""`paretod import-optuna`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from paretod_client.cli.display import say, show
from paretod_client.cli.options import Server
from paretod_client.errors import ParetodError
from paretod_client.text import did_you_mean
from paretod_common.errors import InvalidInput


def import_optuna(
    source: Annotated[
        str, typer.Argument(metavar="STORAGE", help="A database's URL, or a SQLite or journal file.")
    ],
    study: Annotated[
        str | None, typer.Argument(metavar="[STUDY]", help="Its name there, if it has several.")
    ] = None,
    name: Annotated[str | None, typer.Option(help="Its name here. [default: the same]")] = None,
    budget: Annotated[int | None, typer.Option(min=1, help="How many more trials to run.")] = None,
    *,
    server: Server,
) -> None:
    """Create a study from an Optuna one, with its space and its trials."""
    try:
        from paretod.integrations.optuna import import_study

        created = import_study(server.connect(), _load(source, study), name, budget=budget)
    except (ModuleNotFoundError, InvalidInput) as error:
        raise ParetodError(str(error)) from None
    status = created.status()
    for variable, declared in status.spec["variables"].items():
        if "when" in declared:
            say(f"note: by the trials, {variable} exists when {declared['when']}")
    show(f"The study {status.name} {server.place} has {status.counts.imported} imported trials.")


def _load(place: str, name: str | None) -> Any:
    import optuna

    try:
        names = optuna.get_all_study_names(storage := _storage(place))
    except ParetodError:
        raise
    except Exception as error:  # each database has its own, and a URL may hold a password
        raise ParetodError(f"cannot read that as an Optuna storage ({type(error).__name__})") from None
    if name is None and len(names) != 1:
        raise ParetodError(f"that storage has {len(names)} studies, so name one: {', '.join(names[:20])}")
    if name is not None and name not in names:
        raise ParetodError(f'that storage has no study "{name}"{did_you_mean(name, names)}')
    return optuna.load_study(study_name=name or names[0], storage=storage)


def _storage(place: str) -> Any:
    """Optuna would create a file that is missing, and its tables in a database that has none."""
    from optuna.storages import JournalStorage, RDBStorage
    from optuna.storages.journal import JournalFileBackend

    if "://" not in (path := place.removeprefix("sqlite:///")):
        try:
            with Path(path).open("rb") as file:
                if not file.read(16).startswith(b"SQLite"):
                    return JournalStorage(JournalFileBackend(path))
        except OSError as error:
            raise ParetodError(f"cannot read {path}: {error.strerror}") from None
        place = f"sqlite:///{path}"
    return RDBStorage(place, skip_table_creation=True)
