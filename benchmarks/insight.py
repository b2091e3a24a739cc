"""How near the importance of variables comes to known Sobol indices, and how often pure noise is trusted.

python -m benchmarks.insight
"""

import statistics
import time

import numpy as np

from tests.sensitivity import KNOWN, box, explained, searched

SEEDS = range(5)


def accuracy(name, phases):
    variables, simulate, indices = KNOWN[name]
    errors, skills, warned, true = [], [], 0, indices()
    for seed in SEEDS:
        said = explained(searched(variables, simulate, seed, **phases)).importance()["results"]["y"]
        skills.append(said["skill"])
        warned += "cluster" in (said["warning"] or "")
        if said["variables"]:
            errors.append(np.abs([*said["variables"].values()] - true).max())
    worst = f"{statistics.median(errors):.2f} ({max(errors):.2f})" if errors else "none"
    trials = ", then ".join(f"{count} `{algorithm}`" for algorithm, count in phases.items())
    print(
        f"| {name} | {trials} | {statistics.median(skills):.2f} | {len(errors)} | {warned} | {worst} |", flush=True
    )


def noise(trials, width, runs):
    variables, skills = box(**{f"x{k}": (0, 1) for k in range(width)}), []
    for seed in range(runs):
        draw = np.random.default_rng(seed).normal
        study = searched(variables, lambda _, draw=draw: {"y": draw()}, seed, random=trials)
        skills.append(explained(study).importance()["results"]["y"])
    trusted, highest = sum(each["trusted"] for each in skills), max(each["skill"] for each in skills)
    print(
        f"noise, {trials} trials, {width} variables: {trusted} of {runs} trusted, highest skill {highest}",
        flush=True,
    )


def cost(trials, width, results):
    weights = np.random.default_rng(0).normal(size=(results, width)) * 0.7 ** np.arange(width)
    names = [f"g{k}" for k in range(results - 1)]

    def simulate(params):
        return dict(zip(["y", *names], np.sin(weights @ [*params.values()]).tolist(), strict=True))

    variables = box(**{f"x{k}": (0, 1) for k in range(width)})
    study = searched(variables, simulate, 0, {"constraints": {name: {"max": 1} for name in names}}, random=trials)
    times = [time.process_time()]
    explainer = explained(study)
    for work in (
        dict,
        explainer.importance,
        explainer.effects,
        lambda: explainer.predict([study.state.trials[0].params]),
    ):
        work()
        times.append(time.process_time())
    seconds = " | ".join(f"{each:.2g} s" for each in np.diff(times))
    print(f"| {trials:,} | {width} | {results} | {seconds} |", flush=True)


if __name__ == "__main__":
    for function in KNOWN:
        for plan in ({"random": 200}, {"auto": 200}, {"auto": 100, "random": 100}):
            accuracy(function, plan)
    for size in ((15, 3, 40), (15, 20, 40), (40, 10, 40), (200, 3, 10), (200, 20, 10)):
        noise(*size)
    for size in ((200, 8, 2), (20_000, 30, 3), (2000, 100, 20), (500, 200, 40)):
        cost(*size)
