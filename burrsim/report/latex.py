"""Any text as LaTeX that pdflatex compiles with no package."""

import unicodedata

from burrsim.report.maths import GREEK, as_tex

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
    **{letter: f"$\\{name}$" for name, letter in GREEK.items()},
}
_NOT_IN_THE_DEFAULT_FONT = "ÐðÞþĄąĘęĮįŲųĐđŊŋĦħŦŧĸĿŀŉſ"


def escape_latex(text: str) -> str:
    return as_tex(unicodedata.normalize("NFC", text), lambda t: "".join(map(_character, t)))


def _character(character: str) -> str:
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if ord(character) < 0x180 and character not in _NOT_IN_THE_DEFAULT_FONT:
        return character
    # pdflatex has no glyph for it, and would stop.
    return f"{{[}}U+{ord(character):04X}{{]}}"
