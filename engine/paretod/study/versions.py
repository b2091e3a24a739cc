"""Which versions of its evaluator made a study's results, since those of an earlier one may be wrong."""

from collections import Counter
from collections.abc import Mapping

from paretod.study.trials import Trial
from paretod_common.errors import quote

LENGTH = 12
"""Of a version: so many digits of the evaluator's digest."""
FARM_PREFIX = "farm-"

_MAX_NAMED = 5
_REMEDY = (
    "`paretod retry NAME --outdated` runs them again, and `paretod exclude NAME --outdated` withdraws them; "
    "or give `paretod run` the flag --outdated retry or --outdated exclude"
)


class Versions:
    """Counts the complete trials of each version."""

    def __init__(self, first: str | None) -> None:
        self._first = first and first[:LENGTH]
        self.latest = self._first
        self.counts = Counter[str]()
        self.files: dict[str, dict[str, str]] = {}
        """By version, where a farm has run it."""

    def _of(self, trial: Trial) -> str | None:
        """A farm's result that names no version is from before they were recorded, and taken for the first's."""
        is_farmed = not trial.imported and (trial.worker or "").startswith(FARM_PREFIX)
        return trial.evaluator or (self._first if is_farmed else None)

    def count(self, trial: Trial, change: int) -> None:
        if version := self._of(trial):
            self.counts[version] += change

    def is_outdated(self, trial: Trial, current: str | None) -> bool:
        return self._of(trial) not in (None, current[:LENGTH] if current else self.latest)

    def note(self, version: str, files: dict[str, str] | None = None, *, is_farms: bool = False) -> str | None:
        """Say what changed, if this is a new version. A worker that still runs an older one changes nothing."""
        before, is_news = self.latest, version != self.latest and (is_farms or version not in self.counts)
        self.counts[version] += 0
        if files is not None:
            self.files[version] = files
        if not is_news:
            return None
        self.latest = version
        changed = ", ".join(
            map(quote, sorted(_differing(self.files.get(before or ""), self.files.get(version)))[:_MAX_NAMED])
        )
        return (
            before and f"evaluator was {quote(before)} and is now {quote(version)}{changed and f', in {changed}'}"
        )

    def warning(self, current: str | None = None) -> str | None:
        """`current` is the version that would run now, if that is known."""
        current = current[:LENGTH] if current else self.latest
        if not (older := [version for version, count in self.counts.items() if count and version != current]):
            return None
        now = self.files.get(current or "")
        changed = sorted({name for each in older for name in _differing(self.files.get(each), now)})
        where = f" Changed: {', '.join(map(quote, changed[:_MAX_NAMED]))}." if changed else ""
        count, named = sum(self.counts[version] for version in older), ", ".join(map(quote, older[:_MAX_NAMED]))
        return (
            f"the evaluator or its files have changed since the study began, and the results of {count} trials "
            f"that are still in use came from another version ({named}).{where} {_REMEDY}"
        )


def _differing(old: Mapping[str, str] | None, new: Mapping[str, str] | None) -> set[str]:
    return set() if old is None or new is None else {name for name, _ in old.items() ^ new.items()}
