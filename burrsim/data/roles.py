"""Which column holds what: first by the options, then by the headings."""

import numpy as np

from burrsim.data import names
from burrsim.data.doubts import check_leftovers, is_row_label, is_row_number
from burrsim.data.lifetime import find_lifetime
from burrsim.data.numbers import BINARY, NUMBER, WHOLE_NUMBER, ZERO, has_numbers, share_after
from burrsim.data.options import ROLES, ReadOptions
from burrsim.data.questions import Question
from burrsim.data.side_by_side import find_side_by_side
from burrsim.data.status import as_status, is_plain_status
from burrsim.data.table import MISSING, Column, Roles, Table, showing
from burrsim.errors import InputError, suggest


def assign_roles(table: Table, options: ReadOptions) -> tuple[Roles, list[str]]:
    """The roles, and remarks on what is left out. Raises if a column left over may matter."""
    roles = {role: _find(table, role, name) for role, name in options.columns.items()}
    if len(table.columns) == 1 and set(roles) <= {"time"}:
        return {"time": table.columns[0]}, []
    _check_distinct(roles)
    ignored = _ignored(table, options)

    def spare() -> list[Column]:
        used = [*roles.values(), *ignored]
        return [c for c in table.columns if c not in used and not is_row_label(c, table)]

    roles |= find_side_by_side(spare(), roles)
    roles |= _by_heading(spare(), roles)
    if len(plain := [column for column in spare() if is_plain_status(column, roles)]) == 1:
        roles["status"] = plain[0]
    if not roles.keys() & {"time", "lower", "upper"}:
        roles["time"] = find_lifetime(table, spare(), roles, options)
    _check_layout(roles, spare(), options)
    truncation = _truncation(spare(), roles)
    roles |= truncation
    taken = {column.name for column in truncation.values()}  # one column may be split in two
    leftovers = [column for column in spare() if column.name not in taken]
    return roles, check_leftovers(table, roles, leftovers, ignored, options)


def _named(table: Table, key: str, name: str) -> list[Column]:
    columns = table.columns
    found = [column for column in columns if column.name == name]
    found = found or [column for column in columns if names.is_named(column.name, name)]
    if not found and name.isdecimal() and 1 <= int(name) <= len(columns):
        return [columns[int(name) - 1]]
    if not found:
        hint = suggest(name, [column.name for column in columns])
        raise InputError(f"data.{key}={name}: no such column. {hint}")
    return found


def _find(table: Table, key: str, name: str) -> Column:
    found = _named(table, key, name)
    if len(found) > 1:
        positions = [str(table.columns.index(column) + 1) for column in found]
        raise Question(
            f"Columns {' and '.join(positions)} are all called '{name}'.",
            answers=[{key: position} for position in positions],
        )
    return found[0]


def _check_distinct(roles: Roles) -> None:
    """Only a status may have a second role, since its codes can tell causes apart."""
    first_role: dict[Column, str] = {}
    for role, column in roles.items():
        first = first_role.setdefault(column, role)
        if first != role and (first, role) not in (("status", "cause"), ("status", "component")):
            raise InputError(f"data.{first} and data.{role} both name {column}.")


def _ignored(table: Table, options: ReadOptions) -> list[Column]:
    if not options.ignore or options.ignore == "rest":
        return []
    is_one_name = any(column.name == options.ignore for column in table.columns)
    wanted = [options.ignore] if is_one_name else map(str.strip, options.ignore.split(","))
    return [c for name in wanted if name != "rest" for c in _named(table, "ignore", name)]


def _by_heading(columns: list[Column], given: Roles) -> Roles:
    kinds = {column: kind for column in columns if (kind := names.kind_of(column.name))}
    present = {*kinds.values(), *given}
    is_grouped = bool(given.keys() & {"lower", "upper"}) or (
        {"lower", "upper"} <= present and "time" not in given
    )
    settled = {*given, "time", *(() if is_grouped else ("lower", "upper"))}
    for alternatives in ({"status", "censored"}, {"cause", "component"}):
        if given.keys() & alternatives:
            settled |= alternatives
    if "survivors" in given:
        settled |= {"status", "censored"}

    claims: dict[str, list[Column]] = {}
    for column in kinds:
        if (role := _role(column, kinds, given, is_grouped)) not in settled:
            claims.setdefault(role, []).append(column)
    roles = {role: _sole_claim(role, claimants) for role, claimants in claims.items()}
    _check_flag_or_count(roles, kinds, given)
    # Among many unfamiliar columns, "n" or "r" may as well be one more measurement.
    unfamiliar = [c for c in columns if c not in kinds and not names.is_incidental(c.name)]
    for role in ("count", "removed"):
        if (initial := roles.get(role)) and len(initial.name) == 1 and len(unfamiliar) > 3:
            raise Question(
                f"Does {initial} count units? {showing([initial])}",
                answers=[{"ignore": initial.key}, {role: initial.key}],
            )
    return roles


