"""More clients than a coordinator admits, two coordinators on one study, and a backup of a large one."""

import asyncio
import random
import re
import resource
import subprocess
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import psutil
import uvloop

from benchmarks.speed import load, rig, table
from paretod_client import Client

_SECONDS = 30
_LARGE = 200_000


def run(_: int) -> None:
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    columns = "Trials/s", "Against 64", "Turned away", "99th percentile, s", "Memory, MB", "Acknowledged", "Stored"
    table.heading("Overload", "Clients", *columns)
    with rig.scratch() as folder, rig.coordinator(folder) as one:
        rates: list[float] = []
        for clients in (64, 1000, 10_000):
            _crowd(f"{clients:,}", [one], clients, rates)
        with rig.coordinator(folder / "other", "--redis-url", rig.valkey_of(folder)) as other:
            _crowd("64, at two coordinators", [one, other], 64, rates)
    _backup()


def _crowd(label: str, servers: Sequence[rig.Served], clients: int, rates: list[float]) -> None:
    name, simulator, counts, waits = f"crowd-{len(rates)}", load.Simulator(), Counter[str](), []

    async def client(port: int) -> None:
        await asyncio.sleep(random.uniform(0, 3))
        held: list[dict[str, object]] = []
        async with load.connection(port) as post:
            while (sent := time.perf_counter()) < started + _SECONDS:
                try:
                    reply = await post(f"/v1/studies/{name}/tell", {"results": simulator.results(held), "ask": {}})
                except RuntimeError as refusal:
                    if not (asked := re.search(r"try again in (\d+) s", str(refusal))):
                        raise
                    counts["shed"] += 1
                    await asyncio.sleep(min(int(asked[1]) * random.uniform(1, 1.5), started + _SECONDS - sent))
                else:
                    waits.append(time.perf_counter() - sent)
                    counts.update(result["status"] for result in reply["results"])
                    held = reply["trials"]

    async def crowd() -> None:
        await asyncio.gather(*(client(servers[n % len(servers)].port) for n in range(clients)))

    uvloop.run(load.create(servers[0].port, load.spec(name)))
    started = time.perf_counter()
    uvloop.run(crowd())
    rates.append(counts["recorded"] / (time.perf_counter() - started))
    table.row(
        *(label, f"{rates[-1]:,.0f}", f"{rates[-1] / rates[0]:.2f}x", f"{counts['shed']:,}"),
        f"{np.percentile(waits, 99):.2f}",
        f"{psutil.Process(servers[0].process.pid).memory_info().rss / 2**20:.0f}",
        *(
            f"{count:,}"
            for count in (counts["recorded"], Client(servers[-1].url).study(name).status().counts.complete)
        ),
    )


def _backup() -> None:
    table.heading("Backup", "Trials", "File, MB", "Backup, s", "Restore, s", "Restored")
    with rig.scratch() as folder, rig.coordinator(folder / "a") as old, rig.coordinator(folder / "b") as new:
        uvloop.run(load.create(old.port, load.spec("large")))
        uvloop.run(load.trials_per_second(old.port, "large", 2, 4, 100, _LARGE))
        seconds = _timed("backup", folder / "file", old.url), _timed("restore", folder / "file", new.url)
        size, restored = (folder / "file").stat().st_size, Client(new.url).study("large").status().counts.complete
        table.row(f"{_LARGE:,}", f"{size / 2**20:.0f}", *(f"{each:.1f}" for each in seconds), f"{restored:,}")


def _timed(command: str, file: Path, url: str) -> float:
    started = time.perf_counter()
    subprocess.run([rig.PARETOD, command, file, "--url", url], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started
