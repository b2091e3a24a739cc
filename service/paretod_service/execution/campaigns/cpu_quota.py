"""How campaigns share the cluster's CPUs with studies, and with one another."""

from collections.abc import Mapping

_KEPT_SHARE = 4  # however much studies want, campaigns keep one CPU in so many


class CpuQuota:
    """Nothing is sent to Ray that would have to queue there, where it would be ahead of a study's next trial."""

    def __init__(self, claims: Mapping[str, float]) -> None:
        self.cpus = 0.0
        self.taken: dict[str, float] = {}
        self.waiting: set[str] = set()
        self._claims = claims

    @property
    def allowed(self) -> float:
        return max(self.cpus - sum(self._claims.values()), self.cpus // _KEPT_SHARE)

    @property
    def free(self) -> float:
        return self.allowed - sum(self.taken.values())

    def may_take(self, uid: str, cpus: float) -> bool:
        """A free seat goes to the waiting campaign that has the fewest."""
        fewest = min((self.taken.get(other, 0) for other in self.waiting), default=self.cpus)
        return cpus <= self.free and self.taken.get(uid, 0) <= fewest

    def leave(self, uid: str) -> None:
        self.taken.pop(uid, None)
        self.waiting.discard(uid)
