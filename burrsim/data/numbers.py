"""Numbers as people write them: 1250.5, 1,250.5, 1.250,5, 1 250,5 or 1.2505E+03."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from burrsim.data.questions import Question
from burrsim.data.table import Column, Floats, Table, matches, quoted

_GAPS = " \xa0\u2009\u202f'’"
_OTHER_MARK = {".": ",", ",": "."}
_PLAINLY_DECIMAL = r"[0-9]*\.(?:[0-9]{1,2}|[0-9]{4,})"
_MARK_NAMES = {".": "point", ",": "comma"}


def _number(mark: str) -> str:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{_OTHER_MARK[mark]}{_GAPS}][0-9]{{3}}){{1,3}}"
    digits = rf"(?:(?:[0-9]+|{grouped})(?:[{mark}·][0-9]*)?|[{mark}·][0-9]+)"
    return rf"[-+−–]?{digits}(?:[eE][-+−–]?[0-9]+)?"


def _maybe_censored(number: str) -> str:
    return rf"(?:[<>≤≥]=? ?)?(?:{number})(?: ?\+)?"


NUMBER = _maybe_censored(f"{_number('.')}|{_number(',')}")
WHOLE_NUMBER = r"[0-9]+(?:[.,]0*)?"
BINARY = r"[01](?:[.,]0*)?"
ZERO = r"0(?:[.,]0*)?"
INFINITY = r"\+?(?:inf|infinity|∞)"
AFTER = r"[>≥].*|.*\+"
BEFORE = r"[<≤].*"


def has_numbers(column: Column) -> bool:
    return bool(matches(column.levels[0][:1000], NUMBER).any())


def share_after(first: Column, second: Column) -> float:
    """The share of rows whose first number is the greater, before the decimal mark is known."""
    pairs = [(parse(first, mark), parse(second, mark)) for mark in ".,"]
    a, b = max(pairs, key=lambda pair: np.isfinite(pair).sum())
    return float(np.mean(a > b))


def parse(column: Column, mark: str) -> Floats:
    """The column's numbers, without any sign of censoring. NaN where there is no number."""
    text = column.text
    if mark == "." and matches(text, r"[0-9]+(?:\.[0-9]+)?(?:e[-+]?[0-9]+)?").all():
        return pc.cast(text, pa.float64()).to_numpy()
    text = pc.if_else(matches(text, _maybe_censored(_number(mark))), text, "nan")
    text = pc.utf8_trim(text, "<>≤≥=+ ")
    for unusual, usual in ((_OTHER_MARK[mark] + _GAPS, ""), (",·", "."), ("−–", "-")):
        text = pc.replace_substring_regex(text, f"[{unusual}]", usual)
    return pc.cast(text, pa.float64()).to_numpy()


def find_decimal_mark(table: Table, columns: Sequence[Column]) -> str:
    """The decimal mark that these columns use. Raises if "1,250" could be read either way."""
    text = pa.concat_arrays([column.text for column in columns])
    if not _contains(text, ",") and matches(text[:1000], _PLAINLY_DECIMAL).any():
        return "."
    marked = np.flatnonzero(matches(text, r".*[.,].*"))
    numbers = text.take(marked)
    fits = {mark: matches(numbers, _maybe_censored(_number(mark))) for mark in ".,"}
    votes = {mark: int((fits[mark] & ~fits[_OTHER_MARK[mark]]).sum()) for mark in ".,"}
    customary = "," if table.separator == ";" else "."
    # If the file mixes the marks, the cells in the minority are refused when they are parsed.
    mark = max((customary, _OTHER_MARK[customary]), key=votes.__getitem__)

    two_way = fits["."] & fits[","]
    if two_way.any():
        as_thousands = two_way & matches(numbers, f".*[{_OTHER_MARK[mark]}].*")
        if as_thousands.any():
            doubtful = as_thousands
            settled = votes[mark] > 0 and _groups_thousands(table, numbers, mark)
        else:
            doubtful = two_way
            # Beside 980, the likelier meaning of 1.250 is 1250.
            has_hundreds = bool(matches(text, "[0-9]{3}").any())
            settled = votes[mark] > 0 or table.separator == "," or not has_hundreds
        if not settled:
            first = int(marked[doubtful.argmax()])
            raise _two_readings(table.place(first % len(table.lines)), text[first].as_py())
    return mark


def describe_marks(columns: Sequence[Column], mark: str) -> list[str]:
    """Notes on any marks that are not a plain decimal point."""
    used = [sign for sign in ".," if any(_contains(column.text, sign) for column in columns)]
    notes = ["Commas in numbers are decimal marks."] if mark == "," and "," in used else []
    if (other := _OTHER_MARK[mark]) in used:
        notes.append(f"{_MARK_NAMES[other].title()}s in numbers separate thousands.")
    return notes


def _contains(text: pa.Array, sign: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(text, f"[{sign}]")).as_py())


def _groups_thousands(table: Table, numbers: pa.Array, mark: str) -> bool:
    """Whether the other mark is shown to group thousands, and is not a slip of the typist."""
    if table.separator == "," and mark == ".":  # the comma was quoted, so a program wrote it
        return True
    return bool(matches(numbers, f".*[{_OTHER_MARK[mark]}][0-9]{{3}}[.,].*").any())


def _two_readings(place: str, number: str) -> Question:
    mark = "," if "," in number else "."
    return Question(
        f"{place}: {quoted(number)} has three decimal places if the decimal mark is a "
        f"{_MARK_NAMES[mark]}, and is otherwise {number.replace(mark, '')}.",
        answers=[{"decimal": name} for name in _MARK_NAMES.values()],
    )
