"""Long computations. Only a few run or wait at a time, and a further one is turned away."""

import asyncio
import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from paretod_service.errors import Overloaded

_T = TypeVar("_T")


class BoundedExecutor:
    def __init__(self, what: str, threads: int, places: int, prepare: Callable[[], None] | None = None) -> None:
        self._what = what
        self._threads = ThreadPoolExecutor(threads, f"paretod-{what}", prepare)
        self._free = places

    @contextmanager
    def place(self) -> Iterator[None]:
        if not self._free:
            raise Overloaded(f"the server is busy with other {self._what}; try again")
        self._free -= 1
        try:
            yield
        finally:
            self._free += 1

    async def run(self, work: Callable[[], _T]) -> _T:
        """In a place that the caller has."""
        return await asyncio.wrap_future(self._threads.submit(work))

    async def do(self, work: Callable[[], _T]) -> _T:
        with self.place():
            return await self.run(work)


def _give_way(niceness: int = 19) -> None:
    if sys.platform == "linux":  # elsewhere a priority is the whole process's
        thread = threading.get_native_id()
        os.setpriority(os.PRIO_PROCESS, thread, max(niceness, os.getpriority(os.PRIO_PROCESS, thread)))


VIEWS = BoundedExecutor("views", threads=1, places=256, prepare=_give_way)
"""For work that only reads. It gives way to everything else."""
MODELS = BoundedExecutor("models", threads=2, places=64, prepare=lambda: _give_way(5))
"""For fitting and explaining. It gives way only as far as a search does, or busy simulators would starve it."""
SPECS = BoundedExecutor("specs", threads=4, places=1024)
"""For checking new studies and campaigns, which then cannot take every thread from those that are running."""
FILES = BoundedExecutor("files", threads=2, places=4)
"""For imports and workbooks, which take much memory."""
