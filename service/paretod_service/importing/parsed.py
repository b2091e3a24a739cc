"""What a file was found to hold."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum
from typing import Self

from paretod.study.imports import MAX_IMPORTED, ImportedResult
from paretod.study.spec import MAX_BATCH_BYTES, StudySpec
from paretod_common.errors import Fault, InvalidInput, invalid, quote

_MAX_FAULTS, _NAMED = 20, 5
_MAX_DESIGN_BYTES = 4 * MAX_BATCH_BYTES  # a file may leave out constants, and so be far smaller than its designs


class Skip(Enum):
    """Why a row is no trial, as its warning starts."""

    EMPTY = "Skipped, for lack of results"
    UNFINISHED = "Skipped, as not finished"
    NO_DESIGN = "Skipped, as failed before the design was whole"
    COMMENT = "Skipped, as comments"
    REMARK = "Skipped, as units or remarks"
    SUMMARY = "Skipped, as summaries of other rows"


@dataclass
class ParsedImport:
    spec: StudySpec
    results: list[ImportedResult] = field(default_factory=list)
    locations: list[str] = field(default_factory=list)
    """Where each result stood, such as `row 7`."""
    skipped: list[tuple[Skip, str]] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    """The headings of the columns that were not read."""
    doubts: list[str] = field(default_factory=list)
    """The rows that were taken as results although a cell speaks against it."""
    notes: list[str] = field(default_factory=list)
    _faults: list[Fault] = field(default_factory=list)

    def add(self, location: str, result: ImportedResult) -> None:
        self.results.append(result)
        self.locations.append(location)

    def skip(self, location: str, why: Skip, detail: str = "") -> None:
        self.skipped.append((why, f"{location} ({detail})" if detail else location))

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
            causes = [hint] if all(why is Skip.EMPTY for why, _ in self.skipped) else self.warnings()
            raise invalid(f"none of its rows has results. {' '.join(causes)}")
        return self

    def warnings(self) -> list[str]:
        located = list(zip(self.locations, self.results, strict=True))
        notes = {
            "Kept, but not on the front, as outside of the study's bounds or rules": [
                f"{location} ({result.outside})" for location, result in located if result.outside
            ],
            "Taken as failed": [location for location, result in located if result.error],
            **{kind.value: [location for why, location in self.skipped if why is kind] for kind in Skip},
            "Taken as results, so exclude them if they are none": self.doubts,
            "Columns that were not read": [*map(quote, self.ignored)],
        }
        return [f"{note}: {some_of(items)}." for note, items in notes.items() if items] + self.notes


def too_many() -> InvalidInput:
    return invalid(f"got more than {MAX_IMPORTED} trials, expected at most that many at once")


def some_of(items: Sequence[str]) -> str:
    return ", ".join(items[:_NAMED]) + (f" and {len(items) - _NAMED} more" if len(items) > _NAMED else "")
