"""Writes one campaign's report. SciPy and Matplotlib are large and slow, so this is a process of its own.

python -m paretod_service.campaigns.writer UID FOLDER
"""

import asyncio
import os
import shutil
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

from paretod.campaign.plan import Plan
from paretod.campaign.scoring import more_is_better
from paretod.campaign.sweeps import expand
from paretod_service.campaigns.reporting import ARCHIVE, PAGE, REDIS_VARIABLE
from paretod_service.campaigns.results import Results
from paretod_service.reports.bundle import write_report
from paretod_service.reports.findings import Findings, ProblemFacts, Run
from paretod_service.storage import connection
from paretod_service.storage.campaigns import CampaignStore
from paretod_service.storage.redis_client import RedisClient


def main(uid: str, folder: Path) -> None:
    os.nice(10)
    folder.mkdir()
    with asyncio.Runner() as loop, tempfile.TemporaryDirectory(dir=folder) as files:
        write_report(_findings(loop, *loop.run(_read(uid))), Path(files))
        shutil.make_archive(str((folder / ARCHIVE).with_suffix("")), "zip", files)
        (Path(files) / PAGE).rename(folder / PAGE)


async def _read(uid: str) -> tuple[Results, list[Run], Mapping[str, str]]:
    store = CampaignStore(RedisClient(connection.connect(os.environ[REDIS_VARIABLE])))
    if (stored := await store.plan(uid)) is None:
        sys.exit("the campaign has been deleted")
    results = Results(store, uid, Plan.model_validate_json(stored))
    return results, [run async for _, run in results.runs()], await store.versions(uid)


def _findings(loop: asyncio.Runner, results: Results, runs: list[Run], versions: Mapping[str, str]) -> Findings:
    plan, spec = results.plan, results.plan.spec
    return Findings(
        name=spec.name,
        spec=spec.model_dump(exclude_none=True),
        settings={
            (cell.label, plan.contests[cell.contest].label): {"name": cell.name, **cell.options}
            for cell in plan.cells
        },
        versions=versions,
        algorithms=[variant.label for variant in expand(spec.algorithms)],
        problems=[
            ProblemFacts(
                each.label, each.objectives, each.variables, each.evaluations, each.checkpoints, each.true_front
            )
            for each in plan.contests
        ],
        indicators={name: more_is_better(name) for name in plan.indicators},
        comparison=spec.statistics,
        planned_runs={(cell.label, plan.contests[cell.contest].label): cell.runs for cell in plan.cells},
        runs=runs,
        fronts=lambda algorithm, problem, numbers: loop.run(results.fronts(algorithm, problem, numbers)),
    )


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
