"""Which of a campaign's runs go next, and how many CPUs they may take."""

from collections import deque
from collections.abc import Callable, Collection, Hashable, Mapping
from itertools import islice

from paretod.campaign.plan import Plan, RunId
from paretod_service.storage.campaigns import CampaignStore

_KEEP_ONE_IN = 4  # however much studies want, campaigns keep one CPU in so many
_PAGE = 1000
_BATCH_SECONDS = 0.5  # Ray's few milliseconds for a task are then under 1%


class Backlog:
    """The runs that a campaign lacks, read a page at a time and handed out in batches."""

    def __init__(self, store: CampaignStore, uid: str, plan: Plan) -> None:
        self.retries: deque[RunId] = deque()
        """These go first, and alone, so that a run that kills its worker takes no other along twice."""
        self.costs: dict[str, float] = {}
        """By cell, the seconds that its last run took."""
        self._store = store
        self._uid = uid
        self._unread = plan.in_rounds()
        self._page: list[RunId] = []
        self._missing: deque[RunId] = deque()

    async def fill(self, under_way: Collection[RunId]) -> None:
        while len(self._missing) < _PAGE:
            self._page = self._page or list(islice(self._unread, _PAGE))  # kept, in case storage is down
            if not self._page:
                return
            ended = {outcome.slot for outcome in await self._store.outcomes(self._uid, self._page)}
            self._missing += (slot for slot in self._page if slot not in ended and slot not in under_way)
            self._page = []

    def peek(self) -> RunId | None:
        return next(iter(self.retries or self._missing), None)

    def take(self, kind_of: Callable[[RunId], Hashable]) -> list[RunId]:
        """The next batch, of runs of one kind. A cell's first goes alone, since nothing is known of its cost."""
        if self.retries:
            return [self.retries.popleft()]
        batch = [self._missing.popleft()]
        seconds = self._cost(batch[0])
        while self._missing and kind_of(self._missing[0]) == kind_of(batch[0]):
            if (seconds := seconds + self._cost(self._missing[0])) > _BATCH_SECONDS:
                break
            batch.append(self._missing.popleft())
        return batch

    def _cost(self, slot: RunId) -> float:
        return self.costs.get(slot.key, _BATCH_SECONDS)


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
