"""The coordinator's rates, beside Optuna and a bare route on the same Valkey."""

import time
from statistics import median

import numpy as np
import optuna
import uvloop
from optuna.storages.journal import JournalRedisBackend, JournalStorage

from benchmarks.speed import load, rig, table
from paretod import indicators
from paretod_client import Client

_SDK_TRIALS = 1000
_LOADS = [
    ("64 clients, one trial a request", 64, 1, 12_800, 0.5),
    ("4 clients, batches of 100", 4, 100, 60_000, 0.25),
]


def run(repeats: int) -> None:
    table.heading("Service", "Load", "Ours, trials/s", "Beside", "Its, trials/s", "Ratio", "Target")
    with rig.scratch() as folder, rig.coordinator(folder) as ours, rig.bare_route(rig.valkey_of(folder)) as bare:
        _with_sdk(ours.url, "warming", 0)
        pairs = [
            (_with_sdk(ours.url, f"sdk-{seed}", seed), _with_optuna(rig.valkey_of(folder), f"optuna-{seed}", seed))
            for seed in range(repeats)
        ]
        rates, volumes = np.array(pairs).transpose(2, 0, 1)
        reached = [f"hypervolume {volume:.3f}" for volume in np.median(volumes, axis=0)]
        _row(f"One SDK client, {reached[0]}", f"Optuna's journal, {reached[1]}", rates.tolist(), 10)
        for label, clients, batch, trials, target in _LOADS:
            turns = [_under_load(ours, bare, f"load-{batch}-{n}", clients, batch, trials) for n in range(repeats)]
            _row(label, "the bare route", turns, target)


def _under_load(
    ours: rig.Served, bare: rig.Served, name: str, clients: int, batch: int, trials: int
) -> list[float]:
    uvloop.run(load.create(ours.port, load.spec(name)))
    return [
        uvloop.run(load.trials_per_second(each.port, name, 2, clients, batch, trials, bare=each is bare))
        for each in (ours, bare)
    ]


def _row(label: str, peer: str, rates: list[list[float]], target: float) -> None:
    ours, theirs = np.median(rates, axis=0)
    ratio = median(mine / other for mine, other in rates)
    table.row(label, f"{ours:,.0f}", peer, f"{theirs:,.0f}", f"{ratio:.2f}x", table.at_least(ratio, target))


def _with_sdk(url: str, name: str, seed: int) -> tuple[float, float]:
    """An ask and a tell are a request each."""
    simulator = load.Simulator()
    with Client(url) as client:
        study = client.create_study(**load.spec(name) | {"seed": seed})
        started = time.perf_counter()
        for _ in range(_SDK_TRIALS):
            (trial,) = study.ask()
            study.tell(trial, *simulator([trial.params]))
        rate = _SDK_TRIALS / (time.perf_counter() - started)
        return rate, _volume([[*trial.values.values()] for trial in study.front()])


def _with_optuna(redis_url: str, name: str, seed: int) -> tuple[float, float]:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    simulator = load.Simulator()
    study = optuna.create_study(
        storage=JournalStorage(JournalRedisBackend(redis_url, prefix=name)),
        sampler=optuna.samplers.NSGAIISampler(population_size=100, seed=seed),
        directions=["minimize"] * 2,
    )
    started = time.perf_counter()
    for _ in range(_SDK_TRIALS):
        trial = study.ask()
        (values,) = simulator([{each: trial.suggest_float(each, 0, 1) for each in load.VARIABLES}])
        study.tell(trial, [*values.values()])
    return _SDK_TRIALS / (time.perf_counter() - started), _volume([trial.values for trial in study.best_trials])


def _volume(f: list[list[float]]) -> float:
    return indicators.hypervolume(np.array(f), np.array([1.1, 5.0]))
