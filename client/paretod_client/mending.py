"""TOML and JSON as people type and paste them, mended where the meaning is certain. Strings stay as they are."""

import re

_PLAIN = dict.fromkeys("\u00a0\u2009\u202f\u3000", " ") | dict.fromkeys("\u200b\ufeff\0", "") | {"\u2212": "-"}
_STRING = r'"(?:[^"\\\n]++|\\.)*+"?'
_FENCE = r"^```\w*+[ \t\r]*+$"
_PASTED = (
    r'(?P<curly>[\u201c\u201e][^\u201c-\u201e"\n]*+[\u201c\u201d]|\u2018[^\u2018\u2019"\n]*+\u2019)'
    rf"|[{''.join(_PLAIN)}]"
)
_IN_TOML = re.compile(
    r'"""(?:[^\\"]++|\\.|"(?!""))*+"{0,5}' + r"|'''.*?(?:'{3,5}|\Z)|'[^'\n]*+'?|#[^\n]*+"
    rf"|{_STRING}|(?P<extra>{_FENCE})|{_PASTED}",
    re.S | re.M,
)
_JSON_COMMENT = r"(?://|#)[^\r\n]*+"
_IN_JSON = re.compile(
    rf"{_STRING}|(?P<extra>{_FENCE}|{_JSON_COMMENT}|,(?=(?:\s++|{_JSON_COMMENT})*+[\]}}]))|{_PASTED}", re.M
)


def mended_toml(text: str) -> str:
    """Without a code fence, and with plain spaces, quotes and minus signs. Lines keep their numbers."""
    return _IN_TOML.sub(_retyped, text)


def mended_json(text: str) -> str:
    """Like `mended_toml`, and without comments and trailing commas."""
    return _IN_JSON.sub(_retyped, text)


def _retyped(found: re.Match[str]) -> str:
    if found["curly"]:
        return f'"{found[0][1:-1]}"'
    return "" if found["extra"] else _PLAIN.get(found[0], found[0])
