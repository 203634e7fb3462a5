"""Reading loose settings into checked values, collecting every problem on the way."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from burrsim.errors import InputError, suggest

REQUIRED: Any = object()


@dataclass(frozen=True)
class Range:
    """The numbers that a setting accepts."""

    text: str
    lowest: float = -math.inf
    highest: float = math.inf
    excluded: tuple[float, ...] = ()

    def __contains__(self, value: object) -> bool:
        return (
            isinstance(value, int | float)
            and not isinstance(value, bool)
            and self.lowest <= value <= self.highest
            and abs(value) < 1e308
            and value not in self.excluded
        )


REAL = Range("a finite number")
NONZERO = Range("a number other than 0", excluded=(0,))
POSITIVE = Range("a number above 0", 0, excluded=(0,))
NON_NEGATIVE = Range("a number of 0 or more", 0)
FRACTION = Range("a number strictly between 0 and 1", 0, 1, excluded=(0, 1))
SHARE = Range("a share from 0 up to, but not, 1", 0, 1, excluded=(1,))
PROBABILITY = Range("a number from 0 to 1", 0, 1)


def whole(lowest: int, highest: int) -> Range:
    return Range(f"a whole number from {lowest:,} to {highest:,}", lowest, highest)


class Section:
    """One mapping of a study or a fit.

    A reader that meets a bad value records the problem and returns a stand-in, so that reading
    goes on. Check `ok` before computing anything from what was read.
    """

    def __init__(self, raw: Any, path: str = "", problems: list[str] | None = None) -> None:
        self.path = path
        self.problems = [] if problems is None else problems
        self._known: dict[str, None] = {}
        self._problems_before = len(self.problems)
        self.raw: Mapping[str, Any] = raw if isinstance(raw, Mapping) else {}
        if raw is not None and not isinstance(raw, Mapping):
            self.refuse("", f"must be a mapping of keys to values, not {raw!r}.")

    @property
    def ok(self) -> bool:
        return len(self.problems) == self._problems_before

    def refuse(self, key: str, reason: str) -> None:
        self.problems.append(f"{self._locate(key)}: {reason}")

    def raise_problems(self) -> None:
        if self.problems:
            raise InputError(*dict.fromkeys(self.problems))

    def allow(self, *keys: str) -> None:
        self._known.update(dict.fromkeys(keys))

    def has(self, key: str) -> bool:
        self.allow(key)
        return self.raw.get(key) is not None

    def get(self, key: str, default: Any = None) -> Any:
        return self.raw[key] if self.has(key) else default

    def section(self, key: str, shorthand: str = "") -> "Section":
        """A nested mapping. With `shorthand`, a bare name stands for `{shorthand: name}`."""
        raw = self.get(key)
        if shorthand and isinstance(raw, str):
            raw = {shorthand: raw}
        return Section(raw, self._locate(key), self.problems)

    def number(self, key: str, accepted: Range, default: Any = REQUIRED) -> float:
        value = self._read(key, default, accepted.text, lambda v: v in accepted, math.nan)
        return default if value is None else float(value)

    def integer(self, key: str, accepted: Range, default: Any = REQUIRED) -> int:
        def valid(value: Any) -> bool:
            return value in accepted and value == int(value)

        value = self._read(key, default, accepted.text, valid, accepted.lowest)
        return default if value is None else int(value)

    def numbers(self, key: str, accepted: Range, integers: bool = False) -> tuple[Any, ...]:
        def valid(values: Any) -> bool:
            return (
                isinstance(values, list)
                and len(values) > 0
                and all(v in accepted and (not integers or v == int(v)) for v in values)
            )

        values = self._read(key, REQUIRED, f"a list, each entry {accepted.text}", valid, ())
        return tuple(map(int if integers else float, values))

    def flag(self, key: str, default: bool = False) -> bool:
        return self._read(key, default, "true or false", lambda v: isinstance(v, bool), default)

    def text(self, key: str, default: Any = REQUIRED) -> str:
        def valid(value: Any) -> bool:
            return isinstance(value, str | int | float) and value != ""

        value = self._read(key, default, "some text", valid, "")
        return default if value is None else str(value)

    def names(self, key: str, default: Collection[str] = ()) -> tuple[str, ...]:
        """A list of names, or one name alone."""
        values = self.get(key, list(default))
        values = [values] if isinstance(values, str) else values
        if isinstance(values, list) and all(isinstance(value, str) for value in values):
            return tuple(dict.fromkeys(values))
        self.refuse(key, f"must be a list of names, not {values!r}.")
        return ()

    def choice(self, key: str, accepted: Collection[str], default: Any = REQUIRED) -> str:
        """One of the accepted names, or "" after a problem."""
        if not self.has(key) and default is not REQUIRED:
            return default
        value = self.get(key)
        if isinstance(value, str) and value in accepted:
            return value
        cause = "is missing." if value is None else f"unknown name {value!r}."
        self.refuse(key, f"{cause} {suggest(value or '', accepted)}")
        return ""

    def one_of(self, *keys: str) -> str:
        """Which of several alternative keys is given, or "" after a problem."""
        given = [key for key in keys if self.has(key)]
        if len(given) == 1:
            return given[0]
        self.refuse("", f"needs exactly one of {' and '.join(keys)}.")
        return ""

    def remaining(self) -> dict[str, Any]:
        return {key: value for key, value in self.raw.items() if key not in self._known}

    def finish(self) -> None:
        """Refuse the keys that no reader asked for."""
        for key in self.remaining():
            self.refuse(str(key), f"unknown key. {suggest(key, self._known)}")

    def _locate(self, key: str) -> str:
        return ".".join(filter(None, [self.path, key]))

    def _read(self, key: str, default: Any, expected: str, valid: Any, stand_in: Any) -> Any:
        if not self.has(key):
            if default is not REQUIRED:
                return default
            self.refuse(key, f"is missing. Give {expected}.")
        elif valid(self.raw[key]):
            return self.raw[key]
        else:
            self.refuse(key, f"must be {expected}, not {self.raw[key]!r}.")
        return stand_in
