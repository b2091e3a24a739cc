"""Numbers as programs print them."""

import math
import re
from decimal import Decimal

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[edq]([+-]?\d+))?", re.I | re.A)
# Fortran drops the letter of an exponent that has three digits. With fewer decimals it could be a range.
_BARE_EXPONENT = re.compile(r"([+-]?(?:\d?\.\d{2,}|\d+\.\d{4,}))([+-][1-9]\d\d)", re.A)
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)", re.I | re.A)
_GROUPED = re.compile(r"[ \u00a0\u2009\u202f']\d{3}(?!\d)")
_FACTOR = re.compile(
    r"""[^\S\n]{1,9}(?:
        (?: [*/^\u00d7\u00b7\u22c5] | \*\* | [xX] | times | [-=]> | \u2192 ) [ ]?\(?[+-]?\.?\d \S*  # 2.5 x 10^3
      | [(\[] [xX*\u00d7]? [ ]? (?: 10(?:\^|\*\*) | 1[eE] | 1000 ) \S*                              # 2.5 (x10^3)
      | [eEdD] (?: [ ]?[+-][ ]? | [ ] )? \d+ (?![\w=:])                                             # 1.5 e-3
      | [+-] [ ]? [\d.eE+-]{1,30} [ij] \b | (?: h | min | ft ) [ ]\d+ | exp\(\S*                    # 1 min 30 s
      | 10 (?: \^ | \*\* | [\u207b\u00b2\u00b3\u00b9\u2070-\u2079] ) \S* | 1[eE][+-]?\d+ | \d+/\d+(?![\w/])
      | (?: [kMGu\u00b5\u03bcnp] | (?i: meg | mio | bn | (?:thousand|[mb]illion)s? ) ) (?![\w/^(-] | [ ]*[=:])
    )""",
    re.X,
)
_ROUNDING = 0.01


class Unread(str):
    """What stood where a number was expected."""


def read_number(token: str) -> float | Unread:
    plain = token.replace("\u2212", "-")
    if _NOT_FINITE.fullmatch(plain):
        return float(plain)
    if len(plain) > 400 or not (match := _NUMBER.fullmatch(plain) or _BARE_EXPONENT.fullmatch(plain)):
        return Unread(token)
    if plain.lstrip("+-").isdecimal() and len(plain) < 16:
        return int(plain)
    return float(f"{match[1]}e{match[2] or 0}")


def read_number_before(token: str, text: str, end: int) -> float | Unread:
    """The token that ends at `end`, unless the number goes on after a space, as in `1 500` and `3.1 k`."""
    grouped = re.fullmatch(r"[+\u2212-]?\d{1,3}", token) and _GROUPED.match(text, end)
    if not token.endswith(",") and (rest := grouped or _FACTOR.match(text, end)):
        return Unread(token + rest[0])
    return read_number(token.removesuffix(","))


def is_rounding(printed: float, number: float) -> bool:
    """Whether `printed` is `number`, perhaps to fewer digits."""
    if not math.isfinite(printed) or printed == number:
        return printed == number
    short, full = Decimal(repr(printed)).normalize(), Decimal(repr(number))
    half_a_digit = Decimal(5).scaleb(int(short.as_tuple().exponent) - 1)
    return abs(short - full) <= min(half_a_digit, abs(full) * Decimal(_ROUNDING))
