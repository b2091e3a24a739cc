"""Writes one campaign's report. SciPy and Matplotlib are large and slow, so this is a process of its own.

python -m paretod_service.campaigns.writer UID FOLDER PLUG_INS
"""

import asyncio
import os
import shutil
import sys
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from paretod.arrays import FloatArray
from paretod.campaign.plan import Plan, ProblemInstance
from paretod.campaign.report_options import ReportOptions
from paretod.campaign.sweeps import expand
from paretod.registry import file_of
from paretod_client.records import Run
from paretod_service.campaigns.reporting import ARCHIVE, OPTIONS, PAGE, REDIS_VARIABLE
from paretod_service.campaigns.results import RunReader
from paretod_service.reports.bundle import write_report
from paretod_service.reports.results import CampaignResults, ProblemFacts
from paretod_service.storage import connection
from paretod_service.storage.campaigns import CampaignStore
from paretod_service.storage.redis_client import RedisClient
from paretod_workers.plug_in_files import KeptFiles, using


def main(uid: str, folder: Path, plug_ins: Path) -> None:
    os.nice(10)
    folder.mkdir()
    with asyncio.Runner() as loop, tempfile.TemporaryDirectory(dir=folder) as files:
        results = _results(loop, KeptFiles(plug_ins), *loop.run(_read(uid)))
        if (asked := folder.with_name(OPTIONS)).exists():
            options = ReportOptions.model_validate_json(asked.read_bytes())
            spec = {**results.spec, "report": options.model_dump(exclude_none=True)}
            results = replace(results, options=options, spec=spec)
        write_report(results, Path(files))
        shutil.make_archive(str((folder / ARCHIVE).with_suffix("")), "zip", files)
        (Path(files) / PAGE).rename(folder / PAGE)


async def _read(uid: str) -> tuple[RunReader, list[Run], Mapping[str, str]]:
    store = CampaignStore(RedisClient(connection.connect(os.environ[REDIS_VARIABLE])))
    if (stored := await store.plan(uid)) is None:
        sys.exit("the campaign has been deleted")
    reader = RunReader(store, uid, Plan.loads(stored))
    return reader, [run async for _, run in reader.runs()], await store.versions(uid)


def _results(
    loop: asyncio.Runner, kept: KeptFiles, reader: RunReader, runs: list[Run], versions: Mapping[str, str]
) -> CampaignResults:
    plan, spec = reader.plan, reader.plan.spec
    return CampaignResults(
        name=spec.name,
        spec=spec.model_dump(exclude_none=True),
        settings={labels: {"name": cell.name, **cell.options} for labels, cell in reader.cells.items()},
        versions={**versions, **plan.plug_ins},
        algorithms=plan.algorithms,
        problems=[
            ProblemFacts(
                each.label,
                each.objectives,
                each.variables,
                each.evaluations,
                each.checkpoints,
                partial(_true_front, each, kept),
                _reference(each),
                each.normalise,
            )
            for each in plan.contests
        ],
        indicators=plan.indicators,
        comparison=spec.statistics,
        planned_runs={labels: cell.runs for labels, cell in reader.cells.items()},
        runs=runs,
        fronts=lambda algorithm, problem, numbers: loop.run(reader.fronts(algorithm, problem, numbers)),
        options=spec.report,
        algorithm_variants={variant.label: variant for variant in expand(spec.algorithms)},
        problem_variants={variant.label: variant for variant in expand(spec.problems)},
    )


def _true_front(instance: ProblemInstance, kept: KeptFiles) -> FloatArray | None:
    if not (instance.version and file_of(instance.name)):
        return instance.true_front()
    if (file := kept.find(instance.name, instance.version)) is None:  # as after a restore
        return None
    with using([file]):
        return instance.true_front()


def _reference(instance: ProblemInstance) -> list[float] | None:
    """As a spec would state it."""
    if instance.reference is None or instance.normalise:
        return instance.reference
    return [sign * value + 0.0 for sign, value in zip(instance.signs, instance.reference, strict=True)]


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]))
