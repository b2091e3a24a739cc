"""What a file was found to hold."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Self

from paretod.errors import Fault, InvalidInput, invalid, quote
from paretod.study.imports import MAX_IMPORTED, ImportedResult
from paretod.study.spec import MAX_BATCH_BYTES, StudySpec

_MAX_FAULTS, _NAMED = 20, 5
_MAX_DESIGN_BYTES = 4 * MAX_BATCH_BYTES  # a file may leave out constants, and so be far smaller than its designs
_RESULTLESS = ("queued", "pending", "excluded")


@dataclass
class ParsedImport:
    spec: StudySpec
    results: list[ImportedResult] = field(default_factory=list)
    locations: list[str] = field(default_factory=list)
    """Where each result stood, such as `row 7`."""
    skipped: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    """The headings of the columns that were not read."""
    _faults: list[Fault] = field(default_factory=list)

    def add(self, location: str, result: ImportedResult | None) -> None:
        if result is None:
            self.skipped.append(location)
        else:
            self.results.append(result)
            self.locations.append(location)

    @contextmanager
    def gathering_faults(self) -> Iterator[None]:
        """Collect the faults raised within, so that one refusal names several."""
        try:
            yield
        except InvalidInput as refusal:
            self._faults += refusal.faults
        if len(self._faults) >= _MAX_FAULTS:
            raise InvalidInput(*self._faults)
        if len(self.results) * self.spec.space.longest_design > _MAX_DESIGN_BYTES:
            raise invalid(
                f"got more than {len(self.results) - 1} trials, expected fewer at once of ones as large as these"
            )

    def checked(self) -> Self:
        if self._faults:
            raise InvalidInput(*self._faults)
        if self.skipped and not self.results:
            hint = "If they are formulas, open the file in a spreadsheet and save it, so that it holds their values"
            raise invalid(f"none of its rows has results. {hint}")
        return self

    def warnings(self) -> list[str]:
        located = list(zip(self.locations, self.results, strict=True))
        notes = {
            "Kept, but not on the front, as outside of the study's bounds or rules": [
                f"{location} ({result.outside})" for location, result in located if result.outside
            ],
            "Taken as failed": [location for location, result in located if result.error],
            "Skipped, for lack of results": self.skipped,
            "Columns that were not read": [*map(quote, self.ignored)],
        }
        return [f"{note}: {some_of(items)}." for note, items in notes.items() if items]


def too_many() -> InvalidInput:
    return invalid(f"got more than {MAX_IMPORTED} trials, expected at most that many at once")


def has_no_result(state: object) -> bool:
    """Whether a state in our own export is that of a trial without a result."""
    return isinstance(state, str) and state.strip().lower() in _RESULTLESS


def some_of(items: Sequence[str]) -> str:
    return ", ".join(items[:_NAMED]) + (f" and {len(items) - _NAMED} more" if len(items) > _NAMED else "")
