"""Which column holds what."""

import numpy as np

from burrsim.data import names
from burrsim.data.numbers import NUMBER, WHOLE_NUMBER, parse
from burrsim.data.options import ROLES, ReadOptions
from burrsim.data.status import may_be_status
from burrsim.data.table import Column, Table, matches
from burrsim.errors import InputError, suggest

Roles = dict[str, Column]

_ZERO = "0(?:[.,]0+)?"


def assign_roles(table: Table, options: ReadOptions) -> Roles:
    """Roles from the options, then from the headings. Raises if a column left over may matter."""
    roles = {role: _find(table, role, name) for role, name in options.columns.items()}
    if len(table.columns) == 1 and set(roles) <= {"time"}:
        return {"time": table.columns[0]}
    _check_distinct(roles)
    ignored = _ignored(table, options)

    def spare() -> list[Column]:
        return [c for c in table.columns if c not in roles.values() and c not in ignored]

    roles |= _by_heading(spare(), roles)
    if not roles.keys() & {"time", "lower", "upper"}:
        roles["time"] = _find_time(table, spare())
    _check_layout(roles)
    if options.ignore != "rest":
        doubts = [_doubt(column, roles, table, options) for column in spare()]
        if any(doubts):
            raise InputError(*filter(None, doubts))
    return roles


def _find(table: Table, key: str, name: str) -> Column:
    columns = table.columns
    found = [column for column in columns if column.name == name]
    found = found or [column for column in columns if names.is_named(column.name, name)]
    if not found and name.isdecimal() and 1 <= int(name) <= len(columns):
        return columns[int(name) - 1]
    if not found:
        hint = suggest(name, [column.name for column in columns])
        raise InputError(f"data.{key}={name}: no such column. {hint}")
    if len(found) > 1:
        raise InputError(
            f"data.{key}={name} fits several columns. Give a position, as in "
            f"data.{key}={columns.index(found[0]) + 1}."
        )
    return found[0]


def _check_distinct(roles: Roles) -> None:
    first_role: dict[Column, str] = {}
    for role, column in roles.items():
        if first_role.setdefault(column, role) != role:
            raise InputError(f"data.{first_role[column]} and data.{role} both name {column}.")


def _ignored(table: Table, options: ReadOptions) -> list[Column]:
    if not options.ignore or options.ignore == "rest":
        return []
    is_one_name = any(column.name == options.ignore for column in table.columns)
    wanted = [options.ignore] if is_one_name else options.ignore.split(",")
    return [_find(table, "ignore", name.strip()) for name in wanted]


def _by_heading(columns: list[Column], given: Roles) -> Roles:
    kinds = {column: kind for column in columns if (kind := names.kind_of(column.name))}
    present = {*kinds.values(), *given}
    is_grouped = bool(given.keys() & {"lower", "upper"}) or (
        {"lower", "upper"} <= present and "time" not in given
    )
    settled = set(given)
    if not is_grouped:
        settled |= {"lower", "upper"}
    elif given.keys() & {"lower", "upper"}:
        settled.add("time")
    if "cause" in given:
        settled.add("component")
    if given.keys() & {"status", "censored"}:
        settled |= {"status", "censored"}

    roles: Roles = {}
    for column in kinds:
        role = _role(column, kinds, given, is_grouped)
        if role in roles:
            raise InputError(
                f"Both {roles[role]} and {column} could be the {role}. Choose one, as in "
                f"{column.as_option(role)}."
            )
        if role not in settled:
            roles[role] = column
    _check_guesses(roles, kinds, given)
    return roles


def _role(column: Column, kinds: dict[Column, str], given: Roles, is_grouped: bool) -> str:
    """Settle headings such as "failed" and "censored", which may be flags or numbers of units."""
    kind = kinds[column]
    if kind in ROLES and kind != "censored":
        return kind
    if kind == "censoring":
        return "status"
    present = {*kinds.values(), *given}
    if "count" in given and names.kind_of(given["count"].name) in ("failed", "failures"):
        present = present - {"count"} | {"failures"}
    if kind == "failures":
        return "count"
    are_tallies = not present & {"status", "count"} and all(
        other.holds_only(WHOLE_NUMBER) for other in kinds if kinds[other] in ("failed", "censored")
    )
    if kind == "censored":
        return "removed" if are_tallies and present & {"failed", "failures"} else "censored"
    if are_tallies and (is_grouped or present & {"censored", "removed"}):
        return "count"
    return "status"


def _check_guesses(roles: Roles, kinds: dict[Column, str], given: Roles) -> None:
    """Refuse the headings whose usual meaning is too often the wrong one."""
    count, lower = roles.get("count"), roles.get("lower")
    may_be_flag = count and kinds[count] != "count" and count.holds_only(r"[01](?:[.,]0+)?")
    if count and may_be_flag and "status" not in roles | given:
        removed = (roles | given).get("removed")
        if (count.matches(_ZERO) & (removed.matches(f"|{_ZERO}") if removed else True)).any():
            raise InputError(
                f"Is 0 in {count} a censored unit ({count.as_option('status')}) or no unit "
                f"({count.as_option('count')})?"
            )
    if (
        lower
        and (may_be_flag or not count)
        and "upper" not in given
        and {"start", "begin"} & set(names.simplify(lower.name).split())
    ):
        raise InputError(
            f"If failures happened between {lower} and the end, set {lower.as_option('lower')}. "
            "If it is when observation began, give each unit's duration instead. Delayed entry "
            "is not supported."
        )


