"""The commands that need the full package. Only their options load with the command line, so it starts quickly."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal

import typer

from paretod_client import Client
from paretod_client.cli import backups, remote
from paretod_client.cli import campaign as at_a_server
from paretod_client.cli.display import say
from paretod_client.errors import ParetodError

DataDir = Annotated[Path | None, typer.Option(help="Where studies and trial folders are kept. [default: your own]")]
RedisUrl = Annotated[str | None, typer.Option(help="Keep studies in this Redis or Valkey, not the embedded one.")]
RayAddress = Annotated[
    str | None, typer.Option(metavar="HOST:PORT", help="Join this Ray cluster, not a local one.")
]
ServerUrl = Annotated[
    str | None, typer.Option(help="Use this server. [default: PARETOD_URL, or else one of its own]")
]
Config = Annotated[Path | None, typer.Option(help="A server's config file. [default: PARETOD_CONFIG]")]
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
    out: Annotated[Path | None, typer.Option(help="Write the front to this CSV, xlsx or JSON file.")] = None,
    report: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the study as one HTML file.")] = None,
    earlier: Annotated[
        list[Path] | None, typer.Option("--import", metavar="FILE", help="Start from these earlier results.")
    ] = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Delete the study of this name, and start over.")] = False,
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
    ray_address: RayAddress = None,
    resources: Resources = None,
) -> None:
    """Optimise a study file's simulator. Run it again to carry on."""
    from paretod_service.cli.run_study import Files, run_study

    flags = {"data_dir": data_dir, "redis_url": redis_url, "ray_address": ray_address}
    limits = {"workers": workers, "budget": budget}
    overrides = {name: value for name, value in limits.items() if value is not None}
    run_study(
        file, overrides, flags | {"resources": _amounts(resources)}, Files(earlier or [], out, report), fresh=fresh
    )


def campaign(
    target: at_a_server.Target,
    out: at_a_server.Folder = None,
    fresh: at_a_server.Fresh = False,
    detach: at_a_server.Detach = False,
    status: at_a_server.ShowStatus = False,
    fetch: at_a_server.Fetch = False,
    cancel: at_a_server.Cancel = False,
    delete: at_a_server.Delete = False,
    url: ServerUrl = None,
    token: remote.Token = None,
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
    ray_address: RayAddress = None,
    resources: Resources = None,
    config: Config = None,
) -> None:
    """Compare algorithms over problems and seeds, and write a report. Run it again to carry on."""
    actions = {"detach": detach, "status": status, "fetch": fetch, "cancel": cancel, "delete": delete}
    job = at_a_server.Job.of(target, out, fresh=fresh, **actions)
    flags = {"data_dir": data_dir, "redis_url": redis_url, "ray_address": ray_address}
    _carry_out(job, url, token, config, flags | {"resources": _amounts(resources)})


