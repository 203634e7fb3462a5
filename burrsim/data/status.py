"""Which units failed, from a column of codes or words."""

import re
from itertools import combinations

import numpy as np
import pyarrow.compute as pc

from burrsim.data import names
from burrsim.data.numbers import AFTER, BINARY, WHOLE_NUMBER
from burrsim.data.questions import Answer, Question
from burrsim.data.table import MISSING, Column, Mask, Problems, Roles, matches, quoted, showing
from burrsim.errors import InputError, suggest

# These words say what happened whatever the heading is. Yes and no only answer the heading.
_FAILED = "fail|failed|failure|event|dead|death|died|broken?|observed|exact|uncensored|not censored"
_SURVIVED = (
    "cens|(?:right.?)?censored|suspended|suspension|survived|survivor|alive|(?:still )?running"
    "|working|run.?out|withdrawn|removed|unfailed|(?:did )?not fail(?:ed)?|no failure|unbroken"
)
LEFT = "left(?:.?cens(?:ored)?)?"
INTERVAL = "interval(?:.?cens(?:ored)?)?"
_YES = "1|yes|y|true|ja|oui|wahr|vrai"
_NO = "0|no|n|false|nein|non|falsch|faux"
_TICK = r"[x+*✓]"
_WORDS = f"{_FAILED}|{_SURVIVED}|{LEFT}|{INTERVAL}|right"
_MOST_CODES = 20


def knows_status(roles: Roles) -> bool:
    """Whether these roles already say which units survived."""
    if roles.keys() & {"status", "censored", "lower", "survivors"}:
        return True
    return "time" in roles and bool(roles["time"].matches(AFTER).any())


def may_be_status(column: Column, *, by_codes: bool) -> bool:
    """Whether its values tell of censoring, or (`by_codes`) are codes that might."""
    distinct, _ = column.levels
    if matches(distinct, rf".*\b(?:{_SURVIVED})\b.*").any():
        return True
    if not by_codes or len(distinct) < 2:
        return False
    return column.holds_only(rf"-?[012](?:[.,]0*)?|{_YES}|{_NO}|{_WORDS}|{_TICK}|[fstc]|ok")


def is_plain_status(column: Column, roles: Roles) -> bool:
    """Whether a status is wanted, and its words, or its flags and heading, can be nothing else."""
    is_words = bool(matches(column.levels[0], _WORDS).all())
    if roles.keys() >= {"lower", "upper"} and not roles.keys() & {"status", "censored"}:
        # Equal bounds would otherwise pass for an exact failure.
        is_point = np.asarray(pc.equal(roles["lower"].text, roles["upper"].text))
        return is_words and _is_telling(column) and bool(is_point[~column.matches(_FAILED)].any())
    if knows_status(roles):
        return False
    if is_words:
        return _is_telling(column)
    return names.hints_at_status(column.name) and column.holds_only(f"{BINARY}|true|false")


def _is_telling(words: Column) -> bool:
    """Left and right alone may be the sides of a body or a machine."""
    return not words.holds_only(f"left|right|{_FAILED}")


def as_status(column: Column) -> list[Answer]:
    """The ways to read it as one. Only a flag has an opposite."""
    is_flag = column.holds_only(f"{BINARY}|{_YES}|{_NO}|{_TICK}|[tf]") or column.holds_only(
        _SURVIVED
    )
    return [{role: column.key} for role in ("status", "censored")[: 1 + is_flag]]


def says_survived(column: Column) -> Mask:
    return column.matches(_SURVIVED)


def failing_before(column: Column) -> Mask:
    """The rows that are left-censored. Among other words, "left" may mean that somebody quit."""
    distinct, _ = column.levels
    has_company = matches(distinct, f"right|exact|{INTERVAL}|.+censored").any() or all(
        matches(distinct, word).any() for word in ("fail.*", "censored")
    )
    return column.matches(LEFT if has_company else "left.+") & column.matches(LEFT)


