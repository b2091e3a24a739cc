"""The `paretod` command."""

import logging
import signal
import sys
from collections.abc import Callable
from importlib.metadata import entry_points
from typing import Annotated

import typer

from paretod_client._version import __version__
from paretod_client.cli import (
    backups,
    campaign,
    insight,
    remote,
    results,
    revising,
    steering,
    streams,
    tokens,
    trial_files,
    work,
)
from paretod_client.cli.display import say
from paretod_client.cli.options import with_groups
from paretod_client.errors import ParetodError, Unavailable

INTERRUPTED = 130

_COMMANDS: list[Callable[..., None]] = [
    *(campaign.campaign, work.work, remote.create, remote.list_, remote.status, remote.delete, remote.algorithms),
    *(results.front, results.trials, results.history, results.recommend, results.report, results.import_),
    *(insight.importance, insight.effects, insight.predict, insight.robustness, revising.focus),
    *(steering.show, steering.enqueue, steering.retry, steering.exclude, trial_files.files),
    *(backups.backup, backups.restore),
]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"paretod {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Find the trade-offs of a design problem whose simulations are slow, remote and sometimes crash."""


def _needs_the_server_package() -> None:
    """Needs the full paretod package; this is paretod-client."""
    raise ParetodError("this command needs the full paretod package, and only paretod-client is installed")


def build() -> typer.Typer:
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    # The client may not import the service, which adds and adapts commands through entry points instead.
    installed = {entry.name: entry.load() for entry in entry_points(group="paretod.commands")}
    adapters = [entry.load() for entry in entry_points(group="paretod.adapters")]

    def add(to: typer.Typer, name: str, command: Callable[..., None]) -> None:
        for adapt in adapters:
            command = adapt(command)
        to.command(name)(with_groups(command))

    own = {command.__name__.rstrip("_"): command for command in _COMMANDS}
    for name, command in (dict.fromkeys(("run", "serve", "dashboard")) | own | installed).items():
        if command is None:
            anything = {"allow_extra_args": True, "ignore_unknown_options": True}
            app.command(name, context_settings=anything)(_needs_the_server_package)
        else:
            add(app, name, command)
    app.add_typer(group := typer.Typer(name="token", help="Manage named tokens.", no_args_is_help=True))
    for command in (tokens.create, tokens.list_, tokens.revoke):
        add(group, command.__name__.rstrip("_"), command)
    return app


class _ToConsole(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        record.level = record.levelname.lower()
        say(self.format(record))


def log_to_console() -> None:
    streams.protect()
    logging.basicConfig(level=logging.WARNING, format="%(level)s: %(message)s", handlers=[_ToConsole()])


def main() -> None:
    log_to_console()
    # A scheduler's SIGTERM stops work as cleanly as Ctrl-C does.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    # So does a terminal that closes, unless nohup or the like has said to go on.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    try:
        try:
            build()()
        finally:
            sys.stdout.flush()
    except Unavailable as error:
        say(f"error: {error}\nStart a server with `paretod serve`, or point to one with --url or PARETOD_URL.")
        sys.exit(1)
    except ParetodError as error:
        say(f"error: {error}")
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except BrokenPipeError:
        sys.exit(1)
