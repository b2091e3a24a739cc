"""What a study costs once it is large: time for a trial, memory, and a restart."""

import time
from pathlib import Path

import psutil
import uvloop

from benchmarks.speed import load, rig, table
from paretod_client import Client

_SMALL, _LARGE = 2000, 200_000
_SAMPLES = {"one a request": (1, 500), "in batches of 100": (100, 2000)}


def run(repeats: int) -> None:
    table.heading(f"A study of {_LARGE:,} trials", "Objectives", "Measure", "Result")
    for objectives in (2, 5):
        with rig.scratch() as folder:
            with rig.coordinator(folder) as served:
                _grow(served.port, "large", objectives, _LARGE)
                for label, (batch, trials) in _SAMPLES.items():
                    _compare(served.port, objectives, label, batch, trials, repeats)
                with Client(served.url) as client:
                    members = client.study("large").status().front_size
                    client.study("large").trials_csv()
                peak = _peak_megabytes(served.process.pid)
                searches = [each for each in psutil.Process(served.process.pid).children(True) if _is_search(each)]
                in_searches = sum(_peak_megabytes(each.pid) for each in searches)
                result = f"{peak:.0f} MB and {in_searches:.0f} MB in searches; {members:,} trials on the front"
                table.row(str(objectives), "peak memory, export included", result)
                _kill_with_children(served.process.pid)
            started = time.perf_counter()
            with rig.coordinator(folder) as served, Client(served.url) as client:
                client.study("large").ask(renew=False)
                seconds = time.perf_counter() - started
            measure = "from starting after `kill -9` to the first ask's reply"
            table.row(str(objectives), measure, f"{seconds:.1f} s")


def _grow(port: int, name: str, objectives: int, trials: int) -> None:
    uvloop.run(load.create(port, load.spec(name, objectives)))
    uvloop.run(load.trials_per_second(port, name, objectives, 1, 100, trials))


def _compare(port: int, objectives: int, label: str, batch: int, trials: int, repeats: int) -> None:
    """A new small study and the large one take turns. Totals are compared, so that snapshots count."""
    costs: dict[str, list[float]] = {"small": [], "large": []}
    for repeat in range(4 * repeats):
        _grow(port, small := f"small-{batch}-{repeat}", objectives, _SMALL)
        for size, name in (("small", small), ("large", "large")):
            costs[size].append(1e6 / uvloop.run(load.trials_per_second(port, name, objectives, 1, batch, trials)))
        with Client(f"http://127.0.0.1:{port}") as client:
            client.study(small).delete()
    small_cost, large_cost = (sum(each) / len(each) for each in costs.values())
    result = f"{large_cost:.0f} µs, {large_cost / small_cost:.2f}x that at {_SMALL:,}"
    table.row(str(objectives), f"a trial, {label}", result)


def _is_search(process: psutil.Process) -> bool:
    return "paretod_workers.search_host" in process.cmdline()


def _peak_megabytes(pid: int) -> float:
    with Path(f"/proc/{pid}/status").open() as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024 / 1e6


def _kill_with_children(pid: int) -> None:
    """The embedded Valkey too, so that the restart includes reading its files back."""
    family = [parent := psutil.Process(pid), *parent.children(recursive=True)]
    for process in family:
        process.kill()
