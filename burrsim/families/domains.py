"""The values that a parameter or a target can take, and maps onto them from the real line."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from burrsim.formulas import functions as f
from burrsim.formulas.calculus import derivative
from burrsim.formulas.expression import FROM_ZERO, Expr, Span, Symbol, symbol
from burrsim.formulas.program import evaluate
from burrsim.numerics.arrays import Array
from burrsim.settings import Range, Section

_Z = symbol("z")


@dataclass(frozen=True)
class Domain:
    """An interval, with its finite ends if `closed`. A value's image on the line is its link."""

    low: float
    high: float
    closed: bool = False

    @property
    def span(self) -> Span:
        """For a closed one, a little wider at 0, which then rules out taking logarithms."""
        margin = FROM_ZERO * self.closed
        return self.low or margin, self.high or -margin

    @property
    def open(self) -> "Domain":
        return Domain(self.low, self.high) if self.closed else self

    @property
    def accepted(self) -> Range:
        low, high = self.low, self.high
        if self.closed:
            return Range(f"a number from {low:g} to {high:g}", low, high)
        text = "a finite number" if self == REAL else f"a number above {low:g}"
        return Range(text + f" and below {high:g}" * (high < math.inf), low, high, (low, high))

    def holds(self, values: Array) -> Array:
        is_on_bound = self.closed & np.isfinite(values) & np.isin(values, (self.low, self.high))
        return ((self.low < values) & (values < self.high)) | is_on_bound

    def symbol(self, name: str) -> Symbol:
        return symbol(name, self.span)

    def within(self, low: float, high: float) -> "Domain":
        if low <= self.low and high >= self.high:
            return self
        low, high = max(low, self.low), min(high, self.high)
        return Domain(low, high, closed=(low, high) != (0, math.inf))

    def from_link(self, z: Expr) -> Expr:
        """Increasing. For a probability the link is linear in the log of any hazard rate."""
        low, high = self.low, self.high
        if self == PROBABILITY:
            return f.exp(-f.exp(-z))
        if math.isinf(high - low):
            return z if self == REAL else low + f.exp(z) if high == math.inf else high - f.exp(-z)
        return low + (high - low) * f.exp(-f.softplus(self._offset - z))

    def to_link(self, value: Expr) -> Expr:
        if self == PROBABILITY:
            return -f.log(-f.log(value))
        if self == REAL:
            return value
        if self.high == math.inf:
            return f.log(value - self.low)
        below = f.log(value - self.low) + self._offset if self.low > -math.inf else 0.0
        return below - f.log(self.high - value)

    def from_fold(self, u: Expr) -> Expr:
        """A map that turns back at each closed end, so that a maximum there is a smooth one."""
        if math.isfinite(self.high - self.low):
            return self.low + (self.high - self.low) * f.sin(u) ** 2
        distance = f.expm1(u) ** 2 / f.exp(u)
        return self.low + distance if self.high == math.inf else self.high - distance

    def to_fold(self, value: Expr) -> Expr:
        if math.isfinite(self.high - self.low):
            return f.atan(f.exp((self.to_link(value) - self._offset) / 2))
        distance = value - self.low if self.high == math.inf else self.high - value
        return f.log1p(distance / 2 + f.exp(f.log(distance + distance**2 / 4) / 2))

    def value(self, z: Any) -> Array:
        return evaluate(self._formulas[0], {"z": z})

    def link(self, value: Any) -> Array:
        """Infinite at and beyond the ends."""
        return evaluate(self._formulas[1], {"z": np.clip(value, self.low, self.high)})

    def log_slope(self, z: Any) -> Any:
        """Of `value`."""
        return evaluate(self._formulas[2], {"z": z})

    @property
    def _offset(self) -> float:
        """Between wide positive bounds, a link of 0 stays near 1, as it does without them."""
        return math.log(max(self.high - self.low, 1)) if self.low >= 0 else 0.0

    @cached_property
    def _formulas(self) -> tuple[Expr, Expr, Expr]:
        value = self.from_link(_Z)
        return value, self.to_link(_Z), f.log(derivative(value, "z"))


POSITIVE, REAL, PROBABILITY = Domain(0, math.inf), Domain(-math.inf, math.inf), Domain(0, 1)


def read_interval(section: Section, key: str, lowest: float = -math.inf) -> tuple[float, float]:
    """`[low, high]`, in which null or inf is no bound."""
    raw = section.get(key)
    if isinstance(raw, list | tuple) and len(raw) == 2:
        low, high = (_end(end, side * math.inf) for end, side in zip(raw, (-1, 1), strict=True))
        if lowest <= low < high:
            return low, high
    floor = f"{lowest:g} <= " * (lowest > -math.inf)
    section.refuse(key, f"must be [low, high], two numbers with {floor}low < high, not {raw!r}.")
    return max(lowest, 0), math.inf


def _end(raw: Any, absent: float) -> float:
    try:
        return absent if raw is None else float(str(raw).replace(".inf", "inf"))
    except ValueError:
        return math.nan


def read_bounds(section: Section) -> dict[str, Domain]:
    """`bounds`: by parameter, `[low, high]`, `real` or `positive`."""
    bounds, named, domains = section.section("bounds"), {"real": REAL, "positive": POSITIVE}, {}
    for name in filter(bounds.has, bounds.raw):
        if isinstance(bounds.get(name), str):
            domains[name] = named.get(bounds.choice(name, named), REAL)
        else:
            low, high = read_interval(bounds, name)
            domains[name] = Domain(low, high, closed=math.isfinite(low) or math.isfinite(high))
    return domains