def reproduce(
    paper: Annotated[Literal["abyss", "sbs", "grea", "evolution-path"], typer.Argument()],
    quick: Annotated[bool, typer.Option("--quick", help="A sample of a few minutes.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="FOLDER", help="[default: PAPER-reproduction]")] = None,
    fresh: at_a_server.Fresh = False,
    fetch: Annotated[bool, typer.Option("--fetch", help="Only compare the runs so far.")] = False,
    url: ServerUrl = None,
    token: remote.Token = None,
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
    ray_address: RayAddress = None,
    resources: Resources = None,
) -> None:
    """Run a paper's experiments, and compare every cell of its tables. Run it again to carry on."""
    if fetch and fresh:
        raise ParetodError("--fetch cannot go with --fresh")
    from paretod_service.cli.reproducing import ReproductionJob

    job = ReproductionJob(paper, "fetch" if fetch else "run", out, quick=quick, fresh=fresh)
    flags = {"data_dir": data_dir, "redis_url": redis_url, "ray_address": ray_address}
    _carry_out(job, url, token, None, flags | {"resources": _amounts(resources)})


def backup(
    file: backups.File,
    url: ServerUrl = None,
    token: remote.Token = None,
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
    config: Config = None,
) -> None:
    """Save every study and campaign in one file. A server may be running or not."""
    flags = {"data_dir": data_dir, "redis_url": redis_url}
    _on_storage(lambda client: backups.save(client, file), url, token, config, flags, must_exist=True)


def restore(
    file: backups.File,
    only: backups.Only = None,
    url: ServerUrl = None,
    token: remote.Token = None,
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
    config: Config = None,
) -> None:
    """Put a backup where none of its names is taken. A server may be running or not."""
    flags = {"data_dir": data_dir, "redis_url": redis_url}
    _on_storage(lambda client: backups.put_back(client, file, only), url, token, config, flags, must_exist=False)


def node(
    head: Annotated[bool, typer.Option("--head", help="Start a cluster.")] = False,
    address: Annotated[str | None, typer.Option(metavar="HOST:PORT", help="Join the cluster of this head.")] = None,
    host: Annotated[
        str | None,
        typer.Option(help="Where the others reach this node. [default: 127.0.0.1, or the way to the head]"),
    ] = None,
    port: Annotated[int | None, typer.Option(help="A head's. 0 takes a free one. [default: 6379]")] = None,
    resources: Annotated[
        list[str] | None, typer.Option("--resource", metavar="NAME=N", help="What this node has, such as cpu=4.")
    ] = None,
    wait_seconds: Annotated[float | None, typer.Option(help="How long to wait for the head. [default: 60]")] = None,
    ready_file: Annotated[
        Path | None, typer.Option(help="Holds the head's address for as long as this node is in the cluster.")
    ] = None,
) -> None:
    """Be a node of a Ray cluster. Every node needs the same RAY_AUTH_TOKEN."""
    if address is not None and (head or port is not None):
        raise ParetodError("--address joins a cluster, so it cannot go with --head or --port, which start one")
    from paretod_workers.node import NodeSettings, run_node

    flags = {
        "node_head": head if head or address else None,
        "node_host": host,
        "node_port": port,
        "node_wait_seconds": wait_seconds,
        "node_ready_file": ready_file,
        "ray_address": address,
        "resources": _amounts(resources),
    }
    with suppress(KeyboardInterrupt):
        run_node(NodeSettings.load(flags))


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
    from paretod.tools.describe import list_algorithms

    return remote.show_algorithms(dict(list_algorithms(objectives)), name, as_json)


def compile_ahead() -> None:
    """Compile the numerical code now, instead of in the first runs."""
    from paretod.tools.precompile import compile_kernels

    for part in compile_kernels():
        say(f"Preparing {part}.")


def _carry_out(
    job: at_a_server.Job, url: str | None, token: str | None, config: Path | None, flags: Mapping[str, object]
) -> None:
    if url := _remote(url, config, flags):
        return job.carry_out_at(url, token)
    from paretod_service.cli.local_campaign import run_campaign

    return run_campaign(job, _config(config), {**flags, "token": token})


def _on_storage(
    work: Callable[[Client], None],
    url: str | None,
    token: str | None,
    config: Path | None,
    flags: Mapping[str, object],
    *,
    must_exist: bool,
) -> None:
    if url := _remote(url, config, flags):
        return work(remote.connect(url, token))
    from paretod_service.cli.embedded_server import EmbeddedServer

    host = EmbeddedServer(_config(config), {**flags, "token": token}, evaluates=False)
    if must_exist:
        host.check_stored()
    return host.carry_out(lambda client, _: work(client))


def _remote(url: str | None, config: Path | None, flags: Mapping[str, object]) -> str | None:
    """The server to use, or None for one on this machine's storage."""
    if all(value is None for value in (*flags.values(), config)):
        return url or os.environ.get("PARETOD_URL")
    if url is not None:
        raise ParetodError("--url uses a server as it is, so it cannot go with a flag that sets one up")
    return None


def _config(given: Path | None) -> Path | None:
    return given or (Path(named) if (named := os.environ.get("PARETOD_CONFIG")) else None)


def _amounts(pairs: list[str] | None) -> dict[str, float] | None:
    return remote.amounts(pairs, "--resource", "licence=2")
