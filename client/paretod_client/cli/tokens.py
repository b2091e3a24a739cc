"""The commands that manage a server's named tokens."""

from typing import Annotated

import typer

from paretod_client.cli import display
from paretod_client.cli.display import as_json_text, say, show
from paretod_client.cli.options import AsJson, Server
from paretod_client.records import Role

Name = Annotated[str, typer.Argument(metavar="NAME", help="The token's name.")]


def create(
    name: Name,
    role: Annotated[Role, typer.Option(help="A reader looks, a worker also runs trials, and an admin does all.")],
    studies: Annotated[
        list[str] | None,
        typer.Option(metavar="PATTERN", help="Only these studies and campaigns, as in 'wing-*'. May be repeated."),
    ] = None,
    *,
    server: Server,
) -> None:
    """Make a token, and print it. It cannot be shown again."""
    print(server.connect().create_token(name, role, studies or "*"))


def list_(*, server: Server, as_json: AsJson = False) -> None:
    """List the tokens, without their secrets."""
    tokens = server.connect().tokens()
    if as_json:
        print(as_json_text(tokens))
    elif not tokens:
        show("There are no named tokens yet. Make one with `paretod token create NAME --role ROLE`.")
    else:
        rows = [
            (each.name, each.role, ", ".join(each.studies), each.created[:10], each.created_by) for each in tokens
        ]
        show(display.table(("token", "role", "studies", "created", "by"), rows))


def revoke(name: Name, *, server: Server) -> None:
    """Have the server refuse a token from now on."""
    server.connect().revoke_token(name)
    say(f"Revoked {name}.")
