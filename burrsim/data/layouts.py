"""The values in columns whose roles are known, checked and made into `LifeData`."""

import numpy as np

from burrsim.data import names
from burrsim.data.doubts import is_row_name
from burrsim.data.labels import UNKNOWN_CAUSE, covariate, describe_labels, number_labels
from burrsim.data.lifedata import LifeData
from burrsim.data.numbers import (
    AFTER,
    BEFORE,
    INFINITY,
    ZERO,
    describe_marks,
    find_decimal_mark,
    parse,
)
from burrsim.data.options import ReadOptions
from burrsim.data.questions import Question
from burrsim.data.side_by_side import describe_gaps, stacked
from burrsim.data.status import (
    INTERVAL,
    codes_as_setting,
    failing_before,
    read_failed,
    says_survived,
)
from burrsim.data.table import (
    MISSING,
    Column,
    Floats,
    Integers,
    Mask,
    Problems,
    Roles,
    Table,
    quoted,
    showing,
)
from burrsim.errors import InputError

_NUMERIC_ROLES = {
    "time": "Times",
    "survivors": "Times of survivors",
    "lower": "Lower bounds",
    "upper": "Upper bounds",
    "entry": "Ages at delayed entry",
    "horizon": "Ages of right truncation",
    "count": "Numbers of units",
    "removed": "Further units withdrawn alive",
}
_MISSING_NAMES = {
    "lower": "lower bound",
    "upper": "upper bound",
    "removed": "number removed",
}
_MAX_COUNT = 10**12  # so that no total overflows


def to_life_data(table: Table, roles: Roles, remarks: list[str], options: ReadOptions) -> LifeData:
    """One row for each row of the table that has units, followed by one for its removals."""
    notes = [*table.notes, *_describe_roles(table, roles), *remarks]
    if "survivors" in roles:
        notes += describe_gaps(table, roles)
        table, roles = stacked(table, roles)
    reader = _Reader(table, roles, options)
    lower, upper = reader.times() if "time" in roles else reader.intervals()
    count, removed = reader.units("count", default=1), reader.units("removed", default=0)
    reader.problems.raise_if_any()

    removed_at = upper if "upper" in roles else np.where(np.isinf(upper), lower, upper)
    lower, upper = reader.censored(lower, upper)
    failed = np.isfinite(upper)
    reader.check_removals(removed, failed, removed_at)
    reader.problems.raise_if_any()
    component, labels = reader.components(failed & (count > 0))
    group, group_labels = reader.groups(count + removed > 0)
    entry, horizon = reader.truncation(lower, upper, count, removed)
    reader.problems.raise_if_any()

    keep = np.column_stack([count, removed]) > 0
    if not keep.any():
        raise InputError("There are no units: every count is 0.")

    def with_removals(own: Floats | Integers, removals: Floats | Integers | float) -> np.ndarray:
        return np.column_stack(np.broadcast_arrays(own, removals))[keep]

    rows = np.nonzero(keep)[0]
    described = [*_covariates(table, roles), *filter(None, [roles.get("group")])]
    return LifeData(
        lower=with_removals(lower if entry is None else np.maximum(lower, entry), removed_at),
        upper=with_removals(upper, np.inf),
        count=with_removals(count, removed),
        component=None if component is None else with_removals(component, -1),
        labels=labels,
        notes=(*notes, *reader.notes),
        entry=None if entry is None else entry[rows],
        horizon=None if horizon is None else horizon[rows],
        covariates={column.name: covariate(column, reader.mark)[rows] for column in described},
        group=None if group is None else group[rows],
        group_labels=group_labels,
        has_causes="cause" in roles,
        group_size=int(options.group_size or 1),
    )


