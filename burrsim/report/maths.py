"""Mathematics within a label, in a small part of TeX that every format can print.

A label stays a plain string, so that labels can be joined and compared. Its mathematics lies
between two noncharacters, which Unicode keeps for such uses. Dollar signs would not do, since a
user's label may hold them.
"""

import re
import unicodedata
from collections.abc import Callable, Iterator
from itertools import groupby
from typing import NamedTuple

from burrsim.errors import InputError

_OPEN, _CLOSE = "\ufdd0", "\ufdd1"


def _tex_name(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    return name.capitalize() if letter.isupper() else name


GREEK = {_tex_name(letter): letter for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"}
_SIGNS = {
    "varepsilon": "ε",
    "vartheta": "ϑ",
    "varphi": "φ",
    "ell": "\u2113",
    "infty": "∞",
    "leq": "≤",
    "geq": "≥",
    "neq": "≠",
    "approx": "≈",
    "sim": "\u223c",
    "pm": "±",
    "le": "≤",
    "ge": "≥",
    "times": "×",
    "cdot": "·",
    "ldots": "…",
    "dagger": "†",
    "prime": "\u2032",
    "ast": "*",
    "%": "%",
    "_": "_",
    ",": " ",
    " ": " ",
    **{name: name for name in ("exp", "log", "ln", "min", "max")},
    **GREEK,
}
_ACCENTS = {"hat": "\u0302", "widehat": "\u0302", "tilde": "\u0303", "bar": "\u0304"}
_COMMAND_FOR = {sign: f"\\{name} " for name, sign in _SIGNS.items() if not sign.isascii()}
# The space that ends a command is not printed, unless it is one of a pair around a sign.
_TOKEN = re.compile(r"\\[A-Za-z]+(?: (?![-+=<>] ))?|\\?.", re.S)
_SCRIPTS = {
    "_": dict(zip("0123456789.", "₀₁₂₃₄₅₆₇₈₉.", strict=True)),
    "^": dict(zip("0123456789−†[],*", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻†[],*", strict=True)),
}


class Run(NamedTuple):
    """Some characters in one face. `script` is _ for a subscript and ^ for a superscript."""

    text: str
    is_italic: bool = False
    script: str = ""


def maths(tex: str) -> str:
    """A label that is all mathematics."""
    tex = "".join(_COMMAND_FOR.get(character, character) for character in tex)
    _parse(tex)
    return f"{_OPEN}{tex}{_CLOSE}"


def tex_of(label: str) -> str | None:
    """The TeX of a label that is all mathematics."""
    match list(_pieces(label)):
        case [(tex, True)]:
            return tex
    return None


def as_tex(label: str, escape: Callable[[str], str]) -> str:
    """For LaTeX or Matplotlib, with `escape` applied to the text around the mathematics."""
    return "".join(f"${text}$" if is_maths else escape(text) for text, is_maths in _pieces(label))


def as_runs(label: str) -> list[Run]:
    runs: list[Run] = []
    for text, is_maths in _pieces(label):
        for run in _parse(text) if is_maths else [Run(text)]:
            if runs and runs[-1][1:] == run[1:]:
                run = run._replace(text=runs.pop().text + run.text)
            runs.append(run)
    return runs


def as_unicode(label: str) -> str:
    if _OPEN not in label:
        return label
    return "".join(_flat(_parse(text)) if is_maths else text for text, is_maths in _pieces(label))


def _pieces(label: str) -> Iterator[tuple[str, bool]]:
    pieces = re.split(f"{_OPEN}(.*?){_CLOSE}", label.replace(_CLOSE + _OPEN, ""))
    return ((text, i % 2 == 1) for i, text in enumerate(pieces) if text)


def _flat(runs: list[Run]) -> str:
    """Scripts in Unicode's own small characters where it has them, and else as in x_(a+b)."""
    pieces = []
    for script, group in groupby(runs, key=lambda run: run.script):
        text = "".join(run.text for run in group)
        if script and set(text) <= set(_SCRIPTS[script]):
            text = "".join(map(_SCRIPTS[script].__getitem__, text))
        elif script:
            text = script + (text if re.fullmatch(r"[\w.]+|\(.*\)", text) else f"({text})")
        pieces.append(text)
    return "".join(pieces)


def _parse(tex: str) -> list[Run]:
    """It refuses all that it does not know, so that what it passes always compiles."""
    tokens = _TOKEN.findall(tex)[::-1]

    def refusal(reason: str) -> InputError:
        return InputError(f"Cannot print the mathematics '{tex}': {reason}.")

    def sequence(is_upright: bool) -> list[Run]:
        runs, scripts = list[Run](), ""
        while tokens and tokens[-1] != "}":
            if tokens[-1] not in _SCRIPTS:
                runs, scripts = runs + atom(is_upright), ""
                continue
            if (script := tokens.pop()) in scripts:
                raise refusal(f"a second {script} needs braces")
            inner, scripts = atom(is_upright), scripts + script
            if any(run.script for run in inner):  # only TeX has scripts upon scripts
                inner = [Run(_flat(inner))]
            runs += [run._replace(script=script) for run in inner]
        return runs

    def atom(is_upright: bool) -> list[Run]:
        if not tokens:
            raise refusal("it ends too soon")
        token = tokens.pop()
        command = token[1:].rstrip() or token[1:] if token[0] == "\\" else ""
        if token == "{":
            runs = sequence(is_upright)
            if not tokens:
                raise refusal("a brace is not closed")
            tokens.pop()
            return runs
        if command == "mathrm":
            return atom(is_upright=True)
        if command in _ACCENTS and (runs := atom(is_upright)):
            return [runs[0]._replace(text=runs[0].text + _ACCENTS[command]), *runs[1:]]
        if command in _SIGNS:
            return [Run(_SIGNS[command], command in GREEK and command.islower())]
        if re.fullmatch(r"[A-Za-z0-9 ()\[\]+\-*/=<>|,.;:!']", token):
            return [Run(token.replace("-", "−"), token.isalpha() and not is_upright)]
        known = ", ".join(f"\\{name}" for name in ("mathrm", *_ACCENTS, "leq", "times"))
        raise refusal(
            f"{token.strip()} is not known. Use Greek letters, _, ^, {known} and the like"
        )

    runs = sequence(is_upright=False)
    if tokens:
        raise refusal("a brace is not opened")
    return runs
