"""Any text as LaTeX that pdflatex compiles with no package."""

import unicodedata

_SYMBOLS = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    **{mark: f"{{{mark}}}" for mark in "[]*"},  # which a line break before them would swallow
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    '"': r'\texttt{"}',
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "≈": r"$\approx$",
    "∞": r"$\infty$",
    "−": "$-$",
    "–": "--",
    "—": "---",
    "’": "'",
    "†": r"\dag{}",
    "«": r"$\ll$",
    "»": r"$\gg$",
}
_GREEK_CAPITALS = "ΓΔΘΛΞΠΣΦΨΩ"
_NOT_IN_THE_DEFAULT_FONT = "ÐðÞþĄąĘęĮįŲųĐđŊŋĦħŦŧĸĿŀŉſ"


def escape_latex(text: str) -> str:
    return "".join(map(_character, unicodedata.normalize("NFC", text)))


def _character(character: str) -> str:
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if ord(character) < 0x180 and character not in _NOT_IN_THE_DEFAULT_FONT:
        return character
    if ("α" <= character <= "ω" and character not in "ςο") or character in _GREEK_CAPITALS:
        name = unicodedata.name(character).split()[-1].lower().replace("lamda", "lambda")
        return f"$\\{name.capitalize() if character.isupper() else name}$"
    # pdflatex has no glyph for it, and would stop.
    return f"{{[}}U+{ord(character):04X}{{]}}"
