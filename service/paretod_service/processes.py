"""The further processes of `serve --processes`, as the first one sees them."""

import asyncio
import json
import logging
import os
import socket
import sys
from contextlib import suppress

from pydantic import SecretStr

from paretod_client.wrapper.process import GuardedProcess
from paretod_service.api.handover import Siblings
from paretod_service.errors import ServiceError
from paretod_service.settings import Settings
from paretod_service.storage.studies import StudyStore

_LOOK_SECONDS = 0.25
_GRACE_SECONDS = 15  # for requests to end and snapshots to be saved
_STANDARD_ERROR = 2

log = logging.getLogger(__name__)


async def keep_running(part: Siblings, settings: Settings, redis_url: str) -> None:
    """Start a process, and again whenever it ends. Connections wait for it in its inbox."""
    stated = {name: each.get_secret_value() if isinstance(each, SecretStr) else each for name, each in settings}
    descriptors = [each.fileno() for each in (part.inbox, *part.slots)]
    orders = json.dumps([part.number, descriptors, stated, redis_url], default=str).encode()
    while True:
        ours, theirs = socket.socketpair()
        with ours, theirs:
            process = GuardedProcess(
                [sys.executable, "-P", "-m", "paretod_service.sibling"],
                env=os.environ,
                stdin=theirs.fileno(),
                stdout=_STANDARD_ERROR,
                keep_open=descriptors,
                grace=_GRACE_SECONDS,
            )
            try:
                await asyncio.to_thread(ours.sendall, orders + b"\n")
                while (code := process.wait(0)) is None:
                    await asyncio.sleep(_LOOK_SECONDS)
            finally:
                ours.close()  # which asks it to stop
                await asyncio.to_thread(process.wait, _GRACE_SECONDS)
                await asyncio.to_thread(process.stop, at_once=True)
        log.warning("process %d ended with code %d, and is started again", part.number, code)
        await asyncio.sleep(1)


async def watch_farmed(siblings: Siblings, store: StudyStore) -> None:
    while True:
        with suppress(ServiceError):
            siblings.farmed = await store.farmed_names()
        await asyncio.sleep(_LOOK_SECONDS)
