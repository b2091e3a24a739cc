"""A trial's values, from what its steps left in its folder."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from paretod_client.text import did_you_mean
from paretod_client.wrapper import logs
from paretod_client.wrapper.derived import formulas_of
from paretod_client.wrapper.evaluator import Evaluator
from paretod_client.wrapper.extraction import Extraction
from paretod_client.wrapper.function import FUNCTION_RESULT
from paretod_client.wrapper.output import MAX_EXTRAS, UnusableOutput, read_values
from paretod_client.wrapper.templates import fill_file
from paretod_common.formulas import Formula, Undefined, sizes_of

WARNING = "paretod.warning"
"""The extra value of a trial whose output could have been read in another way."""

_READ_BYTES = 32 * 2**20  # from the end of the output
_EXTRACTED_BYTES = 256 * 2**20


class Reading(NamedTuple):
    name: str
    value: float
    origin: str
    """Its file and line, or its formula."""


class _Text:
    """Files, one after the other. Of a long one it has only the end."""

    def __init__(self, folder: Path, names: Sequence[str], size: int) -> None:
        self._parts = {name: logs.end_of(folder / name, size).removesuffix("\n") + "\n" for name in names}
        self.cut = [name for name in names if (folder / name).stat().st_size > size]
        self.text = "".join(self._parts.values())

    def place(self, position: int) -> str:
        for name, part in self._parts.items():
            if position < len(part):
                line = part.count("\n", 0, position) + 1
                return f"the end of {name}" if name in self.cut else f"{name}:{line}"
            position -= len(part)
        return ""


class Results:
    def __init__(
        self,
        evaluator: Evaluator,
        folder: Path,
        step_logs: Sequence[logs.Logs],
        given: Mapping[str, Any],
        observe: Callable[[Reading], None],
    ) -> None:
        """`given` are the values that placeholders were filled with."""
        self._evaluator, self._folder, self._logs = evaluator, folder, step_logs
        self._given, self._observe = given, observe
        self._formulas = formulas_of(evaluator.derived, sizes_of(given))
        self._known = [*given, *evaluator.extract, *evaluator.derived]
        self._texts: dict[tuple[object, ...], _Text] = {}
        self._values: dict[str, Any] = {}
        self._faults: dict[str, str] = {}
        self._doubts: list[str] = []

    def read(self, wanted: Collection[str]) -> dict[str, Any]:
        """The wanted values and any extra ones. One that nothing wanted depends on may be missing."""
        used = (name for formula in self._formulas.values() for name in sorted(formula.names))
        extras = self._read_printed([name for name in dict.fromkeys([*wanted, *used]) if name not in self._known])
        for name, extraction in self._evaluator.extract.items():
            self._attempt(name, self._extracted, extraction)
        for name, formula in self._formulas.items():
            self._attempt(name, self._derived, formula)
        if faults := [self._faults[name] for name in wanted if name in self._faults]:
            raise UnusableOutput("\n".join(dict.fromkeys(faults)))
        doubts = dict.fromkeys([*self._doubts, *(fault.partition("\n")[0] for fault in self._faults.values())])
        room = max(0, MAX_EXTRAS - len(self._values.keys() - {*wanted}))
        return self._values | dict([*extras.items()][:room]) | ({WARNING: "; ".join(doubts)} if doubts else {})

    def _attempt(self, name: str, find: Callable[[str, Any], tuple[float, str]], how: object) -> None:
        try:
            value, origin = find(name, how)
        except UnusableOutput as error:
            self._faults[name] = str(error)
        else:
            self._values[name] = value
            self._observe(Reading(name, value, origin))

    def _read_printed(self, names: Sequence[str]) -> dict[str, Any]:
        """Read the values that are printed under their names, and return the extra ones."""
        output, places = self._output(None, _READ_BYTES), dict[str, int]()
        try:
            values = read_values(output.text, names, self._known, self._doubts.append, places)
        except UnusableOutput:
            if not (self._formulas or self._evaluator.extract):
                raise
            self._known += names
            for name in names:  # to tell which of them are at fault
                self._attempt(name, self._by_name, output)
            return {}
        for name in names:
            self._values[name] = values.pop(name)
            self._observe(Reading(name, self._values[name], output.place(places[name])))
        return values

    def _by_name(self, name: str, source: _Text) -> tuple[float, str]:
        others, places = [each for each in self._known if each != name], dict[str, int]()
        try:
            value = read_values(source.text, [name], others, self._doubts.append, places)[name]
        except UnusableOutput as error:
            meant = did_you_mean(name, others) if name.lower() not in source.text.lower() else ""
            raise UnusableOutput(f"found no value for {name}{meant}" if meant else str(error)) from None
        return value, source.place(places[name])

    def _extracted(self, name: str, extraction: Extraction) -> tuple[float, str]:
        if extraction.is_by_name:
            return self._by_name(name, self._output(extraction.file, _READ_BYTES))
        where, faults = extraction.file or self._evaluator.output or "the output", []
        for source in self._sources(extraction):
            if source.cut and (extraction.reduce != "last" or extraction.pattern is None):
                limit = f"{_EXTRACTED_BYTES // 2**20} MB"
                raise UnusableOutput(f"{source.cut[0]} is over {limit}; add a step that cuts {name} out of it")
            try:
                value, positions = extraction.read(name, source.text)
            except UnusableOutput as error:
                faults.append(error)
                if not extraction.pattern or re.search(extraction.pattern, source.text, re.M):
                    break
                continue
            first, last = source.place(positions[0]), source.place(positions[-1])
            span = first if first == last else f"{first} to {last}"
            return value, span if len(positions) == 1 else f"{extraction.reduce} of {len(positions)}, {span}"
        raise UnusableOutput(f"cannot read {name} from {where}: {faults[-1]}")

    def _sources(self, extraction: Extraction) -> Iterator[_Text]:
        """A pattern that matches nothing in the output is looked for in standard error."""
        yield self._output(extraction.file, _EXTRACTED_BYTES)
        if extraction.file is None:
            if self._evaluator.function or self._evaluator.output:
                yield self._text([each.stdout for each in self._logs], _EXTRACTED_BYTES)
            yield self._text([each.stderr for each in self._logs], _EXTRACTED_BYTES)

    def _derived(self, name: str, formula: Formula) -> tuple[float, str]:
        for used in sorted(formula.names & self._faults.keys()):
            raise UnusableOutput(self._faults[used])
        try:
            return formula({**self._given, **self._values}), formula.text
        except Undefined as error:
            raise UnusableOutput(f"cannot derive {name} = {formula.text}: {error}") from None

    def _output(self, file: str | None, size: int) -> _Text:
        file = file or self._evaluator.output or (FUNCTION_RESULT if self._evaluator.function else None)
        return self._text([file] if file else [each.stdout for each in self._logs], size)

    def _text(self, names: Sequence[str], size: int) -> _Text:
        if (key := (size, *names)) not in self._texts:
            for name in names:
                if not self._is_written(name):
                    cause = self._logs[-1].cause()
                    raise UnusableOutput(f'the output file "{name}" was not written{cause and f": {cause}"}')
            self._texts[key] = _Text(self._folder, names, size)
        return self._texts[key]

    def _is_written(self, name: str) -> bool:
        """A template counts once a step has changed it."""
        path, copied = self._folder / name, self._evaluator.files.get(str(Path(name)))
        is_template = copied is not None and copied.template
        return path.is_file() and not (
            copied and is_template and path.read_bytes() == fill_file(copied.data, self._given)
        )
