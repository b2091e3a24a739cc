"""One study's asks while another's history and export are read without a pause."""

import asyncio
import multiprocessing
import time
from multiprocessing.synchronize import Event
from statistics import median

import httpx
import numpy as np
import uvloop

from benchmarks.speed import load, rig, table

_HEAVY_TRIALS, _ASKS = 20_000, 1000
_PAUSE = 0.002


def run(repeats: int) -> None:
    columns = "Read meanwhile", "Quiet, ms", "Beside it, ms", "Ratio"
    table.heading(f"The 99th percentile of an ask, beside {_HEAVY_TRIALS:,} trials of 10 objectives", *columns)
    with rig.scratch() as folder, rig.coordinator(folder) as served:
        for name, objectives, trials in (("heavy", 10, _HEAVY_TRIALS), ("light", 2, 1000)):
            uvloop.run(load.create(served.port, load.spec(name, objectives)))
            uvloop.run(load.trials_per_second(served.port, name, objectives, 1, 100, trials))
        for label, routes in {
            "history and CSV export": ["history", "trials?format=csv"],
            "pages of trials and of the front": ["trials", "front"],
        }.items():
            pairs = [(_latency(served, []), _latency(served, routes)) for _ in range(repeats)]
            ratio = median(busy / quiet for quiet, busy in pairs)
            quiet, busy = np.median(pairs, axis=0) * 1000
            table.row(label, f"{quiet:.2f}", f"{busy:.2f}", f"{ratio:.1f}x")


def _latency(served: rig.Served, routes: list[str]) -> float:
    """Each route has a reader of its own, in another process."""
    stop, urls = multiprocessing.Event(), [f"{served.url}/v1/studies/heavy/{route}" for route in routes]
    readers = [multiprocessing.Process(target=_read, args=(url, stop)) for url in urls]
    for reader in readers:
        reader.start()
    try:
        seconds = uvloop.run(_time_asks(served.port))
    finally:
        stop.set()
        for reader in readers:
            reader.join()
    if any(reader.exitcode for reader in readers):
        raise RuntimeError("a reader failed")
    return float(np.percentile(seconds, 99))


def _read(url: str, stop: Event) -> None:
    with httpx.Client(timeout=120, trust_env=False, verify=False) as http:
        while not stop.is_set():
            http.get(url).raise_for_status()


async def _time_asks(port: int) -> list[float]:
    simulator, seconds = load.Simulator(), []
    async with load.connection(port) as post:
        for _ in range(_ASKS):
            await asyncio.sleep(_PAUSE)
            started = time.perf_counter()
            reply = await post("/v1/studies/light/ask", {})
            seconds.append(time.perf_counter() - started)
            await post("/v1/studies/light/tell", {"results": simulator.results(reply["trials"])})
    return seconds
