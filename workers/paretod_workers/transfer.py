"""Files on their way from a node to the driver's machine, in pieces, through Ray's object store."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import ray
from ray.exceptions import RayError

from paretod_common.errors import quote

Sent = dict[str, list[Any]]
"""By a file's name, the references to its pieces."""

_PIECE = 4 * 2**20
_PIECE_SECONDS = 120


def send(files: Mapping[str, Path], omissions: list[str]) -> Sent:
    """In a task, which returns what this does. The files can be removed afterwards."""
    sent = Sent()
    for name, path in files.items():
        try:
            with path.open("rb") as file:
                sent[name] = [ray.put(piece) for piece in iter(partial(file.read, _PIECE), b"")]
        except (OSError, RayError) as error:
            omissions.append(f"{quote(name)} could not be sent: {_cause(error)}")
    return sent


def receive(sent: Sent, inbox: Path, omissions: list[str]) -> dict[str, str]:
    """The path of each file that arrived whole. They are numbered, so that no node has a say in where they go."""
    arrived = {}
    for number, (name, pieces) in enumerate(sent.items()):
        try:
            with (path := inbox / str(number)).open("wb") as file:
                while pieces:  # Ray frees each once its reference is gone
                    file.writelines(ray.get([pieces.pop(0)], timeout=_PIECE_SECONDS))
            arrived[name] = str(path)
        except (OSError, RayError) as error:
            omissions.append(f"{quote(name)} did not arrive: {_cause(error)}")
    return arrived


def _cause(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error).strip().partition("\n")[0]
