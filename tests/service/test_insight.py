"""When models are fitted, and what waits for that."""

import asyncio
import threading

from paretod.insight.explainer import Explainer
from paretod_service.studies import insight
from paretod_service.studies.requests import Predict
from tests.sensitivity import PLANE, plane
from tests.studies import new_study, tell

DESIGN = Predict(params=[{"a": 0.5, "b": 0.5}])


class Studies:
    """Stands in for the manager, without storage."""

    def __init__(self, *names):
        self.studies = {name: new_study(PLANE, name=name, algorithm="random") for name in names}
        for study in self.studies.values():
            for trial in study.ask(0, 20):
                tell(study, trial, plane(trial.params))

    async def do(self, name, command, **_):
        return command(self.studies[name], 0)


def test_a_fit_is_shared_and_kept_until_a_trial_ends_and_holds_up_no_other_study(monkeypatch):
    fits, release = [], threading.Event()

    class Watched(Explainer):
        def __init__(self, spec, candidates):
            fits.append(spec.name)
            assert spec.name != "slow" or release.wait(120)
            super().__init__(spec, candidates)

    async def main():
        waiting = [asyncio.create_task(service.predict("slow", DESIGN)) for _ in range(3)]
        assert (await service.importance("quick"))["results"]["cost"]["trials"] == 20
        assert not any(each.done() for each in waiting)
        release.set()
        await asyncio.gather(*waiting)
        (trial,) = (study := studies.studies["quick"]).ask(0)
        await service.predict("quick", DESIGN)
        tell(study, trial, plane(trial.params))
        assert (await service.slide("quick", DESIGN))["results"]["cost"]["trials"] == 20
        assert sorted(fits) == ["quick", "slow"]
        assert (await service.predict("quick", DESIGN))["results"]["cost"]["trials"] == 21

    monkeypatch.setattr(insight, "Explainer", Watched)
    service = insight.StudyInsight(studies := Studies("slow", "quick"))
    asyncio.run(main())
