"""A list of failure times beside a list of the survivors' times, as on a spreadsheet."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from burrsim.data import names
from burrsim.data.numbers import BINARY, NUMBER, WHOLE_NUMBER, ZERO, has_numbers
from burrsim.data.questions import Question
from burrsim.data.table import MISSING, Column, Roles, Table, showing
from burrsim.errors import InputError
from burrsim.text import counted


def find_side_by_side(spare: list[Column], given: Roles) -> Roles:
    """The roles `time` and `survivors`, or none. The second heading could also be a count's."""
    failures = [c for c in spare if names.lists_failures(c.name) and c.holds_only(NUMBER)]
    survivors = [c for c in spare if names.lists_survivors(c.name) and c.holds_only(NUMBER)]
    failures = [given["time"]] if "time" in given else failures
    if "survivors" in given:
        return {"time": failures[0]} if len(failures) == 1 else {}
    if len(failures) != 1 or len(survivors) != 1 or given.keys() & {"status", "lower", "count"}:
        return {}
    (failed,), (survived,) = failures, survivors
    others = [column for column in spare if column not in (failed, survived)]
    is_timed = names.mentions_time(failed.name) or "time" in given
    if survived.holds_only(BINARY) or survived.matches(ZERO).any():
        return {}
    if any(_may_time_or_flag(column, is_timed) for column in others):
        return {}
    has_gaps = bool((failed.matches("") & ~survived.matches("")).any())
    if has_gaps or not is_timed:
        return {"time": failed, "survivors": survived}
    may_count = survived.holds_only(WHOLE_NUMBER) and not names.mentions_time(survived.name)
    if may_count and np.any(survived.matches("[1-5]")):
        return {}
    raise Question(
        f"Does {survived} list the times of other units, which survived? {showing([survived])}",
        answers=[{key: survived.key} for key in ("survivors", *["removed"] * may_count, "ignore")],
    )


def _may_time_or_flag(column: Column, is_timed: bool) -> bool:
    """Whether it is a sign that each row is one record, so that the two columns are no lists."""
    kind = names.kind_of(column.name)
    if kind:
        return kind in ("time", "lower", "upper", "status", "failed")
    return not is_timed and has_numbers(column) and not names.is_incidental(column.name)


def describe_gaps(table: Table, roles: Roles) -> list[str]:
    """A list may end in marks such as NA, but one above its last time may stand for a lost unit."""
    notes = []
    for column in filter(None, (roles.get("time"), roles["survivors"])):
        is_missing = column.matches(MISSING)
        last = np.flatnonzero(~is_missing).max(initial=0)
        if len(gaps := np.flatnonzero(is_missing[:last])):
            notes.append(
                f"No unit is read from {counted(len(gaps), 'cell')} with no time in {column} "
                f"({table.place(gaps[0]).lower()}{', ...' * (len(gaps) > 1)})."
            )
    return notes


def stacked(table: Table, roles: Roles) -> tuple[Table, Roles]:
    """Two lists of times as one, with the survivors' marked by a +. Each may have its counts."""
    failures, survivors = roles.get("time"), roles["survivors"]
    if failures is None or roles.keys() & {"status", "censored"}:
        raise InputError("data.survivors goes with a column of failure times, and no status.")
    first, second = (np.flatnonzero(~column.matches(MISSING)) for column in (failures, survivors))

    def stack(column: Column, below: Column | None) -> Column:
        parts = [column.text.take(first), (below or column).text.take(second)]
        return Column(column.name, pa.concat_arrays(parts))

    marked = pc.replace_substring_regex(survivors.text, r"([0-9.])$", r"\1+")
    below = {failures: Column(survivors.name, marked), roles.get("count"): roles.get("removed")}
    longer = {c: stack(c, below.get(c)) for c in (*table.columns, *roles.values())}
    columns = [longer[c] for c in table.columns if c not in (survivors, roles.get("removed"))]
    lines = table.lines[np.append(first, second)]
    kept = {role: longer[c] for role, c in roles.items() if role != "removed"}
    return replace(table, columns=tuple(columns), lines=lines), kept
