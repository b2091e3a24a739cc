"""Each run's gaps, kept in a CSV file, so that a comparison can be stopped and a slow peer is run only once."""

import csv
import json
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.budgets.gaps import Yardstick
from benchmarks.budgets.runs import CHECKPOINTS, Record, Run

_TIMED = (100, 300)  # the ten asks before each
_COLUMNS = [*Run._fields, *(f"ask {trials}" for trials in _TIMED), *(f"gap {trials}" for trials in CHECKPOINTS)]
_COLUMNS += ["seconds", "first feasible"]


class Entrant(NamedTuple):
    contender: str
    trials: int
    seeds: int = 10

    def runs(self, case: str) -> list[Run]:
        return [Run(case, self.contender, self.trials, seed) for seed in range(1, self.seeds + 1)]


class Results:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(exist_ok=True)
        self._runs_file, self._yardsticks_file = folder / "runs.csv", folder / "yardsticks.json"
        kept = json.loads(self._yardsticks_file.read_text()) if self._yardsticks_file.exists() else {}
        self._yardsticks = {case: Yardstick(**fields) for case, fields in kept.items()}
        rows = csv.DictReader(self._runs_file.read_text().splitlines() if self._runs_file.exists() else [])
        self._rows = {Run(row["case"], row["contender"], int(row["trials"]), int(row["seed"])): row for row in rows}

    def forget(self, contenders: Sequence[str]) -> None:
        self._rows = {run: row for run, row in self._rows.items() if run.contender not in contenders}

    def complete(self, runs: Iterable[Run], processes: int) -> None:
        """Make those that are missing."""
        missing = [run for run in runs if run not in self._rows]
        cases = sorted({run.case for run in missing} - self._yardsticks.keys())
        with ProcessPoolExecutor(processes) as pool:
            self._yardsticks |= zip(cases, pool.map(Yardstick.of, cases), strict=True)
            self._save()
            for run, record in zip(missing, pool.map(Run.carry_out, missing), strict=True):
                self._add(run, record)
                self._save()

    def by_seed(self, case: str, entrant: Entrant, column: str) -> list[float]:
        """A column such as `gap 100` or `ask 300`, of the runs that have it."""
        return [float(cell) for run in entrant.runs(case) if (cell := self._rows.get(run, {}).get(column))]

    def gaps(self, case: str, entrant: Entrant, trials: int) -> list[float]:
        """To the best that is known, which is a kept run's if one has passed the yardstick."""
        rows = (row for run, row in self._rows.items() if run.case == case)
        least = min([0, *(float(cell) for row in rows for at in CHECKPOINTS if (cell := row.get(f"gap {at}")))])
        return [(gap - least) / (1 - least) for gap in self.by_seed(case, entrant, f"gap {trials}")]

    def _add(self, run: Run, record: Record) -> None:
        gap = self._yardsticks[run.case].gap
        measured = {f"ask {at}": record.ask_seconds[at - 10 : at].mean() for at in _TIMED if at <= run.trials}
        measured |= {f"gap {at}": gap(record.reported[at]) for at in CHECKPOINTS if at <= run.trials}
        feasible = np.flatnonzero(~np.isnan(record.f[:, 0]))
        measured |= {"seconds": record.ask_seconds[:100].sum(), "first feasible": min(feasible + 1, default=np.inf)}
        self._rows[run] = run._asdict() | {column: f"{value:.3g}" for column, value in measured.items()}

    def _save(self) -> None:
        lines = (f"{json.dumps(case)}: {json.dumps(each._asdict())}" for case, each in self._yardsticks.items())
        self._yardsticks_file.write_text("{\n" + ",\n".join(lines) + "\n}\n")
        with self._runs_file.open("w", newline="") as file:
            writer = csv.DictWriter(file, _COLUMNS, lineterminator="\n")
            writer.writeheader()
            writer.writerows(self._rows[run] for run in sorted(self._rows))
