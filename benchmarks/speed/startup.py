"""How soon the command line answers."""

import subprocess
import time
from statistics import median

import uvloop

from benchmarks.speed import load, rig, table


def run(repeats: int) -> None:
    table.heading("Command line", "Command", "Seconds")
    with rig.scratch() as folder, rig.coordinator(folder) as served:
        uvloop.run(load.create(served.port, load.spec("beam")))
        uvloop.run(load.trials_per_second(served.port, "beam", 2, 1, 100, 1000))
        for command in ("--help", "list", "status beam", "front beam"):
            seconds = median(_time(command, served.url) for _ in range(2 * repeats + 1))
            table.row(f"`paretod {command}`", f"{seconds:.2f}")


def _time(command: str, url: str) -> float:
    started = time.perf_counter()
    subprocess.run([rig.PARETOD, *command.split()], env={"PARETOD_URL": url}, check=True, capture_output=True)
    return time.perf_counter() - started
