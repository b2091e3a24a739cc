"""Which of a campaign's runs go next, and how many CPUs they may take."""

from collections import deque
from collections.abc import Callable, Collection, Hashable, Mapping
from itertools import islice
from typing import NamedTuple

from paretod.campaign.plan import Plan, RunId
from paretod_service.storage.campaigns import CampaignStore

_KEEP_ONE_IN = 4  # however much studies want, campaigns keep one CPU in so many
_PAGE = 1000
_LARGEST_BATCH = 200  # each job's trace travels with it
_BATCH_SECONDS = 0.5  # Ray's few milliseconds for a task are then under 1%


class Job(NamedTuple):
    slot: RunId
    is_made: bool
    """Whether the run is stored, and has only to be measured."""

    @property
    def kin(self) -> tuple[str, bool]:
        """What it shares with the jobs that take about as long."""
        return self.slot.key, self.is_made


class Backlog:
    """The runs that a campaign lacks or has to measure, read a page at a time and handed out in batches."""

    def __init__(self, store: CampaignStore, uid: str, plan: Plan) -> None:
        self.retries: deque[Job] = deque()
        """These go first, and alone, so that a run that kills its worker takes no other along twice."""
        self.costs: dict[tuple[str, bool], float] = {}
        """By their kin, the seconds that the last such job took."""
        self._store, self._uid, self._plan = store, uid, plan
        self._unread = plan.in_rounds()
        self._page: list[RunId] = []
        self._missing: deque[Job] = deque()

    def rewind(self) -> None:
        """Look at every run again. One that was under way when the plan changed has been passed over."""
        self._unread = self._plan.in_rounds()

    async def fill(self, under_way: Collection[RunId]) -> None:
        while len(self._missing) < _PAGE:
            self._page = self._page or list(islice(self._unread, _PAGE))  # kept, in case storage is down
            if not self._page:
                return
            stored = {each.slot: each for each in await self._store.outcomes(self._uid, self._page)}
            ended = {slot for slot, each in stored.items() if each.error or not each.is_unmeasured}
            self._missing += (
                Job(slot, slot in stored) for slot in self._page if slot not in ended and slot not in under_way
            )
            self._page = []

    def peek(self) -> Job | None:
        return next(iter(self.retries or self._missing), None)

    def take(self, kind_of: Callable[[Job], Hashable]) -> list[Job]:
        """The next batch, of jobs of one kind. The first of a kin goes alone, since its cost is unknown."""
        if self.retries:
            return [self.retries.popleft()]
        batch = [self._missing.popleft()]
        seconds = self._cost(batch[0])
        while self._missing and len(batch) < _LARGEST_BATCH and kind_of(self._missing[0]) == kind_of(batch[0]):
            if (seconds := seconds + self._cost(self._missing[0])) > _BATCH_SECONDS:
                break
            batch.append(self._missing.popleft())
        return batch

    def _cost(self, job: Job) -> float:
        return self.costs.get(job.kin, _BATCH_SECONDS)


class CpuQuota:
    """Campaigns' fair share of the CPUs. Nothing may queue in Ray, where it would delay a study's next trial."""

    def __init__(self, claims: Mapping[str, float]) -> None:
        self.cpus = 0.0
        self.taken: dict[str, float] = {}
        self.waiting: set[str] = set()
        self._claims = claims

    @property
    def allowed(self) -> float:
        return max(self.cpus - sum(self._claims.values()), self.cpus // _KEEP_ONE_IN)

    @property
    def free(self) -> float:
        return self.allowed - sum(self.taken.values())

    def may_take(self, uid: str, cpus: float) -> bool:
        """Whether it is this campaign's turn: a free CPU goes to the waiting one that has the fewest."""
        fewest = min((self.taken.get(other, 0) for other in self.waiting), default=self.cpus)
        return cpus <= self.free and self.taken.get(uid, 0) <= fewest

    def leave(self, uid: str) -> None:
        self.taken.pop(uid, None)
        self.waiting.discard(uid)