def read_failed(
    column: Column, role: str, failed_codes: str | None, *, is_chosen: bool, problems: Problems
) -> tuple[Mask, str]:
    """Which rows are failures, and a note of the coding.

    `role` is "status" or "censored", and `is_chosen` if the user gave the column that role.
    """
    distinct, index = column.levels
    tally = [{"count" if role == "status" else "removed": column.key}]
    tally *= column.holds_only(WHOLE_NUMBER) and names.kind_of(column.name) != "status"
    if len(distinct) > _MOST_CODES:
        raise Question(
            f"There are too many different values for a status. {showing([column])}",
            answers=[*tally, {"ignore": column.key}],
        )
    codes = [_normalise(value) for value in distinct.to_pylist()]
    present = sorted({code for code in codes if not re.fullmatch(MISSING, code)})
    if failed_codes is None:
        meanings = _infer(column, set(codes), role, is_chosen)
    else:
        meanings = _given(column, present, failed_codes)
    unseen = dict.fromkeys(_codes_on(column, failing_before(column)), "left-censored")
    unseen |= {code: "interval-censored" for code in present if re.fullmatch(INTERVAL, code)}
    meanings |= dict.fromkeys(unseen, True)

    unknown = np.array([code not in meanings for code in codes])[index]
    missing = matches(distinct, MISSING)[index]
    problems.flag(unknown & missing, column, "the status is missing.")
    if (strange := unknown & ~missing).any():
        row = int(strange.argmax())
        raise Question(
            f"{problems.place(row)}: {quoted(column.cell(row))} is not a known status. Unless it "
            f"is a slip, say which values mean a failure, of {', '.join(map(quoted, present))} in "
            f"{column}." + " In R's survival package it is 2." * (present == ["1", "2"]),
            answers=[*tally, *_codings(present)],
        )
    failed = np.array([meanings.get(code, False) for code in codes])[index]
    return failed, _describe(column, meanings, unseen)


def codes_as_setting(column: Column, rows: Mask) -> str:
    """The value of `data.failed` that makes failures of these rows."""
    return ",".join(sorted(_codes_on(column, rows)))


def _codes_on(column: Column, rows: Mask) -> set[str]:
    return set(map(_normalise, column.text.filter(rows).unique().to_pylist()))


def _normalise(value: str) -> str:
    return re.sub(r"(?<=[0-9])[.,]0*$", "", " ".join(value.casefold().split()))


def _codings(codes: list[str]) -> list[Answer]:
    """The likely values of `data.failed`: one code, or all but one. Words keep their meaning."""
    failures = [code for code in codes if _word_meaning(code)]
    free = [code for code in codes if _word_meaning(code) is None]
    sizes = dict.fromkeys([1, len(free) - 1, len(free), 0] if len(free) <= 3 else [1, len(free)])
    chosen = [[*failures, *some] for size in sizes for some in combinations(free, size)]
    return [{"failed": ",".join(some)} for some in chosen if 0 < len(some) < max(2, len(codes))]


def _given(column: Column, codes: list[str], setting: str) -> dict[str, bool]:
    meanings = dict.fromkeys(codes, False)
    wanted = [setting] if _normalise(setting) in codes else setting.split(",")
    for value in map(_normalise, wanted):
        # YAML turns yes and no into True and False.
        synonyms = {"true": _YES, "false": _NO}.get(value, re.escape(value))
        if not (found := [code for code in codes if re.fullmatch(synonyms, code)]):
            hint = suggest(value, codes)
            raise InputError(f"data.failed={value}: {column} has no such value. {hint}")
        meanings |= dict.fromkeys(found, True)
    return meanings


def _infer(column: Column, codes: set[str], role: str, is_chosen: bool) -> dict[str, bool]:
    """Whether each code is a failure, for the codes that leave no doubt."""
    meanings = {code: m for code in codes if (m := _word_meaning(code)) is not None}
    if codes & {"s", "c"} and "t" not in codes:
        meanings |= {"f": True, "s": False, "c": False}
    if "right" in codes:
        meanings["none"] = True  # of the kinds of censoring
    meanings |= _legend(column.name, codes)

    answers = _answers(codes - meanings.keys(), role)
    is_two_faced = role == "status" and re.search("cens|cnsr", column.name.casefold())
    if answers and is_two_faced and not is_chosen and codes <= {*answers, *meanings}:
        raise Question(
            f"Sources differ on what {column} means. It is a status if 1 or yes is a failure, and "
            f"otherwise marks the censored. {showing([column])}",
            answers=as_status(column),
        )
    meanings |= {code: yes == (role == "status") for code, yes in answers.items()}
    return {code: meanings[code] for code in sorted(codes & meanings.keys())}


def _word_meaning(word: str) -> bool | None:
    if re.fullmatch(_FAILED, word):
        return True
    return False if re.fullmatch(f"{_SURVIVED}|right", word) else None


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


def _describe(column: Column, meanings: dict[str, bool], unseen: dict[str, str]) -> str:
    fates = {code: "a failure" if failed else "censored" for code, failed in meanings.items()}
    fates |= unseen
    clauses = [
        f"{' or '.join(codes)} is {fate}"
        for fate in dict.fromkeys(["a failure", "censored", *unseen.values()])
        if (codes := [quoted(code) for code in fates if fates[code] == fate])
    ]
    return f"In {column}, {(' and ' if len(clauses) < 3 else ', ').join(clauses)}."
