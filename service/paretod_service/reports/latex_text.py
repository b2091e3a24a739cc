"""Any text as ASCII that pdflatex sets in its standard fonts, with no package."""

import unicodedata

from paretod_service.reports.labels import spell_out, wrap

_ACCENTS = {
    "\N{COMBINING GRAVE ACCENT}": "`",
    "\N{COMBINING ACUTE ACCENT}": "'",
    "\N{COMBINING CIRCUMFLEX ACCENT}": "^",
    "\N{COMBINING TILDE}": "~",
    "\N{COMBINING MACRON}": "=",
    "\N{COMBINING BREVE}": "u",
    "\N{COMBINING DOT ABOVE}": ".",
    "\N{COMBINING DIAERESIS}": '"',
    "\N{COMBINING RING ABOVE}": "r",
    "\N{COMBINING DOUBLE ACUTE ACCENT}": "H",
    "\N{COMBINING CARON}": "v",
    "\N{COMBINING CEDILLA}": "c",
}
_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma sigma tau "
    "upsilon varphi chi psi omega"
)
_GREEK_CAPITALS = "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P Sigma Sigma T Upsilon Phi X Psi Omega"


def _alphabet(first: str, names: str) -> dict[str, str]:
    """The commands for a run of Greek letters. TeX has none for one that looks like a Latin letter."""
    return {
        chr(code): name if len(name) == 1 else rf"$\{name}$" for code, name in enumerate(names.split(), ord(first))
    }


_COMMANDS = {
    **{each: "\\" + each for each in "_%&#"},
    **{each: f"${each}$" for each in "<>|"},
    **{each: f"{{{each}}}" for each in "[]*`"},  # after `\\` they would be read as its options, or form ligatures
    **_alphabet("\N{GREEK SMALL LETTER ALPHA}", _GREEK),
    **_alphabet("\N{GREEK CAPITAL LETTER ALPHA}", _GREEK_CAPITALS),
    "$": r"{\char36}",  # `\$` and the text forms of the next three need a font that small installations lack
    "{": r"$\{$",
    "}": r"$\}$",
    "\\": r"$\backslash$",
    "^": r"\^{}",
    "~": r"\~{}",
    '"': r"\texttt{\char34}",
    "ß": r"{\ss}",
    "æ": r"{\ae}",
    "Æ": r"{\AE}",
    "ø": r"{\o}",
    "Ø": r"{\O}",
    "ł": r"{\l}",
    "Ł": r"{\L}",
    "∞": r"$\infty$",
    "²": "$^2$",
    "≈": r"$\approx$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "±": r"$\pm$",
    "\N{MICRO SIGN}": r"$\mu$",
    "\N{GREEK LUNATE EPSILON SYMBOL}": r"$\epsilon$",
    "\N{MULTIPLICATION SIGN}": r"$\times$",
    "\N{MINUS SIGN}": "$-$",
    "\N{EN DASH}": r"\textendash{}",
    "\N{EM DASH}": r"\textemdash{}",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
}
_WIDTHS = {
    **dict.fromkeys(".,:;'[]il", 2.4),
    **dict.fromkeys(" -()Ifjrst", 3.1),
    **dict.fromkeys("+=≈\N{MINUS SIGN}mw", 6.6),
    **dict.fromkeys("MW∞", 8.3),
}


def escape(text: str) -> str:
    """Text as LaTeX. A character that the fonts lack appears as its code point."""
    commands = "".join(_command(each) or "" for each in spell_out(text, _can_set))
    return commands.replace("--", "-{}-{}")


def lines_of(text: str, width: int, lines: int) -> list[str]:
    """Text wrapped as it will be set, and not yet escaped."""
    return wrap(spell_out(text, _can_set), width, lines)


def width_of(text: str) -> float:
    """About how many points text takes in 8-point Computer Modern, which is wider than most journals' fonts."""
    return sum(_WIDTHS.get(each, 6.2 if each.isupper() else 4.25) for each in text)


def _can_set(character: str) -> bool:
    return _command(character) is not None


def _command(character: str) -> str | None:
    if character in _COMMANDS or character.isascii():
        return _COMMANDS.get(character, character)
    decomposed = unicodedata.normalize("NFD", character)
    letter, accent = decomposed[0], decomposed[1:]
    if letter.isascii() and accent in _ACCENTS:
        return f"\\{_ACCENTS[accent]}{{{letter}}}"
    return None
