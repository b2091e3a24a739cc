"""Finds lines that give a name a value in a form that is not read, such as `[INFO] mass: 3.1`."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from paretod_client.wrapper.numerals import Unread, read_number_before

_REACH = 60  # characters before a name
_UNIT = r"(?: [ \t]{0,9} [(\[] (?!\d+[)\]]) [^()\[\]\n]{1,20} [)\]] | [ ]?[,/][ ]?[^\W\d]{1,6} )"
_AFTER_NAME = (
    rf"""["'*`]{{0,2}} {_UNIT}? (?P<words> (?:[ ]{{1,3}}\w{{1,20}}){{0,4}}? ) {_UNIT}? ["']?"""
    + r"""
    (?P<sign>
        (?:[^\S\n]|\.){0,80}+ (?: [-=]> | <- | [:=]?= | [:|,;~\u2248\u2192\uff1a\uff1d] | \b(?:is|was)\b )
      | > | [ ]-[ ]
      | [ \t.]{0,80} [ \t] (?= [+-]?\.?\d[^\s=:]{0,40}+ (?![ ]?[=:]) | nan\b | inf\b | \*\* )
    )
    [^\S\n]{0,80} (?:[\w.]{1,20}\(|["'\[])? (?P<token> [^\s;=)\]}<|"']{1,400} )
"""
)
_WORDS_BEFORE = re.compile(r"(?:[^\W\d_]+\.?[ \t]+)*\Z")
_VALUE_BEFORE = re.compile(r"[=:]\s*[-+.\d]\S*\s+\Z")
_STARTS_AS_NUMBER = re.compile(r"[+\u2212-]?\.?\d|\*\*")
_SAME_QUANTITY = re.compile(
    r"the|final|last|latest|new|updated|current|converged|corrected|computed|calculated|refined|best|optimal"
    r"|optimi[sz]ed|result(s|ing)?|output|objective|value|info|debug|warn(ing)?|notice|log|done",
    re.I,
)
_OTHER_QUANTITY = re.compile(r"(max|min)(imum)?", re.I)


class Mention(NamedTuple):
    line: str
    value: float | Unread
    is_same_name: bool
    """False if it could be another quantity, as in `wing mass = 3`."""


def mentions(text: str, start: int, name: str, known: Collection[str]) -> Iterator[Mention]:
    """Those from `start` on. What belongs to another `known` name, such as `wing mass`, is none."""
    others = [
        f"(?-i:{re.escape(other)})" if other.lower() == name.lower() else re.escape(other)
        for other in known
        if other != name and name.lower() in other.lower()
    ]
    skipped = "".join(rf"{other}(?!\w)|" for other in others)
    affixed = rf"(?P<name>(?:(?:{_SAME_QUANTITY.pattern})_)?{re.escape(name)}(?:_(?:{_SAME_QUANTITY.pattern}))?)"
    pattern = rf"(?<!\w)(?<!\w[./-])(?:{skipped}{affixed}(?!\w)(?=(?x:{_AFTER_NAME})))"
    for match in re.compile(pattern, re.I).finditer(text, start):
        if match["name"] and (mention := _mention(text, match, name)):
            yield mention


def line_at(text: str, position: int) -> str:
    """The line, or the part of a long one that is around `position`."""
    before = text[max(0, position - _REACH) : position].rpartition("\n")[2]
    return (before + text[position : position + _REACH].partition("\n")[0]).strip()


def _mention(text: str, match: re.Match[str], name: str) -> Mention | None:
    token = re.sub(r",\D.*|\.$", "", match["token"])
    value = read_number_before(token, text, match.start("token") + len(token))
    is_assigned = "=" in match["sign"]
    if isinstance(value, Unread) and not is_assigned and not _STARTS_AS_NUMBER.match(token):
        return None
    before = text[max(0, match.start() - _REACH) : match.start()].rpartition("\n")[2]
    leading = _WORDS_BEFORE.search(before)
    assert leading
    is_unit = _VALUE_BEFORE.search(before, 0, leading.start())  # mass = 3 kg sag = 4
    words = re.findall(r"\w+", ("" if is_unit else leading[0]) + match["words"])
    if _OTHER_QUANTITY.fullmatch(" ".join(words)):
        return None
    # A letter's case often tells quantities apart, and `final_mass` is a name of its own.
    is_spelt_alike = match["name"] == name or len(match["name"]) == len(name) > 1
    is_same_name = is_spelt_alike and all(map(_SAME_QUANTITY.fullmatch, words))
    if not re.search(r"[^\s.,;]", match["sign"]):  # with no sign it may be prose: "wrote mass 2 times"
        if not is_same_name:
            return None
        is_same_name = not re.search(r"\w", before)
    is_prose = match["sign"][-1].isalpha()  # "mass is 12% over the limit"
    return Mention(line_at(text, match.start()), value, is_same_name and not is_prose)
