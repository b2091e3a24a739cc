"""The commands that need the full package. Only their options load with the command line, so it starts quickly."""

import asyncio
import logging
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from paretod_client import Client, blocking
from paretod_client.cli import backups, remote
from paretod_client.cli.campaign import Fresh, Job, Options
from paretod_client.cli.display import say
from paretod_client.cli.options import AsJson, CaFile, Revise, Server, Token, amounts
from paretod_client.errors import ParetodError

if TYPE_CHECKING:
    from paretod_service.cli.embedded_server import EmbeddedServer

Config = Annotated[Path | None, typer.Option(help="A server's config file. [default: PARETOD_CONFIG]")]
Port = Annotated[
    int | None, typer.Option(envvar="PARETOD_PORT", min=0, max=65535, help="The dashboard's. [default: a free one]")
]


def _is_news(record: logging.LogRecord) -> bool:
    """A server that is stopped cuts long requests short, which uvicorn logs as errors with their tracebacks."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, asyncio.CancelledError) and "graceful shutdown" not in str(record.msg)


logging.getLogger("uvicorn.error").addFilter(_is_news)


@dataclass
class Storage:
    """Where a server of the command's own keeps things."""

    data_dir: Annotated[
        Path | None, typer.Option(help="Where studies and trial folders are kept. [default: your own]")
    ] = None
    redis_url: Annotated[
        str | None, typer.Option(help="Keep studies in this Redis or Valkey, not the embedded one.")
    ] = None

    def flags(self, **more: object) -> dict[str, object]:
        """For `settings.load`."""
        return vars(self) | more


@dataclass
class Setup(Storage):
    """And where it evaluates."""

    ray_address: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Join this Ray cluster, not a local one.")
    ] = None
    resources: Annotated[
        list[str] | None,
        typer.Option("--resource", metavar="NAME=N", help="What the local Ray has, such as licence=2."),
    ] = None

    def flags(self, **more: object) -> dict[str, object]:
        return super().flags(resources=_amounts(self.resources), **more)


@dataclass
class AnyServer:
    """A server that is running, or else one of the command's own."""

    url: Annotated[str | None, typer.Option(help="Use this server, and no data folder. [default: PARETOD_URL]")] = (
        None
    )
    token: Token = None
    ca_file: CaFile = None

    @staticmethod
    def is_left_open(setup: Storage, config: Path | None) -> bool:
        """Whether no flag sets up a server."""
        return all(value is None for value in (*setup.flags().values(), config))

    def running(self, setup: Storage, config: Path | None) -> Server | None:
        if self.url == "":
            raise ParetodError("--url: got no text, expected a server's address")
        if self.is_left_open(setup, config):
            url = self.url or os.environ.get("PARETOD_URL")
            return Server(url, self.token, self.ca_file) if url else None
        if self.url is not None:
            raise ParetodError("--url uses a server as it is, so it cannot go with a flag that sets one up")
        return None

    def embedded(
        self, setup: Storage, config: Path | None, *, evaluates: bool, port: int | None = None
    ) -> "EmbeddedServer":
        from paretod_service.cli.embedded_server import EmbeddedServer

        config = config or (Path(named) if (named := os.environ.get("PARETOD_CONFIG")) else None)
        return EmbeddedServer(config, setup.flags(token=self.token, port=port), evaluates=evaluates)

    def run_campaign(self, job: Job, setup: Setup, config: Path | None) -> None:
        if server := self.running(setup, config):
            job.carry_out_at(server)
        else:
            self.embedded(setup, config, evaluates=True).run_campaign(job)

    def use(
        self, work: Callable[[Client], None], storage: Storage, config: Path | None, *, must_exist: bool
    ) -> None:
        if server := self.running(storage, config):
            return work(server.connect())
        host = self.embedded(storage, config, evaluates=False)
        if must_exist:
            host.check_stored()
        return host.carry_out(lambda client, _: work(client))


def serve(
    host: Annotated[
        str | None, typer.Option(help="Any but loopback needs PARETOD_TOKEN. [default: 127.0.0.1]")
    ] = None,
    port: Annotated[int | None, typer.Option(help="0 takes a free one. [default: 8765]")] = None,
    *,
    setup: Setup,
    config: Annotated[
        Path | None, typer.Option(envvar="PARETOD_CONFIG", help="A TOML file of settings and evaluators.")
    ] = None,
    tls_cert: Annotated[Path | None, typer.Option(help="Serve HTTPS with this certificate, as PEM.")] = None,
    tls_key: Annotated[Path | None, typer.Option(help="Its private key, unless that is in the same file.")] = None,
    processes: Annotated[int | None, typer.Option(help="Spread the studies over so many. [default: 1]")] = None,
) -> None:
    """Serve studies over REST."""
    from paretod_service import server, settings

    chosen, evaluators = settings.load(
        config, setup.flags(host=host, port=port, tls_cert=tls_cert, tls_key=tls_key, processes=processes)
    )
    server.log_as_a_service(chosen)
    with server.running(chosen, evaluators, processes=chosen.processes) as serving, suppress(KeyboardInterrupt):
        kept = "Redis" if chosen.redis_url else chosen.data_dir
        say(f"Serving at {serving.url} with the studies in {kept}. Open it for the dashboard.")
        serving.stopped.result()


