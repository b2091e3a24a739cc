"""`paretod.minimize` beside pygmo, pymoo and pymoors, and our additions beside their hosts."""

import time
from collections import defaultdict
from itertools import count
from statistics import median
from typing import NamedTuple

import numpy as np

from benchmarks.speed import table
from benchmarks.speed.functions import Kind
from benchmarks.speed.peers import LIBRARIES, Work
from paretod import indicators

LEAST_SECONDS = 3  # of turns in a race: three runs of a tenth of a second are mostly noise

NSGA2 = Work("nsga2", "zdt1", 2, 100, 25_000)
LARGE = Work("nsga2", "zdt1", 2, 1000, 100_000)
SPEA2, SMS = NSGA2._replace(algorithm="spea2"), NSGA2._replace(algorithm="sms-emoa")
NSGA3 = Work("nsga3", "dtlz2", 5, 210, 30_000)
MOEAD = Work("moead", "dtlz2", 3, 91, 30_000)
MOEAD_DE = MOEAD._replace(options=(("variation", "de"), ("scalarising", "tchebycheff"), ("replacements", 2)))
BATCHED, BATCHED_DE = (each._replace(options=(*each.options, ("batch", 91))) for each in (MOEAD, MOEAD_DE))
RVEA = NSGA3._replace(algorithm="rvea")
ABYSS = Work("abyss", "zdt1", 2, 20, 25_000)
GREA = Work("grea", "dtlz2", 10, 100, 30_000)


class Race(NamedTuple):
    work: Work
    peer: str
    peers_work: Work


VECTORISED = [
    Race(NSGA2, "pygmo", NSGA2),
    Race(NSGA2, "pymoors", NSGA2),
    Race(NSGA2, "pymoo", NSGA2),
    Race(LARGE, "pygmo", LARGE),
    Race(SPEA2, "pymoo", SPEA2),
    Race(SMS, "pymoo", SMS),
    Race(NSGA3, "pygmo", NSGA3),
    Race(NSGA3, "pymoo", NSGA3),
    Race(RVEA, "pymoo", RVEA),
    # MOEA/D as published evaluates one design at a time. Both peers also have a variant that evaluates generations.
    Race(MOEAD_DE, "pygmo", MOEAD),
    Race(BATCHED_DE, "pygmo", MOEAD),
    Race(BATCHED_DE, "pygmo", MOEAD._replace(algorithm="moead_gen")),
    Race(BATCHED, "pymoo", MOEAD._replace(algorithm="ParallelMOEAD")),
]
ONE_BY_ONE = [
    Race(NSGA2, "pygmo", NSGA2),
    Race(NSGA3, "pygmo", NSGA3),
    Race(MOEAD_DE, "pygmo", MOEAD),
    Race(BATCHED_DE, "pygmo", MOEAD),
    *(Race(each, "pymoo", each) for each in (NSGA2, SPEA2, SMS, NSGA3, RVEA)),
]
BUILT_IN = [
    Race(NSGA2, "pygmo", NSGA2),
    Race(NSGA3, "pygmo", NSGA3),
    Race(MOEAD_DE, "pygmo", MOEAD),
    Race(ABYSS, "pygmo", NSGA2),
    Race(GREA, "pygmo", NSGA2),
    *(
        Race(host._replace(algorithm=f"{host.algorithm}-{part}"), "paretod", host)
        for host, part in [(NSGA2, "sbs"), (SPEA2, "sbs"), (SMS, "sbs"), (MOEAD, "ep"), (NSGA3, "ep")]
    ),
]
RACES: dict[Kind | None, list[Race]] = {
    "NumPy": VECTORISED,
    "plain": ONE_BY_ONE,
    "Numba": ONE_BY_ONE,
    None: BUILT_IN,
}


def run(repeats: int) -> None:
    columns = "Work", "Ours, s", "Compared with", "Theirs, s", "Ours is", "Our hypervolume", "Theirs"
    for kind, races in RACES.items():
        table.heading(
            f"Engine: the same {kind} function for all" if kind else "Engine: built-in problems", *columns
        )
        for work, peer, peers_work in races:
            _run_race(Race(work._replace(kind=kind), peer, peers_work._replace(kind=kind)), repeats)


def _run_race(race: Race, repeats: int) -> None:
    """The two take turns, so that a machine whose speed drifts treats them alike."""
    runners = [("paretod", race.work), (race.peer, race.peers_work)]
    for library, work in runners:  # compiles, and fills the caches
        LIBRARIES[library](work if library == "paretod" else work._replace(evaluations=3 * work.population), 0)
    seconds, volumes = defaultdict(list), defaultdict(list)
    for seed in count(1):
        if seed > repeats and sum(seconds[0] + seconds[1]) > LEAST_SECONDS:
            break
        for side, (library, work) in enumerate(runners):
            started = time.perf_counter()
            f = LIBRARIES[library](work, seed)
            seconds[side].append(time.perf_counter() - started)
            volumes[side].append(indicators.hypervolume(f, np.full(work.objectives, 1.1)))
    speedup = median(theirs / mine for mine, theirs in zip(seconds[0], seconds[1], strict=True))
    table.row(
        str(race.work),
        f"{median(seconds[0]):.3f}",
        f"`{race.peers_work.algorithm}`"
        if race.peer == "paretod"
        else f"{race.peer}'s {race.peers_work.algorithm}",
        f"{median(seconds[1]):.3f}",
        f"{speedup:.1f}x faster" if speedup >= 1 else f"{1 / speedup:.1f}x slower",
        f"{median(volumes[0]):.4f}",
        f"{median(volumes[1]):.4f}" if race.work.problem == race.peers_work.problem else "",
    )