class _Reader:
    """Reads each role's column, gathering problems and notes on the way."""

    def __init__(self, table: Table, roles: Roles, options: ReadOptions) -> None:
        self.roles = roles
        self.options = options
        self.problems = Problems(table)
        numeric = [roles[role] for role in _NUMERIC_ROLES if role in roles]
        self.mark = options.decimal_mark or table.decimal_mark or find_decimal_mark(table, numeric)
        self.notes = describe_marks(numeric, self.mark)

    def times(self) -> tuple[Floats, Floats]:
        column = self.roles["time"]
        time = self._numbers("time")
        self.problems.flag(time <= 0, column, "a time must be positive, and {} is not.")
        if len(time) > 5 and np.isclose(time[-1], time[:-1].sum(), rtol=1e-9, atol=0):
            self.problems.flag(
                np.arange(len(time)) == len(time) - 1,
                column,
                "{} is the sum of the times before it. Delete it if it is a total, or move it up.",
            )
        is_after, is_before = column.matches(AFTER), column.matches(BEFORE)
        self.problems.flag(is_after & is_before, column, "{} is censored on both sides.")
        if is_after.any() and "survivors" not in self.roles:
            self.notes.append("Times marked with + or > are censored.")
        if is_before.any():
            self.notes.append("Times marked with < are left-censored.")
        return np.where(is_before, 0, time), np.where(is_after, np.inf, time)

    def intervals(self) -> tuple[Floats, Floats]:
        lower, upper = self._bound("lower", 0), self._bound("upper", np.inf)
        lower_column, upper_column = self.roles["lower"], self.roles["upper"]
        is_open, flag = np.isinf(upper), self.problems.flag
        flag(lower < 0, lower_column, "the bound {} is negative.")
        flag(upper < lower, upper_column, "{} is less than the lower bound.")
        flag((lower == 0) & ((upper == 0) | is_open), lower_column, "the time must be positive.")
        for column in (lower_column, upper_column):
            marked = column.matches(AFTER) & ~is_open
            flag(marked, column, "{} is not a bound. For a survivor, leave the upper bound empty.")
        flag(lower_column.matches(BEFORE) & (lower > 0), lower_column, "{} is not a lower bound.")
        return lower, upper

    def units(self, role: str, *, default: int) -> Integers:
        if role not in self.roles:
            return np.full(len(next(iter(self.roles.values())).text), default)
        column = self.roles[role]
        is_none = column.matches("|[-–—]") & (role == "removed")
        if is_none.any():
            self.notes.append(f"An empty cell in {column} is 0.")
        units = np.where(is_none, 0, self._numbers(role, unless=is_none))
        is_count = (units >= 0) & (units <= _MAX_COUNT) & (units == np.floor(units))
        is_count &= ~column.matches(f"{AFTER}|{BEFORE}")
        self.problems.flag(np.isfinite(units) & ~is_count, column, "{} is not a number of units.")
        return np.where(is_count, units, 0).astype(np.int64)

    def censored(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The bounds, once the status is heeded. Everything that speaks of it must agree."""
        flags = [role for role in ("status", "censored") if role in self.roles]
        if self.options.failed and not flags:
            raise InputError("data.failed needs a status column. Name it with data.status.")
        if not flags and self.roles.keys() & {"component", "cause"}:
            return lower, np.where(self._survivors_among_components(), np.inf, upper)
        for order, role in enumerate(flags):
            column = self.roles[role]
            failed = self._status(role, None if order else self.options.failed)
            is_left, is_open = failing_before(column), np.isinf(upper)
            # One time leaves the question open. A +, two bounds or an earlier flag does not.
            is_undecided = (lower == upper) & (order == 0)
            if "time" in self.roles:
                failed = failed | (lower == 0)  # "<5" is censored too, on the left
                unbounded = column.matches(INTERVAL) & (lower == upper)
                self.problems.flag(unbounded, column, "{} needs a lower and an upper bound.")
            elif order == 0:
                is_undecided |= is_left & is_open
            agrees = np.where(is_left, lower == 0, failed != is_open)
            self.problems.flag(
                ~is_undecided & ~agrees,
                column,
                "{} contradicts the rest of the row about whether the unit failed.",
                {"ignore": column.key},
            )
            upper = np.where(failed, np.where(is_open, lower, upper), np.inf)
            lower = np.where(is_left, 0, lower)
        return lower, upper

    def check_removals(self, removed: Integers, failed: Mask, upper: Floats) -> None:
        if not removed.any():
            return
        column = self.roles["removed"]
        if "upper" in self.roles:
            endless = (removed > 0) & np.isinf(upper)
            self.problems.flag(endless, column, "units are removed at the upper bound, so give it.")
        elif not self.options.removed and np.array_equal(removed, ~failed):
            raise Question(
                f"Does {column} repeat the status, or count further units? {showing([column])}",
                answers=[{"ignore": column.key}, {"removed": column.key}],
            )

    def components(self, failed: Mask) -> tuple[Integers | None, tuple[str, ...]]:
        if column := self.roles.get("cause"):
            return self._labels("Causes", column, failed & ~column.matches(UNKNOWN_CAUSE))
        if not (column := self.roles.get("component")):
            return None, ()
        self.problems.flag(
            failed & column.matches(MISSING),
            column,
            "the failure has no component. Label it, or give it the status 0 if it is a survivor.",
            {"cause": column.key},
            {"ignore": column.key},
        )
        return self._labels("Components", column, failed)

    def groups(self, rows: Mask) -> tuple[Integers | None, tuple[str, ...]]:
        if not (column := self.roles.get("group")):
            return None, ()
        self.problems.flag(rows & column.matches(""), column, "the group is missing.")
        return self._labels("Groups", column, rows)

    def truncation(
        self, lower: Floats, upper: Floats, count: Integers, removed: Integers
    ) -> tuple[Floats | None, Floats | None]:
        entry = horizon = None
        flag = self.problems.flag
        if column := self.roles.get("entry"):
            entry = self._bound("entry", 0)
            is_late = np.where(lower == 0, entry >= upper, entry > lower)
            flag(entry < 0, column, "the age {} is negative.")
            flag(is_late, column, "entry at {} is after the unit's time.")
        if column := self.roles.get("horizon"):
            horizon = self._bound("horizon", np.inf)
            is_unseen = ((upper > horizon) & (count > 0)) | (np.isfinite(horizon) & (removed > 0))
            flag(is_unseen, column, "under right truncation every unit must have failed by {}.")
        return entry, horizon

    def _bound(self, role: str, absent: float) -> Floats:
        """An empty cell sets no bound. A spreadsheet's error is not an empty cell."""
        column = self.roles[role]
        endless = f"{INFINITY}|[+*]" if absent else r"[-−](?:inf|infinity|∞)|\*"
        is_absent = column.matches(f"{MISSING}|{endless}") & ~column.matches("#.*")
        return np.where(is_absent, absent, self._numbers(role, unless=is_absent))

    def _labels(self, what: str, column: Column, rows: Mask) -> tuple[Integers, tuple[str, ...]]:
        index, labels = number_labels(column, rows, sort=what != "Groups")
        self.notes.append(describe_labels(what, column, labels))
        return index, labels

    def _numbers(self, role: str, unless: Mask | np.bool_ = np.False_) -> Floats:
        column = self.roles[role]
        numbers = parse(column, self.mark)
        bad = ~np.isfinite(numbers) & ~unless
        if bad.any():
            missing = column.matches(MISSING)
            other_mark = np.isfinite(parse(column, "," if self.mark == "." else "."))
            what = _MISSING_NAMES.get(role, role)
            flag = self.problems.flag
            flag(bad & missing, column, f"the {what} is missing.")
            flag(bad & other_mark, column, f"{{}} does not use the decimal mark '{self.mark}'.")
            flag(bad & ~missing & ~other_mark, column, "{} is not a finite number.")
        return np.where(bad, np.nan, numbers)

    def _status(self, role: str, failed_code: str | None) -> Mask:
        is_chosen = role in self.options.columns
        failed, note = read_failed(
            self.roles[role], role, failed_code, is_chosen=is_chosen, problems=self.problems
        )
        self.problems.raise_if_any()
        self.notes.append(note)
        return failed

    def _survivors_among_components(self) -> Mask:
        """Without a status, a table of causes often lists "censored", or 0, as one of them."""
        column = self.roles.get("cause") or self.roles["component"]
        survived, is_zero = says_survived(column), column.matches(ZERO)
        is_sure = self.options.component or names.simplify(column.name) == "component"
        if "time" not in self.roles:
            is_zero = np.zeros_like(is_zero)
        if "cause" in self.roles:
            survived = survived | is_zero
        elif is_zero.any() and not is_sure:
            failed = codes_as_setting(column, ~is_zero & ~survived)
            as_component = {"component": column.key}
            raise Question(
                f"Does 0 mean censored, or is it a component? {showing([column])}",
                answers=[{"status": column.key, "failed": failed} | as_component, as_component],
            )
        if survived.any():
            self.notes.append(f"In {column}, '{column.cell(int(survived.argmax()))}' is censored.")
        return survived


def _covariates(table: Table, roles: Roles) -> list[Column]:
    used = {column.name for column in roles.values()}
    return [c for c in table.columns if c.name not in used and not is_row_name(c, table)]


def _describe_roles(table: Table, roles: Roles) -> list[str]:
    if [column.name for column in table.columns] == ["1"]:
        return []
    notes = [
        f"{what} from {roles[role]}." for role, what in _NUMERIC_ROLES.items() if role in roles
    ]
    others = ", ".join(quoted(column.name) for column in _covariates(table, roles))
    return [*notes, f"Other columns are covariates: {others}."] if others else notes
