"""Numbers as text, with either decimal mark and any grouping of thousands."""

import math
import re
from collections.abc import Iterable
from typing import Literal

from paretod_common.errors import invalid, quote, unexpected

DecimalMark = Literal["point", "comma"]

_FORM = r"([-+]?)([1-9]\d{0,2}(?:[ '%s]\d{3})+|\d*)(?:[%s](\d*))?(?:[edq]([-+]?\d+))?"
_FORMS: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(_FORM % (",", "."), re.I | re.A),
    "comma": re.compile(_FORM % (".", ","), re.I | re.A),
}
_USUAL = re.compile(r"-?\d+\.(?:\d{4,}|\d\d?)(?:[eE][-+]?\d+)?", re.A)  # only three decimals could be a group
_PLAIN = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '")
_PLAIN |= {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # the full-width forms of ASCII
_ABSENT = {"", "-", "nan", "inf", "infinity", "\u221e", "null", "none", "na", "n/a"}
# Fortran drops the letter when the exponent has three digits. With one decimal, it is likelier to be a range.
_BARE_EXPONENT = re.compile(r"([-+]?\d?\.\d{2,})([-+][1-3]\d\d)", re.A)
_CURRENCY = re.compile(r"[$\u00a3\u00a5\u20a0-\u20bf\uffe5]")
_AMOUNT = re.compile(rf"([-+]?) ?{_CURRENCY.pattern} ?(.*)|()(.*?) ?{_CURRENCY.pattern}")
_LONGEST = 2000
_SPREADSHEET_ERROR = re.compile(r"#[^\W\d_][\w/ .]{1,15}[!?]?")


class Numerals:
    """Reads a file's numbers. An ambiguous one, like 1,234, is read as the others show it must be."""

    def __init__(self, texts: Iterable[str], stated: DecimalMark | None, usual: DecimalMark | None) -> None:
        """`usual` is the mark that a file of this kind is taken to have, if none of its numbers says otherwise."""
        self._stated, self._usual = stated, usual
        self._shown = {
            next(iter(found))
            for text in texts
            if ("," in text or "." in text) and len(found := _readings(text)) == 1
        }

    def read(self, text: str) -> float:
        """The number, or NaN if the text says that there is none."""
        found = _readings(text)
        if not found:
            if is_absent(text):
                return math.nan
            if text.strip().endswith("%") and _readings(text.strip()[:-1]):
                raise invalid(
                    f"got {quote(text)}, which could be meant in percent or as a share; write it without %"
                )
            if text.strip().startswith("(") and _readings(text.strip()[1:].removesuffix(")")):
                raise invalid(f"got {quote(text)}, which could be negative or a remark; write it without brackets")
            raise unexpected(text, "a number")
        if self._stated:
            if self._stated not in found:
                raise unexpected(text, f"a number with a decimal {self._stated}")
            return found[self._stated]
        if len(set(found.values())) == 1:
            return next(iter(found.values()))
        if len(self._shown) == 1:
            return found[next(iter(self._shown))]
        if not self._shown and self._usual == ("comma" if "," in text else "point"):
            return found[self._usual]
        either = " or ".join(f"{value:.15g}" for value in sorted(found.values()))
        raise invalid(f"got {quote(text)}, which could be {either}; say whether `decimal` is point or comma")


def is_number(cell: object) -> bool:
    return bool(_USUAL.fullmatch(cell) or _readings(cell)) if isinstance(cell, str) else type(cell) in (int, float)


def is_absent(text: str) -> bool:
    """Whether a cell says that there is no number."""
    word = text.strip().lower()
    return word.lstrip("+-") in _ABSENT or _SPREADSHEET_ERROR.fullmatch(word) is not None


def currency_of(text: str) -> str | None:
    return sign[0] if (sign := _CURRENCY.search(text)) else None


def _readings(text: str) -> dict[DecimalMark, float]:
    if _USUAL.fullmatch(text):
        return {"point": float(text)}
    plain = (text if text.isascii() else text.translate(_PLAIN)).strip().removeprefix("'")
    if len(plain) > _LONGEST:
        return {}
    if bare := _BARE_EXPONENT.fullmatch(plain):
        return {"point": float(f"{bare[1]}e{bare[2]}")}
    if currency_of(plain):
        owed = plain.startswith("(") and plain.endswith(")")  # as accounts write what is negative
        if amount := _AMOUNT.fullmatch(plain[1:-1] if owed else plain):
            plain = "-" * owed + "".join(amount.groups(""))
    if plain.endswith("-"):  # as ledgers have it
        plain = f"-{plain[:-1]}"
    found: dict[DecimalMark, float] = {}
    for mark, form in _FORMS.items():
        if (match := form.fullmatch(plain)) and (match[2] or match[3]):
            sign, whole, fraction, exponent = match.groups("0")
            if whole.isdigit() or not whole:
                found[mark] = float(f"{sign}0{whole}.{fraction}e{exponent}")
            elif match[4] is None:  # nobody groups the digits before an exponent
                found[mark] = float(f"{sign}{''.join(filter(str.isdigit, whole))}.{fraction}")
    return found
