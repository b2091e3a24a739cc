"""Rows that sum up a table's trials, such as a mean or a total. Their designs were never run."""

import math
import re
import statistics
from collections.abc import Callable, Container, Mapping, Sequence
from itertools import pairwise

from paretod.study.columns import loosely
from paretod_service.importing.header import Row, is_blank
from paretod_service.importing.numerals import is_number

Labels = Mapping[int, Callable[[object], bool] | None]
"""Columns, each with whether a cell is a proper value there, if it holds a choice."""

_LETTER = re.compile(r"[^\W\d]|[%\u2211]")
_STATISTIC = (
    r"(sub|grand ?)?totals?|sums?|means?|averages?|avg|medians?|min|max|minimum|maximum|minima|maxima|count|"
    r"std|sd|st(an)?d(ard)?\W{0,2}(dev(iation)?|err(or)?)|stdev\w?|variance|summary|(25|50|75) ?%|[\u03c3\u2211]|"
    r"summe|gesamt(ergebnis)?|mittel(wert)?|durchschnitt|standardabweichung|anzahl|"
    r"somme|moyenne|médiane|écart.type|suma|soma|somma|totale|totaal|promedio|m[eé]dia|m[ií]nimo|m[aá]ximo|massimo|"
    r"gemiddelde|średnia|razem|итого|всего|сумма|среднее|合計|合计|总计|平均値?|平均值|最[小大][値值]?"
)
_LABEL = re.compile(rf"[\W_]*((overall|column) )?({_STATISTIC})( values?| of .*| ?\(.*\))?[\W_]*")
_MENTION = re.compile(
    rf"(?<![^\W_])({_STATISTIC}|best|worst|lowest|highest|ideal|nadir|range|overall|var|sem|q[13])(?![^\W_])"
)
_MEASURES: tuple[Callable[[list[float]], float], ...] = (
    *(min, max, math.fsum, statistics.fmean, statistics.median, statistics.stdev, statistics.pstdev),
)
_LONGEST_FOOT = 20
_ROUNDING = 0.01  # of a column's range


def mentions_statistic(cell: object) -> bool:
    return isinstance(cell, str) and _MENTION.search(loosely(cell[:80])) is not None


def find_summaries(
    rows: Sequence[Row], leading: Labels, trailing: Sequence[int], numbers: Callable[[Row], list[float]]
) -> tuple[set[str], dict[str, str]]:
    """The locations of the rows that are summaries, and the labels of those that only may be.

    A label usually stands in a `leading` column. In a `trailing` one, it may as well be a note on a trial.
    """
    certain, possible, odd = set[str](), dict[str, str](), set[str]()
    for column in (*leading, *trailing):
        cells = {row.location: row.cells[column] if column < len(row.cells) else None for row in rows}
        texts = {cell for cell in cells.values() if isinstance(cell, str) and _LETTER.search(cell)}
        is_proper = leading.get(column) or (lambda _: False)
        words = {text: loosely(text[:80]) for text in texts if not is_number(text) and not is_proper(text)}
        labels = {at: words[cell] for at, cell in cells.items() if isinstance(cell, str) and cell in words}
        named = {at: word for at, word in labels.items() if _LABEL.fullmatch(word)}
        repeats = len({*named.values()}) < len(named) or len(rows) == 1
        if column not in leading:
            is_foot = named.keys() == {row.location for row in rows[len(rows) - len(named) :]}
            certain |= named.keys() if is_foot and not repeats else set()
            possible |= {} if repeats else named
            continue
        if repeats and len(labels) == len(rows) < 2 * len(named):
            continue  # a setting of the runs, such as how a network pools
        certain |= named.keys()
        mentioned = {at: word for at, word in labels.items() if _MENTION.search(word)}
        blanks = {at for at, cell in cells.items() if is_blank(cell)}
        if len(labels) + len(blanks) < len(rows):  # the trials have numbers or choices here
            certain |= mentioned.keys() if column == 0 else set()
            odd |= labels.keys()
        possible |= mentioned
        odd |= mentioned.keys() | (blanks if 2 * len(blanks) < len(rows) else set())
    below = {row.location for above, row in pairwise(rows) if above.location in certain}
    below |= {row.location for row in rows if row.after_summary}
    others = [row for row in rows if row.location not in certain]
    return certain | _by_their_numbers(
        others, _foot_of(others, odd, below | possible.keys()), possible, numbers
    ), possible


def _foot_of(rows: Sequence[Row], odd: set[str], leads: set[str]) -> int:
    """Where the last rows start that have odd labels, stand apart, or follow one that `leads` a summary."""
    start = len(rows)
    while start and rows[start - 1].location in odd:
        start -= 1
    gap = next((at for at, row in enumerate(rows) if at and row.after_gap), start)
    led = (at for at in range(max(2, len(rows) - _LONGEST_FOOT), start) if rows[at].location in leads)
    return min(next(led, start), gap if gap >= 3 else start)


def _by_their_numbers(
    rows: Sequence[Row], start: int, mentioned: Container[str], numbers: Callable[[Row], list[float]]
) -> set[str]:
    """The rows from `start` on that have one statistic of those before it in every column."""
    if start < 2 or not 0 < len(rows) - start <= _LONGEST_FOOT:
        return set()
    above = [*map(numbers, rows[:start])]
    columns = [[*filter(_is_moderate, column)] for column in zip(*above, strict=True)]
    measured = {at: [measure(each) for measure in _MEASURES] for at, each in enumerate(columns) if len(each) > 1}

    def is_summary(row: Row) -> bool:
        filled = [
            (value, measured[at]) for at, value in enumerate(numbers(row)) if at in measured and value == value
        ]
        met = [
            {which for which, other in enumerate(each) if abs(value - other) <= _ROUNDING * (each[1] - each[0])}
            for value, each in filled
        ]
        is_ideal = row.location in mentioned and all(each & {0, 1} for each in met)  # the least or the most
        return len(met) > 1 and (is_ideal or bool(set.intersection(*met)))

    return {row.location for row in rows[start:] if is_summary(row) and numbers(row) not in above}


def _is_moderate(number: float) -> bool:
    """Whether a number is finite, and can be squared."""
    return abs(number) < 1e150
