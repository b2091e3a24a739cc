"""What a study costs once it is large: time for a trial, memory, and a restart."""

import time
from itertools import pairwise
from pathlib import Path

import psutil
import uvloop

from benchmarks.speed import load, rig, table
from paretod_client import Client

_SMALL, _LARGE = 2000, 1_000_000
_SAMPLES = {"one a request": (1, 500), "in batches of 100": (100, 2000)}


def run(repeats: int) -> None:
    table.heading(f"A study of {_LARGE:,} trials", "Measure", "Result")
    with rig.scratch() as folder:
        with rig.coordinator(folder) as served:
            _grow(served.port, "first", _SMALL)
            idle = _peak_megabytes(served.process.pid)
            _grow(served.port, "large", _LARGE)
            for label, (batch, trials) in _SAMPLES.items():
                _compare(served.port, label, batch, trials, repeats)
            searches = [each for each in psutil.Process(served.process.pid).children(True) if rig.is_search(each)]
            table.row(
                "The server's peak memory above idle", f"{_peak_megabytes(served.process.pid) - idle:,.0f} MB"
            )
            table.row("That of its searches", f"{sum(_peak_megabytes(each.pid) for each in searches):,.0f} MB")
            _kill_with_children(served.process.pid)
        times = [time.perf_counter()]
        with rig.coordinator(folder) as served, Client(served.url, timeout=600) as client:
            for step in (client.studies, lambda: client.study("large").front(10), client.study("large").ask):
                step()
                times.append(time.perf_counter())
        steps = "After `kill -9`, starting the server and Valkey", "Then reopening the study", "Then its first ask"
        for label, (start, end) in zip(steps, pairwise(times), strict=True):
            table.row(label, f"{end - start:.1f} s")


def _grow(port: int, name: str, trials: int) -> None:
    uvloop.run(load.create(port, load.spec(name)))
    uvloop.run(load.trials_per_second(port, name, 2, 1, 100, trials))


def _compare(port: int, label: str, batch: int, trials: int, repeats: int) -> None:
    """A new small study and the large one take turns. Totals are compared, so that snapshots count."""
    costs: dict[str, list[float]] = {"small": [], "large": []}
    for repeat in range(repeats):
        _grow(port, small := f"small-{batch}-{repeat}", _SMALL)
        for size, name in (("small", small), ("large", "large")):
            costs[size].append(1e6 / uvloop.run(load.trials_per_second(port, name, 2, 1, batch, trials)))
        with Client(f"http://127.0.0.1:{port}") as client:
            client.study(small).delete()
    small_cost, large_cost = (sum(each) / len(each) for each in costs.values())
    result = f"{large_cost:.0f} µs, {large_cost / small_cost:.2f}x that at {_SMALL:,}"
    table.row(f"A trial, {label}", result)


def _peak_megabytes(pid: int) -> float:
    with Path(f"/proc/{pid}/status").open() as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024 / 1e6


def _kill_with_children(pid: int) -> None:
    """The embedded Valkey too, so that the restart includes reading its files back."""
    family = [parent := psutil.Process(pid), *parent.children(recursive=True)]
    for process in family:
        process.kill()
