"""Long computations that only read. They run one at a time, and give way to everything else."""

import asyncio
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

_T = TypeVar("_T")


def _give_way() -> None:
    if sys.platform == "linux":  # elsewhere a priority is the whole process's
        os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), 19)


_thread = ThreadPoolExecutor(1, "paretod-background", _give_way)


async def in_background(work: Callable[[], _T]) -> _T:
    return await asyncio.wrap_future(_thread.submit(work))
