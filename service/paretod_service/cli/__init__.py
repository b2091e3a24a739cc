"""The commands that need the full package. Only their options load with the command line, so it starts quickly."""

from pathlib import Path
from typing import Annotated

import typer

from paretod_client.cli import remote
from paretod_client.cli.display import say
from paretod_client.errors import ParetodError

DataDir = Annotated[Path | None, typer.Option(help="Where studies and trial folders are kept. [default: your own]")]
RedisUrl = Annotated[str | None, typer.Option(help="Keep studies in this Redis or Valkey, not the embedded one.")]
RayAddress = Annotated[
    str | None, typer.Option(metavar="HOST:PORT", help="Join this Ray cluster, not a local one.")
]
Resources = Annotated[
    list[str] | None,
    typer.Option("--resource", metavar="NAME=N", help="What the local Ray has, such as licence=2."),
]


def serve(
    host: Annotated[
        str | None, typer.Option(help="Any but loopback needs PARETOD_TOKEN. [default: 127.0.0.1]")
    ] = None,
    port: Annotated[int | None, typer.Option(help="0 takes a free one. [default: 8765]")] = None,
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
    ray_address: RayAddress = None,
    resources: Resources = None,
    config: Annotated[
        Path | None, typer.Option(envvar="PARETOD_CONFIG", help="A TOML file of settings and evaluators.")
    ] = None,
) -> None:
    """Serve studies over REST."""
    from paretod_service.cli.serving import serve_forever

    flags = {
        "host": host,
        "port": port,
        "data_dir": data_dir,
        "redis_url": redis_url,
        "ray_address": ray_address,
    }
    serve_forever(config, flags | {"resources": _amounts(resources)})


def run(
    file: Annotated[Path, typer.Argument(metavar="STUDY.toml")],
    workers: Annotated[int | None, typer.Option(min=1, max=10_000, help="Instead of the file's.")] = None,
    budget: Annotated[int | None, typer.Option(min=1, help="Instead of the file's.")] = None,
    out: Annotated[Path | None, typer.Option(help="Write the front to this CSV file.")] = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Delete the study of this name, and start over.")] = False,
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
    ray_address: RayAddress = None,
    resources: Resources = None,
) -> None:
    """Optimise a study file's simulator. Run it again to carry on."""
    from paretod_service.cli.running import run_study

    flags = {"data_dir": data_dir, "redis_url": redis_url, "ray_address": ray_address}
    limits = {"workers": workers, "budget": budget}
    overrides = {name: value for name, value in limits.items() if value is not None}
    run_study(file, overrides, flags | {"resources": _amounts(resources)}, out, fresh=fresh)


def algorithms(
    name: remote.AlgorithmName = None,
    objectives: remote.Objectives = 2,
    as_json: remote.AsJson = False,
    url: Annotated[
        str | None, typer.Option(envvar="PARETOD_URL", help="Ask this server, not this install.")
    ] = None,
    token: remote.Token = None,
) -> None:
    """List the algorithms, or show one's options."""
    if url is not None:
        return remote.algorithms(name, objectives, as_json, url, token)
    from paretod.listing import list_algorithms

    return remote.show_algorithms(dict(list_algorithms(objectives)), name, as_json)


def compile_ahead() -> None:
    """Compile the numerical code now, instead of in the first runs."""
    from paretod.compiling import compile_kernels

    for part in compile_kernels():
        say(f"Preparing {part}.")


def _amounts(pairs: list[str] | None) -> dict[str, float] | None:
    amounts = {}
    for pair in pairs or []:
        name, _, amount = pair.partition("=")
        try:
            amounts[name] = float(amount)
        except ValueError:
            raise ParetodError(f'--resource: got "{pair}", expected a name and a number, as in licence=2') from None
    return amounts or None
