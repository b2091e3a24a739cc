"""`paretod reproduce`: a paper's campaign, which ends in a comparison with its tables instead of a report."""

from pathlib import Path

from paretod.campaign.planning import plan_of
from paretod.campaign.spec import CampaignSpec
from paretod_client import Campaign, CampaignStatus
from paretod_client.cli import files
from paretod_client.cli.campaign import Action, Job
from paretod_client.cli.display import say, show
from paretod_service.reproduction.comparison import Reproduction
from paretod_service.reproduction.measuring import Measurements
from paretod_service.reproduction.paper import Paper


class ReproductionJob(Job):
    def __init__(self, name: str, action: Action, out: Path | None, *, quick: bool, fresh: bool) -> None:
        self._paper = Paper(name)
        spec, folder = self._paper.campaign(quick=quick), out or Path(f"{name}-reproduction")
        files.check_writable_folder(folder)
        super().__init__(spec["name"], action, folder, self._paper.campaign_file, spec, fresh)

    def write(self, campaign: Campaign, now: CampaignStatus) -> str:
        say("Comparing with the paper.")
        plan = plan_of(CampaignSpec.parse(now.spec))
        measurements = Measurements(
            plan, campaign.results(), lambda problem: campaign.results(problem=problem, fronts=True)
        )
        reproduction = Reproduction(self._paper, measurements, plan.spec.statistics)
        self.out.mkdir(parents=True, exist_ok=True)
        for name, text in reproduction.files().items():
            files.write_file(self.out / name, text)
        show(f"{reproduction.summary()}\n")
        return f"Every cell is in {self.out / 'cells.csv'}."
