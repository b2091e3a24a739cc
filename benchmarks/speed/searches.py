"""What `auto` costs requests that are no asks: a first read after a restart, and a heartbeat beside its fits."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import httpx
import numpy as np
import uvloop

from benchmarks.speed import load, rig, table

_TRIALS = 1000
_BUSY_STUDIES, _BATCH, _HISTORY = 6, 32, 60
_SAMPLES, _PAUSE = 64, 0.1


def run(repeats: int) -> None:
    _first_read(repeats)
    _beside_fits(repeats)


def _spec(name: str, algorithm: str) -> dict[str, object]:
    return load.spec(name) | {"algorithm": algorithm, "budget": _TRIALS}


def _first_read(repeats: int) -> None:
    table.heading(f"The first read of {_TRIALS:,} trials", "After", "`auto`, ms", "`random`, ms", "Ratio")
    with rig.scratch() as folder:
        with _killed(folder) as served:
            uvloop.run(load.create(served.port, _spec("small", "random")))
            for name in ("auto", "random"):
                uvloop.run(load.create(served.port, _spec(name, name)))
                uvloop.run(load.trials_per_second(served.port, name, 2, 1, 1, _TRIALS))
        for label, before in {"A restart": [], "A restart, and a read of another study": ["small"]}.items():
            turns = [
                [_read_after_restart(folder, [*before, name]) for name in ("auto", "random")]
                for _ in range(repeats)
            ]
            auto, random = np.median(turns, axis=0) * 1000
            table.row(label, f"{auto:.0f}", f"{random:.0f}", f"{median(a / b for a, b in turns):.2f}x")


@contextmanager
def _killed(folder: Path) -> Iterator[rig.Served]:
    """A server that ends without saving a snapshot."""
    with rig.coordinator(folder) as served:
        yield served
        served.process.kill()


def _read_after_restart(folder: Path, names: list[str]) -> float:
    """The seconds that the last of these studies takes."""
    with _killed(folder) as served, httpx.Client(base_url=served.url, trust_env=False, verify=False) as http:
        for name in names:
            started = time.perf_counter()
            http.get(f"/v1/studies/{name}/trials").raise_for_status()
        return time.perf_counter() - started


def _beside_fits(repeats: int) -> None:
    title = f"One `auto` study while {_BUSY_STUDIES} others keep asking for {_BATCH} designs each"
    table.heading(title, "Request", "Alone, 95th percentile, ms", "Beside them", "The slowest")
    with rig.scratch() as folder, rig.coordinator(folder) as served:
        alone, beside = (
            np.concatenate([uvloop.run(_measure(served.port, f"{busy}-{turn}", busy)) for turn in range(repeats)])
            * 1000
            for busy in (0, _BUSY_STUDIES)
        )
    for column, label in enumerate(("Heartbeat", "Tell")):
        figures = np.percentile(alone[:, column], 95), np.percentile(beside[:, column], 95), beside[:, column].max()
        table.row(label, *(f"{each:.1f}" for each in figures))


async def _measure(port: int, prefix: str, busy: int) -> list[list[float]]:
    """The seconds of each heartbeat and tell of one study, while `busy` others fit their models."""
    simulator, names, seconds = load.Simulator(), [f"{prefix}-{index}" for index in range(busy + 1)], []
    for name in names:
        await load.create(port, _spec(name, "auto"))
        await load.trials_per_second(port, name, 2, 1, _HISTORY // 2, _HISTORY)
    async with load.connection(port) as post:
        trials = (await post(f"/v1/studies/{names[0]}/ask", {"count": _SAMPLES}))["trials"]
        others = [
            asyncio.create_task(load.trials_per_second(port, name, 2, 1, _BATCH, _TRIALS)) for name in names[1:]
        ]
        for trial in trials:
            seconds.append([])
            for route, body in {
                "heartbeat": {"ids": [trial["id"]]},
                "tell": {"results": simulator.results([trial])},
            }.items():
                await asyncio.sleep(_PAUSE)
                started = time.perf_counter()
                await post(f"/v1/studies/{names[0]}/{route}", body)
                seconds[-1].append(time.perf_counter() - started)
        if any(task.done() for task in others):
            raise RuntimeError("a study stopped asking before the measurement ended")
        for task in others:
            task.cancel()
    return seconds