def _find_time(table: Table, spare: list[Column]) -> Column:
    """The only column that mentions time, or else the only one that can hold measurements."""
    numeric = [c for c in spare if matches(c.text[:1000], NUMBER).any()]
    numeric = [c for c in numeric if names.mentions_time(c.name) or not names.kind_of(c.name)]
    numeric = [c for c in numeric if not _is_row_label(c, table)]
    for candidates in (
        [c for c in numeric if names.mentions_time(c.name)],
        [c for c in numeric if not names.is_incidental(c.name)],
        numeric,
    ):
        if len(candidates) == 1:
            return candidates[0]
        if candidates:
            break
    raise InputError(
        f"Which column holds the times? Set data.time to one of: "
        f"{', '.join(column.name for column in table.columns)}. For intervals, set data.lower and "
        "data.upper. If every number is a time, set data.time=all."
    )


def _check_layout(roles: Roles) -> None:
    if ("lower" in roles) != ("upper" in roles):
        raise InputError("Intervals need both bounds. Set data.lower and data.upper.")
    if "lower" in roles and "time" in roles:
        raise InputError(
            f"There are both times and intervals. Set either {roles['time'].as_option('time')} "
            f"or {roles['lower'].as_option('lower')}."
        )


def _doubt(column: Column, roles: Roles, table: Table, options: ReadOptions) -> str | None:
    """The question to ask about a column without a role, if ignoring it could be a misreading."""
    has_status = bool(roles.keys() & {"status", "censored", "lower"})
    kind, is_incidental = names.kind_of(column.name), names.is_incidental(column.name)
    is_time_chosen = options.time is not None
    if _is_row_label(column, table):
        return None
    if names.mentions_entry(column.name) and not column.holds_only(_ZERO):
        return (
            f"Delayed entry is not supported. If {column} is not the age at which each unit came "
            f"under observation, set {column.as_option('ignore')}."
        )
    if names.mentions_risk_set(column.name) and not (has_status or "removed" in roles):
        return (
            f"Withdrawals are not worked out from {column}. Give them in a column named removed, "
            f"survivors at the end included. If there are none, set {column.as_option('ignore')}."
        )
    if not has_status and may_be_status(column, by_codes=not is_incidental):
        keys = ["status", "censored"]
    elif kind in ("lower", "upper") and "time" in roles and not is_time_chosen:
        keys = [kind]
    elif is_incidental or kind or _is_row_number(column):
        return None
    elif _may_be_count(column, roles):
        keys = [key for key in ("count", "removed") if key not in roles]
    elif table.separator == " " and len(roles) == 1 and column.holds_only(NUMBER):
        # The words of a title can line up with the columns of a pasted list.
        return (
            f"{table.place(0)}: is this a list in which every number is a time (data.time=all), "
            f"or a table in which {column} is not needed (data.ignore=rest)?"
        )
    else:
        return None
    settings = " or ".join(map(column.as_option, keys))
    return (
        f"Cannot tell what {column} holds. If it matters, set {settings}. "
        f"If not, set {column.as_option('ignore')} or data.ignore=rest."
    )


def _may_be_count(column: Column, roles: Roles) -> bool:
    has_status = bool(roles.keys() & {"status", "censored"})
    if "count" in roles and (has_status or "removed" in roles):
        return False
    if not column.holds_only(WHOLE_NUMBER) or column.holds_only("1"):
        return False
    if "lower" in roles or names.mentions_count(column.name):
        return True
    if has_status and _is_binary(column):
        return False
    return bool(column.matches(r"[0-5](?:[.,]0+)?").any())  # ties are seldom all large


def _is_binary(column: Column) -> bool:
    return column.holds_only(r"[01](?:[.,]0+)?") and not column.holds_only(r"1(?:[.,]0+)?")


def _is_row_label(column: Column, table: Table) -> bool:
    """Under a heading such as "x", the numbers 1, 2, 3, ... could still be the times."""
    if column.name != "1":
        return names.is_incidental(column.name) and _is_row_number(column)
    # R and pandas write their row names first, under an empty heading.
    has_header = not all(other.name.isdecimal() for other in table.columns)
    is_unique = len(column.levels[0]) == len(column.text)
    return has_header and is_unique and column.holds_only(WHOLE_NUMBER)


def _is_row_number(column: Column) -> bool:
    if not matches(column.text[:1], "[01]").all() or len(column.text) < 3:
        return False
    return bool((np.diff(parse(column, ".")) == 1).all())
