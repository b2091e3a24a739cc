"""Lets a command that takes a `Server` work on a data folder too, with no server running."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from paretod_client import Client
from paretod_client.cli import remote, tokens
from paretod_client.cli.options import Server, is_listening
from paretod_service.cli import AnyServer, Config, Storage
from paretod_service.cli.import_optuna import import_optuna


class _Borrowed(Server):
    """A server that is there for as long as the command lasts."""

    def __init__(self, client: Client, place: str) -> None:
        super().__init__(client.url)
        self._client, self._place = client, place

    @property
    def place(self) -> str:
        return self._place

    def connect(self, retry_seconds: float = 1, **options: Any) -> Client:
        return self._client


def anywhere(command: Callable[..., None]) -> Callable[..., None]:
    """The command with `--data-dir` and the like, unless it takes no server or has its own use for such a flag."""

    def placed(*, server: AnyServer, storage: Storage, config: Config = None, **given: Any) -> None:
        if running := server.running(storage, config):
            return command(server=running, **given)
        if server.is_left_open(storage, config) and is_listening((usual := Server(token=server.token)).url):
            return command(server=usual, **given)
        host = server.embedded(storage, config, evaluates=False)
        if command not in (remote.create, tokens.create, import_optuna):
            host.check_stored()
        return host.carry_out(lambda client, _: command(server=_Borrowed(client, f"in {host.place}"), **given))

    own, added = (dict(inspect.signature(each).parameters) for each in (command, placed))
    taken = own.keys() & {"storage", "config", *vars(Storage())}
    if taken or "server" not in own or own["server"].annotation is not Server:
        return command
    del own["server"], added["given"]
    functools.update_wrapper(placed, command)
    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (own | added).values()]
    vars(placed)["__signature__"] = inspect.Signature(parameters)
    return placed
