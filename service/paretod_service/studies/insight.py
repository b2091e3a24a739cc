"""A study's models: fitted off the event loop, and kept for as long as its trials do not change."""

import asyncio
from collections.abc import Callable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from paretod.analysis.trial_table import TrialTable
from paretod.insight import answers
from paretod.insight.evidence import candidates_of
from paretod.insight.explainer import Explainer
from paretod.space import design_of
from paretod.study.state import StudyState
from paretod.study.study import Study
from paretod_service.studies import views
from paretod_service.studies.manager import StudyManager
from paretod_service.studies.requests import Predict, Tolerances
from paretod_service.thread_pools import MODELS, VIEWS

_T = TypeVar("_T")


class CheckView(answers.Check):
    trial: views.TrialView | None
    """The trial that has this design, once it has been enqueued."""


class RobustnessView(answers.Robustness):
    checks: list[CheckView]


class _Kept:
    """It leaves memory with its study."""

    def __init__(self) -> None:
        self.turn = asyncio.Lock()
        """So that a study takes one thread at most, and callers who come during a fit share it."""
        self.changes = -1
        self.explainer: Explainer | None = None


class StudyInsight:
    def __init__(self, manager: StudyManager) -> None:
        self._manager = manager
        self._kept = WeakKeyDictionary[StudyState, _Kept]()

    async def importance(self, name: str) -> answers.Importance:
        return await self._slowly(name, Explainer.importance)

    async def effects(self, name: str) -> answers.Effects:
        return await self._slowly(name, Explainer.effects)

    async def page(self, name: str) -> dict[str, Any]:
        """What the dashboard and a report draw, from one fit."""

        def both(explainer: Explainer) -> dict[str, Any]:
            return {"importance": explainer.importance()["results"], "effects": explainer.effects()["results"]}

        return await self._slowly(name, both)

    async def predict(self, name: str, body: Predict) -> answers.Predictions:
        _, explainer = await self._current(name)
        return await VIEWS.do(lambda: explainer.predict(body.params))

    async def slide(self, name: str, body: Predict) -> dict[str, Any]:
        """For the dashboard's sliders, which do not wait for a new fit each time that a trial ends."""
        state, spec = await self._manager.do(name, lambda study, _: (study.state, study.spec))
        kept = self._kept.get(state, _Kept()).explainer
        explainer = kept if kept and kept.spec is spec else (await self._current(name))[1]

        def answer() -> dict[str, Any]:
            predicted, spec = explainer.predict(body.params), explainer.spec
            designs = [*map(spec.space.check, body.params)]
            return {**predicted, "params": designs, "broken": [*map(spec.parsed_rules.broken_by, designs)]}

        return await VIEWS.do(answer)

    async def robustness(self, name: str, body: Tolerances) -> RobustnessView:
        found, checks = await self._slowly(
            name, lambda each: each.robustness(body.params, body.tolerances, body.checks)
        )

        def with_trials(study: Study, _: float) -> list[CheckView]:
            trials = (study.state.by_design.get(design_of(check["params"])) for check in checks)
            return [
                {**check, "trial": views.trial_view(trial) if trial else None}
                for check, trial in zip(checks, trials, strict=True)
            ]

        return {**found, "checks": await self._manager.do(name, with_trials)}

    async def _slowly(self, name: str, answer: Callable[[Explainer], _T]) -> _T:
        kept, explainer = await self._current(name)
        return await _in_turn(kept, lambda: answer(explainer))

    async def _current(self, name: str) -> tuple[_Kept, Explainer]:
        """Models that know every trial which had ended when the request came."""
        state, table = await self._manager.do(
            name, lambda study, _: (study.state, TrialTable.of(study.state)), in_thread=True
        )
        kept = self._kept.setdefault(state, _Kept())
        if kept.explainer and kept.changes >= table.changes:
            return kept, kept.explainer
        candidates = await VIEWS.do(lambda: candidates_of(table))

        def fit() -> Explainer:
            last = kept.explainer
            if last and kept.changes >= table.changes:
                return last
            if not (last and last.spec is table.spec and last.candidates == candidates):
                last = Explainer(table.spec, candidates)
            kept.explainer, kept.changes = last, table.changes
            return last

        return kept, await _in_turn(kept, fit)


async def _in_turn(kept: _Kept, work: Callable[[], _T]) -> _T:
    async with kept.turn:
        return await MODELS.do(work)
