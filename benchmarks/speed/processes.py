"""`serve --processes`: what each process spends on a trial, under a full load and under 10,000 slow workers.

On a small machine the processes and the clients share the cores. So the rate that the server could carry on a core
for each process is worked out from CPU time: the busiest process sets it.
"""

import asyncio
import random
import time
from collections.abc import Callable, Coroutine
from typing import Any

import numpy as np
import psutil
import uvloop

from benchmarks.speed import load, rig, table
from paretod_service.api.http import allow_connections

_STUDIES, _CLIENTS, _TRIALS = 16, 16, 1600  # the last two for each study
_CROWD, _CROWDS_STUDIES, _SIMULATION_SECONDS, _CROWD_SECONDS = 10_000, 1000, 30.0, 60.0

_Load = Callable[[int], Coroutine[Any, Any, list[float]]]
"""Takes the port, and returns the seconds that each trial's request took."""


def run(repeats: int) -> None:
    columns = "Processes", "Trials/s", "Median and 99th percentile, ms", "CPU µs a trial: coordinators", "Searches"
    for title, studies, work, turns in (
        (f"{_STUDIES * _CLIENTS} clients of {_STUDIES} studies", _STUDIES, _full_load, (1, 2) * repeats),
        (f"{_CROWD:,} workers of {_CROWDS_STUDIES:,} studies", _CROWDS_STUDIES, _crowd, (2,)),
    ):
        table.heading(title, *columns, "Valkey", "Trials/s by CPU time", "MB")
        for processes in turns:
            _measure(processes, studies, work)


def _measure(processes: int, studies: int, work: _Load) -> None:
    allow_connections()
    with rig.scratch() as folder, rig.coordinator(folder, "--processes", str(processes)) as served:
        for study in range(studies):
            uvloop.run(load.create(served.port, load.spec(f"s{study}")))
            uvloop.run(load.trials_per_second(served.port, f"s{study}", 2, 1, 1, 1))
        first = psutil.Process(served.process.pid)
        before, started = _spent(first), time.perf_counter()
        waits = uvloop.run(work(served.port))
        rate = len(waits) / (time.perf_counter() - started)
        spent = {each: 1e6 * (now - before.get(each, 0)) / len(waits) for each, now in _spent(first).items()}
        own = [spent[each] for each in spent if each == first or "paretod_service.sibling" in each.cmdline()]
        searches = sum(spent[each] for each in spent if rig.is_search(each))
        valkey = sum(spent[each] for each in spent if each.name().startswith("valkey"))
        table.row(
            str(processes),
            f"{rate:,.0f}",
            "{:.1f} and {:.0f}".format(*1000 * np.quantile(waits, (0.5, 0.99))),
            " and ".join(f"{each:.0f}" for each in own),
            *(f"{each:,.0f}" for each in (searches, valkey, 1e6 / max(*own, valkey))),
            f"{sum(each.memory_info().rss for each in spent) / 1e6:,.0f}",
        )


def _spent(first: psutil.Process) -> dict[psutil.Process, float]:
    return {each: sum(each.cpu_times()[:2]) for each in (first, *first.children(recursive=True))}


async def _full_load(port: int) -> list[float]:
    pauses = [[0.0] * (_TRIALS // _CLIENTS + 1)] * (_STUDIES * _CLIENTS)
    return await _work(port, _STUDIES, pauses)


async def _crowd(port: int) -> list[float]:
    chance = random.Random(1)
    moments = (
        np.arange(chance.uniform(0, _SIMULATION_SECONDS), _CROWD_SECONDS, _SIMULATION_SECONDS)
        for _ in range(_CROWD)
    )
    return await _work(port, _CROWDS_STUDIES, [np.diff(each, prepend=0).tolist() for each in moments])


async def _work(port: int, studies: int, pauses: list[list[float]]) -> list[float]:
    """Each worker keeps a connection. After each of its pauses it tells what it has, and asks for a trial."""
    simulator, waits = load.Simulator(), list[float]()

    async def worker(number: int) -> None:
        path, held = f"/v1/studies/s{number % studies}/tell", list[Any]()
        await asyncio.sleep(pauses[number][0])
        async with load.connection(port) as post:
            for pause in (0, *pauses[number][1:]):
                await asyncio.sleep(pause)
                started = time.perf_counter()
                held = (await post(path, {"results": simulator.results(held), "ask": {"count": 1}}))["trials"]
                waits.append(time.perf_counter() - started)
            await everyone.wait()

    everyone = asyncio.Barrier(len(pauses))
    await asyncio.gather(*map(worker, range(len(pauses))))
    return waits
