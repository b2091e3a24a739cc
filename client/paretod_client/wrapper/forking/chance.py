"""Gives each fork the random numbers that a new process would have: the same if seeded, and otherwise others."""

import os
import random
import re
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from types import FrameType
from typing import Any, Self

from .watch import Watch

_SEEDED_BY_CLOCK = re.compile(rb"(seed|SEED|default_rng|Random(State)?) *[(=].*\b(time|time_ns|now|getpid)\(")


class Chance(ExitStack):
    """Around an import. The libraries' global generators can be seeded anew, but not the module's own."""

    def __init__(self, watch: Watch) -> None:
        super().__init__()
        self._watch = watch
        self._has_drawn = self._is_seeded = False
        self._state = random.getstate()

    def __enter__(self) -> Self:
        self._observe(os, "urandom", lambda *_: self._note_entropy())
        self._observe(random, "_urandom", lambda *_: self._note_entropy())  # for `secrets`, and so for NumPy
        self._observe(random.Random, "seed", lambda _, a=None, *__, **___: a is None and self._note_entropy())
        self._observe(random, "seed", self._note_seed)
        return self

    def _observe(self, owner: object, name: str, note: Callable[..., object]) -> None:
        original, notes = getattr(owner, name), [note]

        def observed(*arguments: Any, **keywords: Any) -> Any:
            for each in notes:  # none later on, though a module may keep this under a name of its own
                each(*arguments, **keywords)
            return original(*arguments, **keywords)

        setattr(owner, name, observed)
        self.callback(setattr, owner, name, original)
        self.callback(notes.clear)

    def _note_seed(self, a: object = None, version: int = 2) -> None:
        self._is_seeded = a is not None
        self._has_drawn |= a is None

    def _note_entropy(self) -> None:
        frame: FrameType | None = sys._getframe()
        while frame is not None and frame.f_code.co_name != "<module>":
            frame = frame.f_back
        self._has_drawn |= frame is not None and self._watch.is_own(frame.f_globals)

    def obstacle(self) -> str | None:
        before, self._state = self._state, random.getstate()
        has_drawn = self._has_drawn or (self._state != before and not self._is_seeded) or _numpy_has_drawn()
        if has_drawn or any(map(_seeds_by_clock, map(Path, self._watch.own_files()))):
            return "uses random numbers without a fixed seed"
        return None

    def renew(self) -> None:
        """Call it in each fork."""
        if self._is_seeded:  # a fork seeds it anew
            random.setstate(self._state)
        if _numpy_entropy() is not None:
            sys.modules["numpy.random"].seed(memoryview(os.urandom(16)).cast("I").tolist())
        if (torch := sys.modules.get("torch")) and hasattr(torch, "initial_seed") and torch.initial_seed() >= 2**32:
            torch.default_generator.seed()


def _seeds_by_clock(module: Path) -> bool:
    return module.suffix == ".py" and module.is_file() and bool(_SEEDED_BY_CLOCK.search(module.read_bytes()))


def _numpy_entropy() -> Any:
    """What NumPy's global generator started from, unless it has been given a seed."""
    numpy = sys.modules.get("numpy.random")
    return numpy and numpy.mtrand._rand._bit_generator._seed_seq


def _numpy_has_drawn() -> bool:
    if (entropy := _numpy_entropy()) is None:
        return False
    numpy = sys.modules["numpy.random"]
    now, unused = numpy.get_state(legacy=False)["state"], numpy.MT19937(entropy).state["state"]
    return bool(now.get("pos") != unused["pos"] or (now["key"] != unused["key"]).any())
