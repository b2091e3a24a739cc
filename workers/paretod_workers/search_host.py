"""A process that makes studies' draws, one at a time. `SearchPool` starts it, and talks to it over a socket.

python -m paretod_workers.search_host DESCRIPTOR

The first message is its limit on memory, in megabytes.
"""

import logging
import os
import resource
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import msgpack
import numpy as np

from paretod.space import Space
from paretod.space.variables import Float
from paretod.study.config import StudyConfig
from paretod.study.search import SearchRunner
from paretod.study.search_log import KEPT_DRAWS, Draw, DrawRequest
from paretod_common.errors import InvalidInput
from paretod_workers.plug_in_files import PlugInFile, using
from paretod_workers.search_pool import OUT_OF_MEMORY, framed

_REPLAY_SECONDS = 0.5  # a checkpoint is due when repeating the draws since the last one would take this long

log = logging.getLogger(__name__)


class _Session:
    """One study's search, for as long as its coordinator keeps it here."""

    def __init__(self, config: bytes, checkpoint: bytes | None, files: list[Any]) -> None:
        plug_ins = [*map(PlugInFile._make, files)]
        with using(plug_ins):
            version = plug_ins[0].version if plug_ins else None
            self._runner = SearchRunner(StudyConfig.loads(config), checkpoint, version)
        self._saved_draws, self._replay_cost, self._saving_cost = -KEPT_DRAWS, 0.0, 0.0

    def draw(self, request: DrawRequest) -> dict[str, Any]:
        started, checkpoint = time.process_time(), None
        drawn = self._runner.draw(request)
        self._replay_cost += (seconds := time.process_time() - started)
        is_dear = self._replay_cost > max(_REPLAY_SECONDS, 5 * self._saving_cost)
        if is_dear or drawn.draw.is_start or drawn.number - self._saved_draws > KEPT_DRAWS // 2:
            try:
                checkpoint = self._runner.checkpoint()
            except Exception:
                log.exception("a search cannot save its state")
            self._saved_draws, self._replay_cost = drawn.number, 0.0
            self._saving_cost = time.process_time() - started - seconds
        return {
            "drawn": drawn,
            "checkpoint": checkpoint,
            "seconds": seconds,
            "ignored": self._runner.ignored_options,
        }


def _answer(sessions: dict[int, _Session], session: int, request: list[Any], **opening: Any) -> dict[str, Any]:
    try:
        if opening:
            try:
                sessions[session] = _Session(**opening)
            except InvalidInput as error:
                return {"unusable": str(error)}
        draw, number, designs, outcomes, results, earlier = request
        return sessions[session].draw(
            DrawRequest(Draw(*draw), number, designs, outcomes, results, [*map(Draw._make, earlier)])
        )
    except MemoryError:
        os._exit(OUT_OF_MEMORY)
    except Exception as error:
        log.exception("a search failed")
        return {
            "error": f"failed with {error}" if isinstance(error, InvalidInput) else f"failed with {error!r:.500}"
        }


def _messages(channel: socket.socket) -> Iterator[Any]:
    with channel.makefile("rb") as stream:
        while length := int.from_bytes(stream.read(8)):
            yield msgpack.unpackb(stream.read(length))


def _limit(megabytes: int) -> None:
    os.nice(5)  # requests come first
    with suppress(OSError, ValueError):  # each holds where the system has it
        resource.setrlimit(resource.RLIMIT_DATA, (megabytes << 20, megabytes << 20))
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")


def main(descriptor: int) -> None:
    channel, sessions = socket.socket(fileno=descriptor), dict[int, _Session]()
    channel.set_inheritable(False)
    Space({"x": Float(type="float", low=0, high=1)}).snap(np.zeros((1, 1)))  # loads Numba, which every search needs
    for megabytes in islice(messages := _messages(channel), 1):
        _limit(megabytes)
        channel.sendall(framed("ready"))
    for ended, message in messages:
        for session in ended:
            sessions.pop(session, None)
        channel.sendall(framed(_answer(sessions, **message)))


if __name__ == "__main__":
    with suppress(ConnectionError):  # its coordinator was killed
        main(int(sys.argv[1]))
