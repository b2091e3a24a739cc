"""What a file says has become of a trial, in paretod's words or in another tool's."""

import re
from collections.abc import Collection
from functools import lru_cache
from typing import Literal, NamedTuple

from paretod.space.variables import Scalar
from paretod.study.columns import loosely
from paretod_common.errors import invalid, quote

Kind = Literal["complete", "failed", "unfinished"]

_WORDS: dict[Kind, str] = {
    "complete": "complete completed finished done ok okay success successful succeeded converged "
    "pass passed valid good evaluated solved",
    "failed": "fail failed failure error errored crash crashed diverged unconverged notconverged nonconverged "
    "timeout timedout memout memoryout outofmemory nodefail invalid unsuccessful",
    "unfinished": "queued pending excluded running waiting pruned earlystopped stopped abandoned candidate staged "
    "dispatched stale paused suspended scheduled submitted started notstarted inprogress new cancelled canceled "
    "killed aborted interrupted preempted skipped incomplete unfinished",
}
_KINDS = {word: kind for kind, words in _WORDS.items() for word in words.split()}
_TRUTHS = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(("false", "no", "n", "0"), False)
_ABSENT = ("", "nan", "none", "null", "na")

_CERTAIN = re.compile(r"(trial|run|job|task|case|sim|simulation|solver|eval|evaluation)?(state|status)")
_POSSIBLE = re.compile(r".*(state|status)|outcome|result")
_GOOD_IF = re.compile(r"(is|has)?(success|successful|succeeded|converged|complete|completed|finished|ok|valid)")
_BAD_IF = re.compile(r"(is|has)?(failed|crashed|diverged|pruned)")
_EXIT_CODE = re.compile(r"(exit|return)(code|status)")
_MESSAGE = re.compile(r"error(message|msg)?|exception|failreason")


class State(NamedTuple):
    kind: Kind
    said: str = ""
    """The heading and the cell, for a message."""


COMPLETE = State("complete")


def kind_of(cell: object) -> Kind | None:
    """What a word such as `FAIL`, `TrialState.PRUNED` or `failed: no mesh` says."""
    return _kind_of(cell[:100]) if isinstance(cell, str) and not cell[:1].isdigit() else None


def may_hold_states(heading: str) -> bool:
    return any(each.fullmatch(_key(heading)) for each in (_POSSIBLE, _GOOD_IF, _BAD_IF, _EXIT_CODE, _MESSAGE))


def is_about_states(heading: str) -> bool:
    """Whether a heading is hardly used for anything else."""
    return any(each.fullmatch(_key(heading)) for each in (_CERTAIN, _GOOD_IF, _BAD_IF, _EXIT_CODE))


def holds_states(heading: str, cells: Collection[object]) -> bool:
    """Whether a column that is none of the study's tells the trials' states. `state` may also be `liquid`."""
    key, filled = _key(heading), [cell for cell in cells if _key(cell) not in _ABSENT]
    words = {*map(_key, filled)}
    if _GOOD_IF.fullmatch(key) or _BAD_IF.fullmatch(key):
        return words <= _TRUTHS.keys()
    if _EXIT_CODE.fullmatch(key) and all(map(str.isdigit, words)):
        return True
    if _MESSAGE.fullmatch(key):
        return all(isinstance(cell, str) for cell in filled) and all(map(_is_message, words))
    if not _CERTAIN.fullmatch(key):
        return bool(_POSSIBLE.fullmatch(key)) and all(map(kind_of, filled))
    is_coded = key != "state" or all(word.isdigit() or word in _TRUTHS for word in words)
    return any(map(kind_of, filled)) or (is_coded and len(words) > 1)


def state_of(heading: str, cell: object) -> State:
    """What a cell says, in a column that holds states."""
    return _state_of(heading, cell if isinstance(cell, Scalar) and not isinstance(cell, str) else str(cell)[:8000])


@lru_cache(maxsize=64, typed=True)
def _state_of(heading: str, cell: Scalar) -> State:
    key, word = _key(heading), _key(cell)
    if word in _ABSENT:
        return COMPLETE
    kind: Kind | None
    if _GOOD_IF.fullmatch(key) or _BAD_IF.fullmatch(key):
        kind = "complete" if _TRUTHS.get(word) == bool(_GOOD_IF.fullmatch(key)) else "failed"
    elif _EXIT_CODE.fullmatch(key) and word.isdigit():
        kind = "failed" if word.strip("0") else "complete"
    elif _MESSAGE.fullmatch(key):
        kind = "complete" if kind_of(cell) == "complete" or word in ("no", "false", "noerror") else "failed"
    elif not (kind := kind_of(cell)):
        expected = 'expected a state such as "complete", "failed" or "running"'
        raise invalid(f"got {quote(cell)}, {expected}; if {quote(heading)} tells no trial's state, rename it")
    return COMPLETE if kind == "complete" else State(kind, f"{heading} is {quote(cell)}")


def worst(states: Collection[State]) -> State:
    return min(states, key=lambda state: ("unfinished", "failed", "complete").index(state.kind), default=COMPLETE)


def _is_message(word: str) -> bool:
    """Whether a cell under `error` has words, and is no measure of error."""
    return sum(map(str.isalpha, word)) > max(1, len(word) / 2) and word not in ("inf", "infinity", "low", "high")


@lru_cache(maxsize=1024)
def _kind_of(text: str) -> Kind | None:
    word = re.sub(r"^\s*\w*(state|status)\w*\.(?=\w)", "", text, flags=re.I)
    before_cause = _KINDS.get(_key(re.split(r"[:(]", word)[0]))
    return _KINDS.get(_key(word)) or (None if before_cause == "complete" else before_cause)


def _key(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    return "" if cell is None else _letters(str(cell)[:100])


@lru_cache(maxsize=1024)
def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, loosely(text).removesuffix(".0")))
