"""The values in columns whose roles are known, checked and made into `LifeData`."""

import numpy as np

from burrsim.data import names
from burrsim.data.labels import UNKNOWN_CAUSE, covariate, describe_labels, number_labels
from burrsim.data.lifedata import LifeData
from burrsim.data.numbers import CENSORED_TIME, INFINITY, describe_marks, find_decimal_mark, parse
from burrsim.data.options import ReadOptions
from burrsim.data.roles import Roles
from burrsim.data.status import read_failed, says_survived
from burrsim.data.table import MISSING, Column, Floats, Integers, Mask, Problems, Table
from burrsim.errors import InputError

_NUMERIC_ROLES = {
    "time": "Times",
    "lower": "Lower bounds",
    "upper": "Upper bounds",
    "entry": "Ages at delayed entry",
    "horizon": "Ages of right truncation",
    "count": "Numbers of units",
    "removed": "Further units withdrawn alive",
}
_MISSING_NAMES = {
    "lower": "lower bound (0 if there is none)",
    "upper": "upper bound",
    "removed": "number removed",
}
_MAX_COUNT = 10**12  # so that no total overflows


def to_life_data(table: Table, roles: Roles, options: ReadOptions) -> LifeData:
    """One row for each row of the table that has units, followed by one for its removals."""
    reader = _Reader(table, roles, options)
    lower, upper = reader.times() if "time" in roles else reader.intervals()
    count, removed = reader.units("count", default=1), reader.units("removed", default=0)
    reader.problems.raise_if_any()

    failed = reader.failed(upper)
    reader.check_removals(removed, failed, upper)
    reader.problems.raise_if_any()
    component, labels = reader.components(failed & (count > 0))
    group, group_labels = reader.groups(count + removed > 0)
    entry, horizon = reader.truncation(lower, np.where(failed, upper, np.inf))
    reader.problems.raise_if_any()

    keep = np.column_stack([count, removed]) > 0
    if not keep.any():
        raise InputError("There are no units: every count is 0.")

    def with_removals(own: Floats | Integers, removals: Floats | Integers | float) -> np.ndarray:
        return np.column_stack(np.broadcast_arrays(own, removals))[keep]

    rows = np.nonzero(keep)[0]
    described = [c for c in table.columns if c not in roles.values() or c is roles.get("group")]
    return LifeData(
        lower=with_removals(lower, upper if "upper" in roles else lower),
        upper=with_removals(np.where(failed, upper, np.inf), np.inf),
        count=with_removals(count, removed),
        component=None if component is None else with_removals(component, -1),
        labels=labels,
        notes=tuple(reader.notes),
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
        self.notes = [
            *table.notes,
            *_describe_roles(table, roles),
            *describe_marks(numeric, self.mark),
        ]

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
        is_marked = column.matches(CENSORED_TIME)
        if is_marked.any():
            self.notes.append("Times marked with + or > are censored.")
        return time, np.where(is_marked, np.inf, time)

    def intervals(self) -> tuple[Floats, Floats]:
        lower_column, upper_column = self.roles["lower"], self.roles["upper"]
        is_open = upper_column.matches(f"{MISSING}|{INFINITY}|[+*]")
        is_open &= ~upper_column.matches("#.*")  # a spreadsheet's error is not a survivor
        lower = self._numbers("lower")
        upper = np.where(is_open, np.inf, self._numbers("upper", unless=is_open))
        flag = self.problems.flag
        flag(lower < 0, lower_column, "the bound {} is negative.")
        flag(upper < lower, upper_column, "{} is less than the lower bound.")
        flag((lower == 0) & ((upper == 0) | is_open), lower_column, "the time must be positive.")
        for column in (lower_column, upper_column):
            marked = column.matches(CENSORED_TIME) & ~is_open
            flag(marked, column, "{} is not a bound. For a survivor, leave the upper bound empty.")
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
        is_count &= ~column.matches(CENSORED_TIME)
        self.problems.flag(np.isfinite(units) & ~is_count, column, "{} is not a number of units.")
        return np.where(is_count, units, 0).astype(np.int64)

    def failed(self, upper: Floats) -> Mask:
        """Which rows are failures. Everything that speaks of it must agree."""
        failed = np.isfinite(upper)
        flags = [role for role in ("status", "censored") if role in self.roles]
        if self.options.failed and not flags:
            raise InputError("data.failed needs a status column. Name it with data.status=NAME.")
        if not flags and self.roles.keys() & {"component", "cause"}:
            return failed & ~self._survivors_among_components()
        for order, role in enumerate(flags):
            column = self.roles[role]
            stated = self._status(role, None if order else self.options.failed)
            # A time without a + leaves the question open. A bound or an earlier flag does not.
            is_settled = ~failed | (order > 0 or "upper" in self.roles)
            self.problems.flag(
                is_settled & (stated != failed),
                column,
                "{} contradicts the rest of the row about whether the unit failed. Correct it, or "
                f"set {column.as_option('ignore')}.",
            )
            failed = stated
        return failed

    def check_removals(self, removed: Integers, failed: Mask, upper: Floats) -> None:
        if not removed.any():
            return
        column = self.roles["removed"]
        if "upper" in self.roles:
            endless = (removed > 0) & np.isinf(upper)
            self.problems.flag(endless, column, "units are removed at the upper bound, so give it.")
        elif not self.options.removed and np.array_equal(removed, ~failed):
            raise InputError(
                f"Does {column} repeat the status ({column.as_option('ignore')}), or count "
                f"further units ({column.as_option('removed')})?"
            )

    def components(self, failed: Mask) -> tuple[Integers | None, tuple[str, ...]]:
        if column := self.roles.get("cause"):
            return self._labels("Causes", column, failed & ~column.matches(UNKNOWN_CAUSE))
        if not (column := self.roles.get("component")):
            return None, ()
        self.problems.flag(
            failed & column.matches(MISSING),
            column,
            "the failure has no component. Label it, give it the status 0 if it is a survivor, or "
            f"set {column.as_option('ignore')}.",
        )
        return self._labels("Components", column, failed)

    def groups(self, rows: Mask) -> tuple[Integers | None, tuple[str, ...]]:
        if not (column := self.roles.get("group")):
            return None, ()
        self.problems.flag(rows & column.matches(""), column, "the group is missing.")
        return self._labels("Groups", column, rows)

    def truncation(self, lower: Floats, upper: Floats) -> tuple[Floats | None, Floats | None]:
        entry = horizon = None
        if column := self.roles.get("entry"):
            is_none = column.matches("")
            entry = np.where(is_none, 0, self._numbers("entry", unless=is_none))
            self.problems.flag(entry < 0, column, "the age {} is negative.")
            self.problems.flag(entry > lower, column, "entry at {} is after the unit's time.")
        if column := self.roles.get("horizon"):
            is_none = column.matches(f"|{INFINITY}")
            horizon = np.where(is_none, np.inf, self._numbers("horizon", unless=is_none))
            self.problems.flag(upper > horizon, column, "the unit did not fail by {}.")
        return entry, horizon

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
        column = self.roles.get("component") or self.roles["cause"]
        is_sure = self.options.component or names.simplify(column.name) == "component"
        if not is_sure and "time" in self.roles and column.matches(r"0(?:\.0)?").any():
            raise InputError(
                f"If 0 in {column} means censored, add a status column. If it is a component, "
                f"set {column.as_option('component')}."
            )
        survived = says_survived(column)
        if survived.any():
            self.notes.append(f"In {column}, '{column.cell(int(survived.argmax()))}' is censored.")
        return survived


def _describe_roles(table: Table, roles: Roles) -> list[str]:
    if [column.name for column in table.columns] == ["1"]:
        return []
    notes = [
        f"{what} from {roles[role]}." for role, what in _NUMERIC_ROLES.items() if role in roles
    ]
    ignored = [column for column in table.columns if column not in roles.values()]
    return [*notes, f"Ignored {', '.join(map(str, ignored))}."] if ignored else notes
