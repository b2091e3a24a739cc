"""Rows that sum up a table's trials, such as a mean or a total. Their designs were never run."""

import math
import re
import statistics
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from paretod.study.columns import loosely
from paretod_service.importing.header import Row, is_blank
from paretod_service.importing.numerals import is_number

_STATISTIC = (
    r"(sub|grand ?)?totals?|sums?|means?|averages?|avg|medians?|min|max|minimum|maximum|minima|maxima|count|"
    r"std|sd|st(an)?d(ard)?\W{0,2}(dev(iation)?|err(or)?)|stdev\w?|variance|summary|(25|50|75) ?%|[\u03c3\u2211]|"
    r"summe|gesamt(ergebnis)?|mittel(wert)?|durchschnitt|standardabweichung|anzahl|"
    r"somme|moyenne|médiane|écart.type|suma|soma|somma|totale|totaal|promedio|m[eé]dia|m[ií]nimo|m[aá]ximo|massimo|"
    r"gemiddelde|średnia|razem|итого|всего|сумма|среднее|合計|合计|总计|平均値?|平均值|最[小大][値值]?"
)
_LABEL = re.compile(rf"[\W_]*((overall|column) )?({_STATISTIC})( values?| of .*| ?\(.*\))?[\W_]*")
_MENTION = re.compile(rf"(?<![^\W_])({_STATISTIC}|best|worst|ideal|nadir|range|overall|var|sem|q[13])(?![^\W_])")
_MEASURES: tuple[Callable[[list[float]], float], ...] = (
    *(min, max, math.fsum, statistics.fmean, statistics.median, statistics.stdev, statistics.pstdev),
)
_LONGEST_FOOT = 20
_ROUNDING = 0.01  # of a column's range


def mentions_statistic(cell: object) -> bool:
    return isinstance(cell, str) and _MENTION.search(loosely(cell[:80])) is not None


def find_summaries(
    rows: Sequence[Row], labels: Mapping[int, Callable[[object], bool]], numbers: Callable[[Row], list[float]]
) -> tuple[set[str], set[str]]:
    """The locations of the rows that are summaries, and of those that only may be.

    `labels` has each column where a label may stand, with whether a cell is a proper value there.
    """
    certain, possible, odd = set[str](), set[str](), set[str]()
    for column, is_proper in labels.items():
        cells = {row.location: row.cells[column] if column < len(row.cells) else None for row in rows}
        texts = {at: cell for at, cell in cells.items() if isinstance(cell, str) and not is_proper(cell)}
        words = {cell: loosely(cell[:80]) for cell in {*texts.values()} if cell.strip() and not is_number(cell)}
        labelled = {at: words[cell] for at, cell in texts.items() if cell in words}
        blanks = {at for at, cell in cells.items() if is_blank(cell)}
        named = {at: word for at, word in labelled.items() if _LABEL.fullmatch(word)}
        is_of_words = len(labelled) + len(blanks) == len(rows)
        if not blanks and is_of_words and 2 * len(named) > len(rows) and max(Counter(named.values()).values()) > 1:
            continue  # a setting of the runs, such as how a network pools
        certain |= named.keys()
        mentioned = {at for at, word in labelled.items() if _MENTION.search(word)}
        if not is_of_words:
            certain |= mentioned
            odd |= labelled.keys() | blanks
        elif column == 0:
            possible |= mentioned
            odd |= mentioned | (blanks if 2 * len(blanks) < len(rows) else set())
    certain |= _by_their_numbers([row for row in rows if row.location not in certain], odd, numbers)
    return certain, possible - certain


def _by_their_numbers(rows: Sequence[Row], odd: set[str], numbers: Callable[[Row], list[float]]) -> set[str]:
    """The last rows that are labelled oddly or stand apart, and have one statistic of the others in every column."""
    start = len(rows)
    while start and rows[start - 1].location in odd:
        start -= 1
    gaps = [at for at, row in enumerate(rows) if at and row.after_gap]
    if gaps and gaps[0] >= 3:
        start = min(start, gaps[0])
    if start < 2 or not 0 < len(rows) - start <= _LONGEST_FOOT:
        return set()
    columns = [[*filter(_is_moderate, column)] for column in zip(*map(numbers, rows[:start]), strict=True)]
    measured = {at: [measure(each) for measure in _MEASURES] for at, each in enumerate(columns) if len(each) > 1}

    def is_summary(row: Row) -> bool:
        filled = [(value, measured[at]) for at, value in enumerate(numbers(row)) if at in measured and value == value]
        return len(filled) > 1 and any(
            all(abs(value - each[which]) <= _ROUNDING * (each[1] - each[0]) for value, each in filled)
            for which in range(len(_MEASURES))
        )

    return {row.location for row in rows[start:] if is_summary(row)}


def _is_moderate(number: float) -> bool:
    """Whether a number is finite, and can be squared."""
    return abs(number) < 1e150