def _sole_claim(role: str, claimants: list[Column]) -> Column:
    filled = [column for column in claimants if not column.matches(MISSING).all()]
    if len(filled) > 1:
        is_flag = role in ("status", "censored")
        raise Question(
            f"Which column is the {role}? {showing(filled)}",
            answers=[a for c in filled for a in (as_status(c) if is_flag else [{role: c.key}])],
        )
    return (filled or claimants)[0]


def _role(column: Column, kinds: dict[Column, str], given: Roles, is_grouped: bool) -> str:
    """Settle headings such as "failed" and "censored", which may be flags or numbers of units."""
    kind = kinds[column]
    if kind in ROLES and kind != "censored":
        return kind
    if kind in names.USUAL_ROLES:
        return names.USUAL_ROLES[kind]
    present = {names.USUAL_ROLES.get(k, k) if k == "withdrawn" else k for k in kinds.values()}
    present |= given.keys()
    if "count" in given and names.kind_of(given["count"].name) in ("failed", "failures"):
        present = present - {"count"} | {"failures"}
    are_tallies = not present & {"status", "count"} and all(
        other.holds_only(WHOLE_NUMBER) for other in kinds if kinds[other] in ("failed", "censored")
    )
    if kind == "censored":
        return "removed" if are_tallies and present & {"failed", "failures"} else "censored"
    if are_tallies and (is_grouped or present & {"censored", "removed"}):
        return "count"
    return "status"


def _check_flag_or_count(roles: Roles, kinds: dict[Column, str], given: Roles) -> None:
    """Under some headings, 0 and 1 may mark each row's unit, or count units."""
    known = roles | given
    count, removed = roles.get("count"), known.get("removed")
    if "status" in known:
        return
    may_be_flag = count and kinds[count] != "count" and count.holds_only(BINARY)
    no_removals = removed.matches(f"|{ZERO}") if removed else np.True_
    if count and may_be_flag and (count.matches(ZERO) & no_removals).any():
        raise Question(
            f"Is 0 in {count} a censored unit, or no unit? {showing([count])}",
            answers=[{"status": count.key}, {"count": count.key}],
        )
    is_tally = "count" in known and names.kind_of(known["count"].name) != "count"
    may_be_flag = removed and kinds.get(removed) == "withdrawn" and removed.holds_only(BINARY)
    if removed and may_be_flag and not (is_tally or "censored" in known or no_removals.all()):
        raise Question(
            f"Does 1 in {removed} mark the row's unit as censored, or count one more unit beside "
            f"a failure? {showing([removed])}",
            answers=[{"censored": removed.key}, {"removed": removed.key}],
        )


def _check_layout(roles: Roles, spare: list[Column], options: ReadOptions) -> None:
    """Two bounds may be an interval of failure, a spell of observation, or beside the point."""
    if ("lower" in roles) != ("upper" in roles):
        raise InputError("Intervals need both bounds. Set data.lower and data.upper.")
    if "lower" not in roles:
        return
    if "time" in roles:
        raise InputError("Set either data.time, or data.lower and data.upper.")
    if options.lower or options.upper:
        return
    lower, upper, count = roles["lower"], roles["upper"], roles.get("count")
    interval = {"lower": lower.key}
    spell = [{"entry": lower.key, "time": upper.key}] * names.mentions_start(lower.name)
    times = [c for c in spare if names.kind_of(c.name) == "time" and names.is_firm_time(c.name)]
    if times := list(filter(has_numbers, times)):
        raise Question(
            f"There are both times and intervals. {showing([*times, lower, upper])}",
            answers=[*({"time": column.key} for column in times), *spell, interval],
        )
    is_tally = count and (names.kind_of(count.name) == "count" or not count.holds_only(BINARY))
    if spell and not is_tally:
        raise Question(
            f"Did each unit come under observation at the age in {lower}, or fail between that "
            f"and {upper}? {showing([lower, upper])}",
            answers=[*spell, interval],
        )


def _truncation(spare: list[Column], roles: Roles) -> Roles:
    """Columns of truncation ages, where a heading or a column of sides says which side."""
    found: Roles = {}
    sides = [c for c in spare if names.mentions_entry(c.name) and c.holds_only("left|right")]
    for column in spare:
        kind = names.truncation_of(column.name)
        if kind == "either" and len(sides) == 1:
            by_side = {"entry": sides[0].matches("left"), "horizon": sides[0].matches("right")}
            found |= {role: column.only(rows) for role, rows in by_side.items() if rows.any()}
        elif kind == "horizon" or (kind == "entry" and _may_be_entry(column, roles)):
            found.setdefault(kind, column)
    return {role: column for role, column in found.items() if role not in roles}


def _may_be_entry(column: Column, roles: Roles) -> bool:
    """An entry that is a date, a serial number or after the end is not an age on the same clock."""
    end = roles.get("time") or roles["upper"]
    return column.holds_only(NUMBER) and not (share_after(column, end) or is_row_number(column))
