"""The options that several commands share."""

import dataclasses
import functools
import inspect
import socket
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlsplit

import typer

from paretod_client.blocking import Client
from paretod_client.errors import ParetodError
from paretod_client.network import socket_of
from paretod_client.session import DEFAULT_URL

Name = Annotated[str, typer.Argument(metavar="NAME", help="The study's name.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Revise = Annotated[
    bool, typer.Option("--revise", help="Apply the file's changes to its study, and keep every result.")
]
Token = Annotated[
    str | None,
    typer.Option(envvar="PARETOD_TOKEN", help="The server's token. The variable is safer than the flag."),
]
CaFile = Annotated[
    Path | None, typer.Option(envvar="PARETOD_CA_FILE", help="The certificate of a private authority, for HTTPS.")
]


@dataclasses.dataclass
class Server:
    url: Annotated[str, typer.Option(envvar="PARETOD_URL", help="The server's address.")] = DEFAULT_URL
    token: Token = None
    ca_file: CaFile = None

    @property
    def place(self) -> str:
        """Where its studies are, for a sentence."""
        return f"at {self.url}"

    def connect(self, retry_seconds: float = 1, **options: Any) -> Client:
        """A client, by default for someone at a terminal who would rather hear at once that nothing is there."""
        return Client(self.url, self.token, retry_seconds=retry_seconds, ca_file=self.ca_file, **options)


def is_listening(url: str) -> bool:
    address = urlsplit(url)
    try:
        if path := socket_of(url):
            with socket.socket(socket.AF_UNIX) as probe:
                probe.connect(path)
        else:
            socket.create_connection((address.hostname, address.port or 80), timeout=10).close()
    except OSError:
        return False
    return True


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command for Typer, with each parameter that is a dataclass spread into an option for each field."""
    parameters, groups = list[inspect.Parameter](), {}
    for name, parameter in inspect.signature(command).parameters.items():
        if dataclasses.is_dataclass(kind := parameter.annotation) and isinstance(kind, type):
            groups[name] = kind
        parameters += inspect.signature(kind).parameters.values() if name in groups else [parameter]

    @functools.wraps(command)
    def call(**given: Any) -> None:
        for name, kind in groups.items():
            given[name] = kind(**{field.name: given.pop(field.name) for field in dataclasses.fields(kind)})
        command(**given)

    vars(call)["__signature__"] = inspect.Signature([each.replace(kind=each.KEYWORD_ONLY) for each in parameters])
    return call


def amounts(pairs: list[str] | None, flag: str, example: str) -> dict[str, float] | None:
    """The values of a flag that is repeated with a name and a number."""
    found = {}
    for pair in pairs or []:
        name, _, amount = pair.rpartition("=")
        try:
            found[name] = float(amount if name else "")
        except ValueError:
            raise ParetodError(f'{flag}: got "{pair}", expected a name and a number, as in {example}') from None
    return found or None
