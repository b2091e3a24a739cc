"""What a farm needs of the place where its trials run."""

import hashlib
from abc import abstractmethod
from contextlib import AbstractAsyncContextManager
from typing import Any

from paretod.study.config import StudyConfig
from paretod.study.results import Report
from paretod.study.spec import StudySpec
from paretod.study.versions import LENGTH
from paretod_client.wrapper.job import Attempt
from paretod_client.wrapper.progress import Send
from paretod_client.wrapper.trial import Design
from paretod_common.errors import InvalidInput
from paretod_service.evaluators import Registered, Simulator
from paretod_service.storage.folder import DataFolder
from paretod_service.trial_files.keeping import TrialFiles, TrialKey
from paretod_workers.cluster import TaskFailed


class Executor(AbstractAsyncContextManager[None]):
    """One study's evaluator, set up for as long as the block lasts."""

    def __init__(self, evaluator: Registered, config: StudyConfig, folder: DataFolder, files: TrialFiles) -> None:
        self._evaluator, self._files = evaluator, files
        self._name, self._uid = config.spec.name, config.uid
        self._root = folder.trials(self._name, self._uid)
        self.version = evaluator.digest[:LENGTH]
        self.keeps_front = isinstance(evaluator, Simulator) and evaluator.packed.keep == "front"
        self.cpus = 0.0
        """How many of Ray's it could use, as of the last check."""
        self.is_starting = False
        """Whether its place is not up yet, but will be within seconds."""

    def file_hashes(self) -> dict[str, str]:
        files = self._evaluator.packed.files if isinstance(self._evaluator, Simulator) else {}
        return {name: hashlib.sha256(file.data).hexdigest()[:LENGTH] for name, file in files.items()}

    def jobs(self) -> list[Attempt]:
        """The simulations that go on, or keep their results, whether or not a farm waits for them."""
        return []

    async def evaluate(self, design: Design, spec: StudySpec, send: Send) -> Report:
        """`spec` is the one under which the trial was handed out. Cancelling this stops the trial."""
        try:
            if not await self._is_under_way(design):  # that one was checked, perhaps under an earlier spec
                spec.space.check(design.params)  # a journal may have come from a file, by way of a restore
            return Report.parse(await self._run(design, spec, send) | {"evaluator": self.version})
        except (TaskFailed, InvalidInput) as error:
            return Report(id=design.id, error=str(error))

    @abstractmethod
    async def check_resources(self, workers: int) -> list[str]:
        """Match the evaluator's needs to what there is now, and return what a user should know."""

    @abstractmethod
    async def prune(self, trial_ids: list[str]) -> None:
        """Remove these trials' folders, on whichever nodes they are."""

    @abstractmethod
    async def _run(self, design: Design, spec: StudySpec, send: Send) -> dict[str, Any]:
        """The report, once the trial's files are stored."""

    async def _is_under_way(self, design: Design) -> bool:
        return False

    def _key(self, design: Design) -> TrialKey:
        return TrialKey(self._name, self._uid, design.id)
