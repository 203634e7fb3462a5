"""Columns without a role. They are covariates, unless leaving one out may be a misreading."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from burrsim.data import names
from burrsim.data.lifetime import is_setting
from burrsim.data.numbers import BINARY, NUMBER, WHOLE_NUMBER, ZERO, has_numbers, parse, share_after
from burrsim.data.options import ReadOptions
from burrsim.data.questions import Answer, Question
from burrsim.data.status import as_status, knows_status, may_be_status
from burrsim.data.table import Column, Roles, Table, matches, showing

# What is asked, of which columns, and the answers other than to ignore them.
Doubt = tuple[str, list[Column], list[Answer]]


def check_leftovers(
    table: Table, roles: Roles, spare: list[Column], ignored: list[Column], options: ReadOptions
) -> list[str]:
    """Raise the first doubt. Of the columns that the user set aside, return the gravest doubts."""
    if "rest" in (options.ignore or "").split(","):
        spare, ignored = [], spare + ignored
    for question, columns, answers in _doubts(table, roles, spare, options):
        if columns:
            ignore = ",".join(column.key.replace(",", " ") for column in columns)
            raise Question(f"{question} {showing(columns)}", answers=[*answers, {"ignore": ignore}])
    remarks = {
        "No column is used as a status.": _flags(roles, ignored),
        "No allowance is made for truncation.": _truncating(roles, ignored),
    }
    return [f"{remark} {showing(columns)}" for remark, columns in remarks.items() if columns]


def _doubts(
    table: Table, roles: Roles, spare: list[Column], options: ReadOptions
) -> Iterator[Doubt]:
    flags = sorted(_flags(roles, spare), key=lambda column: -len(as_status(column)))
    answers = [answer for column in flags for answer in as_status(column)]
    answers += [{"count": c.key} for c in flags if c.holds_only("[12]") and "count" not in roles]
    yield "Does a column say which units failed?", flags, answers

    ages = _truncating(roles, spare)
    ends = [c for c in spare if names.mentions_exit(c.name)]
    answers = [{"entry": age.key, "time": end.key} for age in ages for end in ends]
    answers += [{side: age.key} for age in ages for side in ("entry", "horizon")]
    question = "Were units seen only if they outlived an age (entry), or failed by one (horizon)?"
    yield question, ages, answers

    if (time := roles.get("time")) and not options.time:
        bounds = {column: ways for column in spare if (ways := _as_bound(column, time))}
        answers = [answer for ways in bounds.values() for answer in ways]
        yield f"Is {time} one end of an interval, or of a spell of observation?", [*bounds], answers

    if not knows_status(roles) and "removed" not in roles:
        at_risk = [column for column in spare if names.mentions_risk_set(column.name)]
        question = (
            "Withdrawals are not worked out from numbers at risk. If there were any, give them in "
            "a column named removed, survivors at the end included."
        )
        yield question, at_risk, []

    tallies = [column for column in spare if _may_be_count(column, roles, table)]
    answers = [{key: c.key} for c in tallies for key in ("count", "removed") if key not in roles]
    yield "Does a column count units?", tallies, answers

    # The words of a title can line up with the columns of a pasted list.
    if time and table.separator == " " and len(roles) == 1 and not options.time:
        lists = [c for c in spare if c.holds_only(NUMBER) and _is_unknown(c)]
        lists = [column for column in lists if not is_setting(column, time)]
        yield (
            "Is this a table, or a list in which every number is a time?",
            lists,
            [{"time": "all"}],
        )


def _flags(roles: Roles, columns: list[Column]) -> list[Column]:
    if knows_status(roles):
        return []
    if roles.keys() & {"entry", "horizon"}:
        columns = [column for column in columns if not names.mentions_entry(column.name)]
    return [c for c in columns if may_be_status(c, by_codes=not names.is_incidental(c.name))]


def _truncating(roles: Roles, columns: list[Column]) -> list[Column]:
    used = {column.name for column in roles.values()}
    return [
        column
        for column in columns
        if names.mentions_entry(column.name) and column.name not in used and _measures(column)
    ]


def _as_bound(column: Column, time: Column) -> list[Answer]:
    kind = names.kind_of(column.name)
    first, last = (column, time) if kind == "lower" else (time, column)
    if kind not in ("lower", "upper") or not _measures(column) or share_after(first, last) > 0.5:
        return []
    return [{"lower": first.key, "upper": last.key}, {"entry": first.key, "time": last.key}]


def _measures(column: Column) -> bool:
    return has_numbers(column) and not column.holds_only(BINARY)


def _is_unknown(column: Column) -> bool:
    name = column.name
    return not (names.is_incidental(name) or names.kind_of(name) or is_row_number(column))


def _may_be_count(column: Column, roles: Roles, table: Table) -> bool:
    if not _is_unknown(column) or not column.holds_only(WHOLE_NUMBER) or column.holds_only("1"):
        return False
    has_status = knows_status(roles) and (
        "lower" not in roles or "count" in roles or "status" in roles
    )
    if "count" in roles and "removed" in roles:
        return False
    has_small = bool(column.matches(r"[0-5](?:[.,]0*)?").any())  # ties are seldom all large
    if names.mentions_count(column.name) and (has_small or not names.is_weight(column.name)):
        if "count" in roles:
            return not roles.keys() & {"status", "censored"}
        return not (has_status and column.matches(ZERO).any())
    if has_status:
        return _may_be_removals(column, roles)
    return (has_small or "lower" in roles) and not _has_repeats(table)


def _may_be_removals(column: Column, roles: Roles) -> bool:
    """Counts of failures in successive intervals leave room for a column of withdrawals."""
    if "lower" not in roles or "status" in roles:
        return False
    lower, upper = roles["lower"].text, roles["upper"].text
    is_successive = len(upper.unique()) == len(upper) and not pc.any(pc.equal(lower, upper)).as_py()
    return is_successive and bool(column.matches(r"[0-5](?:[.,]0*)?").any())


def _has_repeats(table: Table) -> bool:
    """Whether a tenth of the rows repeat another. Rows that are counted would have been merged."""
    columns = [column for column in table.columns if not is_row_label(column, table)]
    rows = pa.table({str(i): column.text for i, column in enumerate(columns)})
    return bool(len(rows.group_by(rows.column_names).aggregate([])) <= 0.9 * len(rows) - 1)


def is_row_label(column: Column, table: Table) -> bool:
    """Under a heading such as "x", the numbers 1, 2, 3, ... could still be the times."""
    is_label = names.is_incidental(column.name) and not names.is_age(column.name)
    return (is_label and is_row_number(column)) or is_row_name(column, table)


def is_row_name(column: Column, table: Table) -> bool:
    """R and pandas write these first, under an empty heading."""
    if column.name != "1" or all(other.name.isdecimal() for other in table.columns):
        return False
    return len(column.levels[0]) == len(column.text) and column.holds_only(WHOLE_NUMBER)


def is_row_number(column: Column) -> bool:
    if not matches(column.text[:1], "[01]").all() or len(column.text) < 3:
        return False
    return bool((np.diff(parse(column, ".")) == 1).all())
