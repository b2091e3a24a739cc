"""Runs a node of a Ray cluster in the foreground, without loading Ray into this process."""

import json
import logging
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, NoReturn, Self

from pydantic import Field, ValidationError, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict, SettingsError

from paretod.validation import faults_of
from paretod_client.errors import ParetodError
from paretod_common.errors import InvalidInput, invalid, unexpected
from paretod_workers.addresses import Address, Unreachable, bindable_host, reach
from paretod_workers.environment import cluster_token, start_quietly
from paretod_workers.resources import StatedResources

_MODULE = "paretod_workers.ray_node"

log = logging.getLogger(__name__)


class NodeSettings(BaseSettings):
    """A node's settings. The head's address and the resources have a server's variables, so one file does both."""

    model_config = SettingsConfigDict(env_prefix="PARETOD_", env_ignore_empty=True, frozen=True)

    node_head: bool = False
    node_host: str | None = None
    node_port: Annotated[int, Field(ge=0, le=65535)] = 6379
    node_wait_seconds: Annotated[float, Field(ge=0)] = 60
    node_ready_file: Path | None = None
    ray_address: str | None = None
    resources: StatedResources = Field({})

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.node_head and self.ray_address is None:
            raise invalid("give --head to start a cluster, or --address HOST:PORT to join one")
        for name, amount in self.resources.items():
            if not amount.is_integer():
                raise unexpected(amount, "a whole number, since a node has it", "resources", name)
        return self

    @classmethod
    def load(cls, flags: Mapping[str, Any]) -> Self:
        """Flags first, then variables. A flag of None was not given."""
        try:
            return cls(**{name: value for name, value in flags.items() if value is not None})
        except ValidationError as error:
            raise ParetodError(str(InvalidInput(*faults_of(error.errors())))) from None
        except SettingsError:
            raise ParetodError('PARETOD_RESOURCES: expected JSON such as {"cpu": 4}') from None


def run_node(settings: NodeSettings) -> NoReturn:
    """Be a node until interrupted, or until Ray fails."""
    token = cluster_token()
    with _ready_file(settings.node_ready_file) as ready, tempfile.TemporaryFile("w+") as reason_file:
        head, host = _addresses(settings)
        arguments = {
            "head": head and str(head),
            "host": host,
            "port": settings.node_port,
            "resources": settings.resources,
            "ready": ready,
            "reason_file": reason_file.fileno(),
        }
        with start_quietly(_MODULE, [json.dumps(arguments)], token, sys.stderr, [reason_file.fileno()]) as process:
            code = process.wait(None)
        reason_file.seek(0)
        raise ParetodError(reason_file.read() or _guess_why(head, code))


def _addresses(settings: NodeSettings) -> tuple[Address | None, str | None]:
    """The head to join, unless this is it, and this node's own address, if it is known before joining."""
    if settings.node_head:
        return None, bindable_host(settings.node_host or "127.0.0.1", settings.node_port)
    host = settings.node_host and bindable_host(settings.node_host, 0)
    return _wait_for(Address.parse(settings.ray_address or ""), settings.node_wait_seconds), host


def _guess_why(head: Address | None, code: int | None) -> str:
    """Why a node ended without a word. Ray ends a process outright when it cannot reach the head."""
    try:
        if head is not None:
            reach(head)
    except Unreachable:
        return f"lost the head at {head}"
    return f"the node's Ray process ended with code {code}"


@contextmanager
def _ready_file(path: Path | None) -> Iterator[str | None]:
    """The ready file's path. Ray's process writes it, and whichever of us outlives the other removes it."""
    if path is None:
        yield None
        return
    if path.exists() and not path.is_file():
        raise ParetodError(f"the ready file {path} exists and is no regular file, so it will not be replaced")
    try:
        path.touch()  # find out now if it cannot be written
        path.unlink()  # a machine that crashed has left its own
    except OSError as error:
        raise ParetodError(f"cannot write the ready file {path}: {error.strerror}") from None
    try:
        yield str(path.absolute())
    finally:
        path.unlink(missing_ok=True)


def _wait_for(head: Address, seconds: float) -> Address:
    """Reach the head once it is up, since a scheduler starts a cluster's nodes in any order."""
    deadline, warned = time.monotonic() + seconds, False
    while True:
        try:
            return reach(head)
        except Unreachable as error:
            if time.monotonic() >= deadline:
                raise
            if not warned:
                log.warning("%s; trying for %g s", error, seconds)
            warned = True
        time.sleep(0.5)
