"""What a second core gives a campaign, and what a very long one costs the coordinator."""

import time
from statistics import median

import psutil

from benchmarks.speed import rig, table
from paretod_client import Client

_LONG_RUNS, _LONG_EVALUATIONS = 24, 700_000
_TINY_RUNS = 100_000


def run(repeats: int) -> None:
    table.heading("Campaigns", "Measure", "Result")
    pairs = [(_throughput(1), _throughput(2)) for _ in range(-(-repeats // 2))]
    ratio, seconds = median(two / one for one, two in pairs), 1 / median(one for one, _ in pairs)
    table.row(f"Two cores against one, runs of {seconds:.1f} s", f"{ratio:.2f}x")
    _many_tiny_runs()


def _throughput(cpus: int) -> float:
    """Runs in a second, from submitting until the end, once Ray's workers are up."""
    with (
        rig.scratch() as folder,
        rig.coordinator(folder, "--resource", f"cpu={cpus}") as served,
        Client(served.url) as client,
    ):
        for name, runs in (("warming", 2 * cpus), ("timed", _LONG_RUNS)):
            started = time.perf_counter()
            campaign = client.create_campaign(name, ["nsga2"], ["zdt1"], runs=runs, evaluations=_LONG_EVALUATIONS)
            complete = campaign.wait().counts.complete
        return complete / (time.perf_counter() - started)


def _many_tiny_runs() -> None:
    with rig.scratch() as folder, rig.coordinator(folder) as served, Client(served.url) as client:
        algorithms, problems = [{"name": "nsga2", "population": 10}, "random"], ["zdt1", "zdt2"]
        started, process = time.perf_counter(), psutil.Process(served.process.pid)
        campaign = client.create_campaign("tiny", algorithms, problems, runs=_TINY_RUNS // 4, evaluations=20)
        megabytes: dict[int, float] = {}
        while (status := campaign.status()).state == "running":
            tenth = 10 * status.counts.complete // _TINY_RUNS
            megabytes[tenth] = max(megabytes.get(tenth, 0), process.memory_info().rss / 1e6)
            time.sleep(0.5)
        seconds = time.perf_counter() - started
    table.row(f"{status.counts.complete:,} runs of 20 evaluations", f"{seconds:.0f} s")
    first, last = megabytes[0], max(megabytes.values())
    result = f"{first:.0f} MB in the first tenth, {last:.0f} MB at most"
    table.row("The coordinator's memory meanwhile", result)
