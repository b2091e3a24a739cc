"""How input is refused: which field, what came and what was expected."""

import difflib
import json
from collections.abc import Iterable
from typing import NamedTuple

FieldPath = tuple[str | int, ...]

_FAULTS_SHOWN = 5
_MAX_QUOTE_LENGTH = 102  # the longest name, in its quotes


class Fault(NamedTuple):
    """One thing that is wrong, at one place in the input."""

    path: FieldPath
    message: str

    def __str__(self) -> str:
        field = "".join(f"[{part}]" if isinstance(part, int) else f".{part[:120]}" for part in self.path)
        return f"{field.removeprefix('.')}: {self.message}" if field else self.message


class InvalidInput(ValueError):
    """The input was refused and nothing was changed. The message names each fault."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        text = "; ".join(map(str, self.faults[:_FAULTS_SHOWN]))
        hidden = len(self.faults) - _FAULTS_SHOWN
        return f"{text}; and {hidden} more" if hidden > 0 else text


def invalid(message: str, *path: str | int) -> InvalidInput:
    return InvalidInput(Fault(path, message))


def unexpected(value: object, expected: str, *path: str | int) -> InvalidInput:
    return invalid(f"got {quote(value)}, expected {expected}", *path)


class within:  # noqa: N801
    """Prefix the paths of faults raised in the block. As a class it costs a third of what a generator does."""

    def __init__(self, *path: str | int) -> None:
        self._path = path

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, InvalidInput):
            raise InvalidInput(*(Fault(self._path + fault.path, fault.message) for fault in error.faults)) from None


def quote(value: object, longest: int = _MAX_QUOTE_LENGTH) -> str:
    """A value as its sender wrote it, cut to fit in a message."""
    try:
        text = json.dumps(value, ensure_ascii=False, default=str)
    except (TypeError, ValueError):
        text = f"a {type(value).__name__}"
    return text if len(text) <= longest else text[:longest] + "..."


def suggest(name: str, known: Iterable[str]) -> str:
    """Point to the known name nearest to a wrong one, or list them all when none is near."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    if nearest := difflib.get_close_matches(name[:200].lower(), by_lower_case, n=1):
        return f"did you mean {quote(by_lower_case[nearest[0]])}?"
    names = list(by_lower_case.values())
    if not names:
        return "none is expected here"
    return f"expected one of {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}"
