"""How soon the command line answers, and a script with no server gets its first trial."""

import subprocess
import sys
import time
from pathlib import Path
from statistics import median

import uvloop

from benchmarks.speed import load, rig, table

_LOCAL = """
import sys, time
from paretod_client import Client, Float

study = Client.local(sys.argv[1]).create_study("sag", {"h": Float(0.1, 5)}, {"cost": "min", "sag": "min"})
study.ask()
print(time.time())
"""


def run(repeats: int) -> None:
    table.heading("Command line", "Command", "Seconds")
    with rig.scratch() as folder, rig.coordinator(folder) as served:
        uvloop.run(load.create(served.port, load.spec("beam")))
        uvloop.run(load.trials_per_second(served.port, "beam", 2, 1, 100, 1000))
        for command in ("--help", "list", "status beam", "front beam"):
            seconds = median(_time(command, served.url) for _ in range(2 * repeats + 1))
            table.row(f"`paretod {command}`", f"{seconds:.2f}")
    with rig.scratch() as folder:
        seconds = median(_first_local_trial(folder / str(turn)) for turn in range(2 * repeats + 1))
        table.row("A script with `Client.local()`, to its first trial", f"{seconds:.2f}")


def _first_local_trial(folder: Path) -> float:
    started = time.time()
    return float(subprocess.check_output([sys.executable, "-c", _LOCAL, folder])) - started


def _time(command: str, url: str) -> float:
    started = time.perf_counter()
    subprocess.run([rig.PARETOD, *command.split()], env={"PARETOD_URL": url}, check=True, capture_output=True)
    return time.perf_counter() - started
