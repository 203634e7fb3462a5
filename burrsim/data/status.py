"""Which units failed, from a column of codes or words."""

import re

import numpy as np

from burrsim.data.table import MISSING, Column, Mask, Problems, matches, quoted
from burrsim.errors import InputError, suggest

# These words say what happened whatever the heading is. Yes and no only answer the heading.
_FAILED = "fail|failed|failure|event|dead|death|died|broken?|observed|exact|uncensored|not censored"
_SURVIVED = (
    "cens|(?:right.)?censored|suspended|suspension|survived|survivor|alive|(?:still )?running"
    "|working|run.?out|withdrawn|removed|unfailed|(?:did )?not fail(?:ed)?|no failure|unbroken"
)
_YES = "1|yes|y|true|ja|oui|wahr|vrai"
_NO = "0|no|n|false|nein|non|falsch|faux"
_TICK = r"[x+*✓]"
_MOST_CODES = 20


def may_be_status(column: Column, *, by_codes: bool) -> bool:
    """Whether its values tell of censoring, or (`by_codes`) are codes that might."""
    distinct, _ = column.levels
    if matches(distinct, rf".*\b(?:{_SURVIVED})\b.*").any():
        return True
    if not by_codes or len(distinct) < 2:
        return False
    return column.holds_only(rf"-?[012](?:[.,]0+)?|{_YES}|{_NO}|{_FAILED}|{_TICK}|[fstc]|ok")


def says_survived(column: Column) -> Mask:
    return column.matches(_SURVIVED)


def read_failed(
    column: Column, role: str, failed_code: str | None, *, is_chosen: bool, problems: Problems
) -> tuple[Mask, str]:
    """Which rows are failures, and a note of the coding.

    `role` is "status" or "censored", and `is_chosen` if the user gave the column that role.
    """
    distinct, index = column.levels
    if len(distinct) > _MOST_CODES:
        raise InputError(
            f"There are too many different values in {column} for a status. If they are numbers "
            f"of units, set {_as_tally(column, role)}."
        )
    codes = [_normalise(value) for value in distinct.to_pylist()]
    if failed_code is None:
        meanings = _infer(column, set(codes), role, is_chosen)
    else:
        meanings = _given(column, set(codes), _normalise(failed_code))

    unknown = np.array([code not in meanings for code in codes])[index]
    missing = matches(distinct, MISSING)[index]
    problems.flag(unknown & missing, column, "the status is missing.")
    problems.flag(
        unknown & ~missing,
        column,
        "{} is not a known status. Correct it, or name the value for a failure with "
        f"data.failed=VALUE. For numbers of units, set {_as_tally(column, role)}.",
    )
    failed = np.array([meanings.get(code, False) for code in codes])[index]
    return failed, _describe(column, meanings)


def _as_tally(column: Column, role: str) -> str:
    return column.as_option("count" if role == "status" else "removed")


def _normalise(value: str) -> str:
    return re.sub(r"(?<=[0-9])[.,]0+$", "", " ".join(value.casefold().split()))


def _given(column: Column, codes: set[str], failed_code: str) -> dict[str, bool]:
    present = sorted(code for code in codes if not re.fullmatch(MISSING, code))
    # YAML turns yes and no into True and False.
    synonyms = {"true": _YES, "false": _NO}.get(failed_code, re.escape(failed_code))
    meanings = {code: re.fullmatch(synonyms, code) is not None for code in present}
    if not any(meanings.values()):
        raise InputError(
            f"data.failed={failed_code}: {column} has no such value. "
            + suggest(failed_code, present)
        )
    return meanings


def _infer(column: Column, codes: set[str], role: str, is_chosen: bool) -> dict[str, bool]:
    """Whether each code is a failure, for the codes that leave no doubt."""
    meanings = {code: m for code in codes if (m := _word_meaning(code)) is not None}
    if codes & {"s", "c"} and "t" not in codes:
        meanings |= {"f": True, "s": False, "c": False}
    meanings |= _legend(column.name, codes)

    open_codes = codes - meanings.keys()
    if "2" in open_codes and "0" not in codes:
        raise InputError(
            f"A status coded 1 and 2 can be read either way. Say which value in {column} is a "
            "failure: data.failed=2 (as in R's survival package) or data.failed=1. If these are "
            f"numbers of units, set {_as_tally(column, role)}."
        )
    answers = _answers(open_codes, role)
    is_two_faced = role == "status" and re.search("cens|cnsr", column.name.casefold())
    if answers and is_two_faced and not is_chosen:
        raise InputError(
            f"Sources differ on what {column} means. If 1 or yes is a failure, set "
            f"{column.as_option('status')}. If it is censored, set {column.as_option('censored')}."
        )
    meanings |= {code: yes == (role == "status") for code, yes in answers.items()}
    return {code: meanings[code] for code in sorted(codes & meanings.keys())}


def _word_meaning(word: str) -> bool | None:
    if re.fullmatch(_FAILED, word):
        return True
    return False if re.fullmatch(_SURVIVED, word) else None


def _legend(heading: str, codes: set[str]) -> dict[str, bool]:
    """The coding stated in a heading such as "status (1 = censored)"."""
    word = f"(?P<word>{_FAILED}|{_SURVIVED})"
    stated = list(re.finditer(rf"\b{word} *= *(?P<code>\d)\b", heading.casefold()))
    stated = stated or list(
        re.finditer(rf"\b(?P<code>\d)(?: *[-=:] *| +(?:if )?){word}\b", heading.casefold())
    )
    legend = {found["code"]: bool(_word_meaning(found["word"])) for found in stated}
    others = {code for code in codes if code.isdecimal()} - legend.keys()
    if len(legend) == len(others) == 1:
        legend[others.pop()] = not any(legend.values())
    return legend


def _answers(codes: set[str], role: str) -> dict[str, bool]:
    """The codes that say yes or no."""
    answers = {code: True for code in codes if re.fullmatch(_YES, code)}
    answers |= {code: False for code in codes if re.fullmatch(_NO, code)}
    if "t" in codes:  # otherwise F could be "failed"
        answers |= {"t": True, "f": False}
    if role == "censored" and all(re.fullmatch(f"|{_TICK}|{_YES}", code) for code in codes):
        answers = {code: code != "" for code in codes}  # only the survivors are ticked
    return answers


def _describe(column: Column, meanings: dict[str, bool]) -> str:
    clauses = [
        f"{' or '.join(codes)} is {what}"
        for meaning, what in ((True, "a failure"), (False, "censored"))
        if (codes := [quoted(code) for code in meanings if meanings[code] == meaning])
    ]
    return f"In {column}, {' and '.join(clauses)}."