@dataclass
class RunOptions:
    file: Annotated[Path, typer.Argument(metavar="STUDY.toml")]
    workers: Annotated[int | None, typer.Option(min=1, max=10_000, help="Instead of the file's.")] = None
    budget: Annotated[int | None, typer.Option(min=1, help="Instead of the file's.")] = None
    out: Annotated[Path | None, typer.Option(help="Write the front to this CSV, xlsx or JSON file.")] = None
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The study as one HTML file. [default: in the data folder]")
    ] = None
    earlier: Annotated[
        list[Path] | None, typer.Option("--import", metavar="FILE", help="Start from these earlier results.")
    ] = None
    revise: Revise = False
    outdated: Annotated[
        Literal["retry", "exclude"] | None,
        typer.Option(help="What to do with the results from an earlier version of the evaluator."),
    ] = None
    fresh: Annotated[bool, typer.Option("--fresh", help="Delete the study of this name, and start over.")] = False
    port: Port = None


def run(options: RunOptions, setup: Setup) -> None:
    """Optimise a study file's simulator. Run it again to carry on."""
    if options.fresh and (options.revise or options.outdated):
        raise ParetodError("--fresh deletes the study, so it cannot go with --revise or --outdated, which keep it")
    from paretod_service.cli.run_study import run_study

    run_study(options, setup.flags(port=options.port))


def dashboard(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="A study's name.")] = None,
    port: Port = None,
    *,
    server: AnyServer,
    storage: Storage,
    config: Config = None,
) -> None:
    """Serve the dashboard of a data folder until Ctrl-C. It runs no simulator."""

    def announce(client: Client) -> None:
        if name is not None:
            client.study(name).status()
        say(f"The dashboard is at {dashboard_url(client, name)}")

    if running := server.running(storage, config):
        announce(running.connect())
        return
    host = server.embedded(storage, config, evaluates=False, port=port)
    host.check_stored()
    with suppress(KeyboardInterrupt):
        host.stay(announce)


def dashboard_url(client: Client, name: str | None) -> str:
    return blocking.run(client._session.page()) if name is None else client.study(name).dashboard(browser=False)


def campaign(options: Options, server: AnyServer, setup: Setup, config: Config = None) -> None:
    """Compare algorithms over problems and seeds, and write a report. Run it again to carry on."""
    server.run_campaign(options.job(), setup, config)


def reproduce(
    paper: Annotated[Literal["abyss", "sbs", "grea", "evolution-path"], typer.Argument()],
    quick: Annotated[bool, typer.Option("--quick", help="A sample of a few minutes.")] = False,
    runs: Annotated[
        int | None, typer.Option(min=2, help="The most for each cell. More can be added later.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FOLDER", help="[default: PAPER-reproduction]")] = None,
    fresh: Fresh = False,
    fetch: Annotated[bool, typer.Option("--fetch", help="Only compare the runs so far.")] = False,
    *,
    server: AnyServer,
    setup: Setup,
) -> None:
    """Run a paper's experiments, and compare every cell of its tables. Run it again to carry on."""
    if fetch and fresh:
        raise ParetodError("--fetch cannot go with --fresh")
    from paretod_service.reproduction.comparison import ReproductionJob

    job = ReproductionJob(paper, "fetch" if fetch else "run", out, quick=quick, runs=runs, fresh=fresh)
    server.run_campaign(job, setup, None)


def backup(file: backups.File, server: AnyServer, storage: Storage, config: Config = None) -> None:
    """Save every study and campaign in one file. A server may be running or not."""
    server.use(lambda client: backups.download(client, file), storage, config, must_exist=True)


def restore(
    file: backups.File, only: backups.Only = None, *, server: AnyServer, storage: Storage, config: Config = None
) -> None:
    """Put a backup where none of its names is taken. A server may be running or not."""
    server.use(lambda client: backups.upload(client, file, only), storage, config, must_exist=False)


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
    as_json: AsJson = False,
    url: Annotated[
        str | None, typer.Option(envvar="PARETOD_URL", help="Ask this server, not this install.")
    ] = None,
    token: Token = None,
    ca_file: CaFile = None,
) -> None:
    """List the algorithms, or show one's options."""
    if url is not None:
        return remote.algorithms(name, objectives, as_json, server=Server(url, token, ca_file))
    from paretod.tools.describe import list_algorithms

    return remote.show_algorithms(dict(list_algorithms(objectives)), name, as_json)


def compile_ahead() -> None:
    """Compile the numerical code now, instead of in the first runs."""
    from paretod.tools.precompile import compile_kernels

    for part in compile_kernels():
        say(f"Preparing {part}.")


def _amounts(pairs: list[str] | None) -> dict[str, float] | None:
    return amounts(pairs, "--resource", "licence=2")
