"""One day at a help desk, in SimPy. Times are in minutes. It needs `pip install simpy`."""

import random
from statistics import fmean

import simpy

DAY, CALLS_PER_MINUTE = 480, 1.0


def simulate(params, trial):
    draw = random.Random(trial.seed)
    clock = simpy.Environment()
    agents, waits, turned_away = simpy.Resource(clock, params["agents"]), [], []

    def call():
        arrived = clock.now
        with agents.request() as turn:
            yield turn
            waits.append(clock.now - arrived)
            yield clock.timeout(draw.expovariate(1 / params["call_minutes"]))

    def arrivals():
        while clock.now < DAY:
            yield clock.timeout(draw.expovariate(CALLS_PER_MINUTE))
            turned_away.append(len(agents.queue) >= params["lines"])
            if not turned_away[-1]:
                clock.process(call())

    clock.process(arrivals())
    clock.run()
    training = 900 / params["call_minutes"] ** 2  # for each agent, to make calls that short
    cost = params["agents"] * (200 + training) + 5 * params["lines"]
    return {"cost": cost, "wait": fmean(waits), "turned_away": fmean(turned_away)}
