"""Each optimiser on a case. All are driven by ask and tell, with the same signed constraints."""

import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from benchmarks.budgets.case import Case, Values
from paretod.space import Params
from paretod.space.encoding import CHOICE
from paretod.space.variables import Choice, Float, Variable
from paretod.study import queries
from paretod.study.config import StudyConfig
from paretod.study.in_process import InProcessStudy
from paretod.study.results import Report


class Step(NamedTuple):
    values: Values | None
    ask_seconds: float
    """Of the processor's time."""
    front: Callable[[], Sequence[int]] | None = None
    """The trials that it would report now, if it does not simply go by their results."""


def timed(ask: Callable[..., Any], *arguments: object) -> tuple[Any, float]:
    started = time.process_time()
    return ask(*arguments), time.process_time() - started


def ours(case: Case, trials: int, seed: int, algorithm: dict[str, Any], out: int, noisy: bool) -> Iterator[Step]:
    """A real study, with `out` trials out at once, of which the oldest ends first."""
    fields = {"algorithm": algorithm, "budget": trials, "workers": out, "max_failures": trials}
    spec = type(case.spec).parse(case.spec.model_dump() | fields | {"noisy": noisy})
    study, running = InProcessStudy(StudyConfig.new("", 0.0, spec, seed)), deque[Any]()
    while True:
        new, seconds = timed(study.ask, 0, out - len(running))
        running += ((trial, seconds / len(new)) for trial in new)
        if not running:
            return
        trial, seconds = running.popleft()
        values = case.simulate(trial.params)
        study.tell(0, [Report(id=trial.id, values=values, error=None if values else "failed")])
        study.take_events()
        yield Step(values, seconds, partial(queries.front, study.state) if spec.noisy else None)


def with_optuna(case: Case, trials: int, seed: int, sampler: str, **options: Any) -> Iterator[Step]:
    import optuna

    from paretod.integrations.optuna import Sampler

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")
    limits = {"constraints_func": lambda trial: trial.user_attrs["margins"]} if case.spec.constraints else {}
    directions = ["minimize"] * len(case.spec.objectives)
    kind = Sampler if sampler == "paretod" else getattr(optuna.samplers, sampler)
    study = optuna.create_study(directions=directions, sampler=kind(seed=seed, **limits, **options))

    def ask() -> tuple[Any, Params]:
        """Define-by-run: only the variables that turn out active are suggested."""
        trial = study.ask()

        def read(name: str, variable: Variable, _: object) -> Any:
            values = [_suggest(trial, f"{name}[{place}]", variable) for place in range(variable.width)]
            return values if variable.size else values[0]

        return trial, case.spec.space.check(dict.fromkeys(case.spec.variables), read)

    for _ in range(trials):
        (trial, params), seconds = timed(ask)
        values = case.simulate(params)
        trial.set_user_attr("margins", margins(case, values))
        if values is None:
            study.tell(trial, state=optuna.trial.TrialState.FAIL)
        else:
            study.tell(trial, objectives(case, values))
        yield Step(values, seconds)


def _suggest(trial: Any, name: str, variable: Variable) -> Any:
    if isinstance(variable, Choice) and variable.ordered:
        return variable.values[trial.suggest_int(name, 0, variable.levels - 1)]
    if isinstance(variable, Choice):
        return trial.suggest_categorical(name, variable.values)
    suggest = trial.suggest_float if isinstance(variable, Float) else trial.suggest_int
    return suggest(name, **variable.model_dump(include={"low", "high", "step", "log"}))


def with_pymoo(case: Case, trials: int, seed: int) -> Iterator[Step]:
    """Its NSGA-II with a population that suits the budget, and its operators for mixed variables if needed."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core import mixed, variable
    from pymoo.core.evaluator import Evaluator
    from pymoo.core.problem import Problem
    from pymoo.problems.static import StaticProblem

    space, encoding = case.spec.space, case.spec.space.encoding
    sizes = {"n_obj": len(case.spec.objectives), "n_ieq_constr": len(margins(case, None)) + 1}
    size = min(max(trials // 20, 20), 100)
    if has_choices := CHOICE in encoding.kinds:
        genes = {
            f"{gene:05}": variable.Choice(options=[*range(int(top) + 1)])
            if kind == CHOICE
            else variable.Real(bounds=(0, top))
            for gene, (kind, top) in enumerate(zip(encoding.kinds, encoding.upper, strict=True))
        }
        distinct = mixed.MixedVariableDuplicateElimination()
        mating = mixed.MixedVariableMating(eliminate_duplicates=distinct)
        problem = Problem(vars=genes, **sizes)
        method = NSGA2(size, sampling=mixed.MixedVariableSampling(), mating=mating, eliminate_duplicates=distinct)
    else:
        problem, method = Problem(encoding.width, xl=encoding.lower, xu=encoding.upper, **sizes), NSGA2(size)
    method.setup(problem, termination=("n_eval", trials), seed=seed)
    while trials:
        children, seconds = timed(method.ask)
        rows = (
            [[row[name] for name in sorted(row)] for row in children.get("X")] if has_choices else children.get("X")
        )
        x = np.array(rows, np.float64)[:trials]
        told = [*map(case.simulate, space.decode(encoding.repair(x, lambda x=x: x)))]
        yield from (Step(values, seconds / len(children)) for values in told)
        if trials := trials - len(told):  # it knows no failure, so that is one more constraint
            f = np.array([objectives(case, values) for values in told])
            g = np.array([[*margins(case, values), float(values is None)] for values in told])
            Evaluator().eval(StaticProblem(problem, F=f, G=g), children)
            method.tell(infills=children)


def objectives(case: Case, values: Values | None) -> list[float]:
    return [sign * values[name] if values else 0.0 for name, sign in case.spec.signs.items()]


def margins(case: Case, values: Values | None) -> list[float]:
    limits = ((name, *limit) for name, each in case.spec.constraints.items() for limit in each.limits)
    return [sign * ((values[name] if values else 0.0) - limit) / (abs(limit) or 1) for name, sign, limit in limits]
