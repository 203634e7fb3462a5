"""What a user can say about a data file that does not explain itself."""

import re
from dataclasses import dataclass, fields

from burrsim.errors import InputError, suggest

ROLES = (
    *("time", "survivors", "lower", "upper", "entry", "horizon"),
    *("status", "censored", "count", "removed"),
    *("component", "cause", "group"),
)

# Words as well as marks, since a bare comma on the command line is a sweep.
_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass(frozen=True)
class ReadOptions:
    """The `data.*` settings. A column is given by its name, or by its position from 1."""

    time: str | None = None  # or "all": every number is a time
    status: str | None = None  # 1 is a failure
    censored: str | None = None  # 1 is a survivor
    count: str | None = None
    removed: str | None = None
    component: str | None = None
    lower: str | None = None
    upper: str | None = None
    ignore: str | None = None  # columns separated by commas, or "rest"
    failed: str | None = None  # the status values that mean a failure, separated by commas
    decimal: str | None = None  # "point" or "comma"
    sheet: str | None = None  # a name, or a position from 1
    encoding: str | None = None
    entry: str | None = None  # the age at which a unit came under observation
    horizon: str | None = None  # the age by which a unit had to fail to be in the data
    cause: str | None = None
    group: str | None = None
    group_size: str | None = None
    survivors: str | None = None  # their times, listed beside the failures' times

    def __post_init__(self) -> None:
        # YAML and the command line make a number of `failed=2` and a list of `ignore=[a,b]`.
        for field in fields(self):
            if (value := getattr(self, field.name)) is not None:
                parts = value if isinstance(value, list | tuple) else [value]
                object.__setattr__(self, field.name, ",".join(map(str, parts)))
        if self.decimal and self.decimal not in _DECIMAL_MARKS:
            hint = suggest(self.decimal, ["point", "comma"])
            raise InputError(f"data.decimal={self.decimal} is not a decimal mark. {hint}")
        if self.group_size is not None and not re.fullmatch("[1-9][0-9]{0,8}", self.group_size):
            raise InputError(f"data.group_size={self.group_size} is not a whole number from 1.")
        if self.cause and self.component:
            raise InputError(
                "Set either data.cause, for competing risks, or data.component, for a mixture."
            )

    @property
    def decimal_mark(self) -> str | None:
        return _DECIMAL_MARKS.get(self.decimal or "")

    @property
    def is_list(self) -> bool:
        return self.time == "all"

    @property
    def columns(self) -> dict[str, str]:
        """The columns that the user named, by role."""
        return {} if self.is_list else {r: name for r in ROLES if (name := getattr(self, r))}
