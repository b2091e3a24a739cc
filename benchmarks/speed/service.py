"""The coordinator's rates, beside Optuna and a bare route on the same Valkey."""

import time
import warnings
from collections.abc import Callable
from statistics import median

import numpy as np
import optuna
import uvloop
from optuna.storages.journal import JournalRedisBackend, JournalStorage

from benchmarks.speed import load, rig, table
from paretod import indicators
from paretod_client import Client, Study

_SDK_TRIALS = 1000
_LOADS = [
    ("64 clients, one trial a request", 64, 1, 12_800),
    ("4 clients, batches of 100", 4, 100, 60_000),
]


def run(repeats: int) -> None:
    table.heading("Service", "Load", "Ours, trials/s", "Beside", "Its, trials/s", "Ratio")
    with rig.scratch() as folder, rig.coordinator(folder) as ours, rig.bare_route(rig.valkey_of(folder)) as bare:
        _with_sdk(ours.url, "warming", 0, _ask_then_tell)
        turns = [
            [
                *(_with_sdk(ours.url, f"{loop.__name__[1:]}-{seed}", seed, loop) for loop in _LOOPS.values()),
                _with_optuna(rig.valkey_of(folder), f"optuna-{seed}", seed),
            ]
            for seed in range(repeats)
        ]
        rates, volumes = np.array(turns).transpose(2, 0, 1)
        reached = [f"hypervolume {volume:.3f}" for volume in np.median(volumes, axis=0)]
        for place, label in enumerate(_LOOPS):
            pairs = rates[:, [place, -1]].tolist()
            _row(f"One SDK client, {label}, {reached[place]}", f"Optuna's journal, {reached[-1]}", pairs)
        for label, clients, batch, trials in _LOADS:
            turns = [_under_load(ours, bare, f"load-{batch}-{n}", clients, batch, trials) for n in range(repeats)]
            _row(label, "the bare route", turns)


def _under_load(
    ours: rig.Served, bare: rig.Served, name: str, clients: int, batch: int, trials: int
) -> list[float]:
    uvloop.run(load.create(ours.port, load.spec(name)))
    return [
        uvloop.run(load.trials_per_second(each.port, name, 2, clients, batch, trials, bare=each is bare))
        for each in (ours, bare)
    ]


def _row(label: str, peer: str, rates: list[list[float]]) -> None:
    ours, theirs = np.median(rates, axis=0)
    ratio = median(mine / other for mine, other in rates)
    table.row(label, f"{ours:,.0f}", peer, f"{theirs:,.0f}", f"{ratio:.2f}x")


def _ask_then_tell(study: Study, simulator: load.Simulator) -> None:
    for _ in range(_SDK_TRIALS):
        (trial,) = study.ask()
        study.tell(trial, *simulator([trial.params]))


def _optimize(study: Study, simulator: load.Simulator) -> None:
    study.optimize(lambda params: simulator([params])[0], workers=1)


_LOOPS = {"`ask` and `tell`": _ask_then_tell, "`optimize`": _optimize}


def _with_sdk(url: str, name: str, seed: int, loop: Callable[[Study, load.Simulator], None]) -> tuple[float, float]:
    with Client(url) as client:
        study = client.create_study(**load.spec(name) | {"seed": seed, "budget": _SDK_TRIALS})
        started = time.perf_counter()
        loop(study, load.Simulator())
        rate = _SDK_TRIALS / (time.perf_counter() - started)
        return rate, _volume([[*trial.values.values()] for trial in study.front()])


def _with_optuna(redis_url: str, name: str, seed: int) -> tuple[float, float]:
    warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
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
