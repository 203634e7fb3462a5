"""A family of lifetime distributions: one formula, from which all else is derived."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from burrsim.families import numerical
from burrsim.families.domains import POSITIVE, Domain
from burrsim.families.numerical import HAZARD, ORDER, T
from burrsim.formulas.calculus import slope_or_none, solve
from burrsim.formulas.expression import ZERO, Call, Expr, Operand, constant
from burrsim.formulas.functions import (
    absolute,
    exp,
    finite_if,
    inverse_softplus,
    log,
    log1p,
    maximum,
    select,
    unconditional,
)
from burrsim.formulas.program import evaluate
from burrsim.frozen import Frozen
from burrsim.numerics.arrays import Array, Params
from burrsim.numerics.special import EXP_LIMIT

# Past this cumulative hazard, log f and log S are too large to subtract.
_FAR_TAIL = 1e4
# In microseconds. With slower quantiles, an integral is taken under the density.
_QUICK_QUANTILE = 0.3


class Edge(NamedTuple):
    """A support that starts (side 1) or ends (-1) at a parameter, raised to `power`."""

    parameter: str
    side: int
    power: int = 1


@dataclass(frozen=True)
class Limit:
    """A family that another tends to when the parameters `runaway` are all unknown.

    It shares the names of the parameters that stay finite. `ends` holds where the others go.
    """

    name: str
    family: "LogFamily"
    runaway: tuple[str, ...]
    ends: Frozen[str, float]
    edge: Edge | None = None


@dataclass(frozen=True)
class LogFamily:
    """Formulas are in t = log x, and hold within the `support`.

    `given` overrides what would be derived, by the name of the property: `density`, `cdf`,
    `hazard`, `time`, `moment` or `entropy`. With a `moment` it may hold `share_of_mean`, which is
    log E(X; X > x) / E X.
    """

    name: str
    domains: Frozen[str, Domain]
    survival_function: Expr
    given: Frozen[str, Expr] = field(default_factory=Frozen)
    support: tuple[float, float] = (0.0, math.inf)
    # Parameters that are held at these values unless a study says otherwise.
    defaults: Frozen[str, float] = field(default_factory=Frozen)
    # Where failures have labels, the log density of failing with each.
    components: tuple[Expr, ...] = ()
    # Settings that stand for several parameters, and parameters that sum to 1.
    aliases: Frozen[str, tuple[str, ...]] = field(default_factory=Frozen)
    simplex: tuple[str, ...] = ()
    limits: tuple[Limit, ...] = ()
    # Whether its likelihood has one peak at most, so that one search is enough.
    is_unimodal: bool = False

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(self.domains)

    @cached_property
    def survival(self) -> Expr:
        """log S."""
        return log(self.survival_function)

    @cached_property
    def cdf(self) -> Expr:
        """log F."""
        return self.given.get("cdf") or log(1 - self.survival_function)

    @cached_property
    def hazard(self) -> Expr:
        """log (f / S)."""
        if "hazard" in self.given:
            return self.given["hazard"]
        if rise := slope_or_none(-self.survival, T.name):
            return log(rise) - T
        by_differences = log(-self.survival) + log(numerical.slope(log(-self.survival))) - T
        if "density" not in self.given:
            return by_differences
        return select(_FAR_TAIL + self.survival, self.density - self.survival, by_differences)

    @cached_property
    def density(self) -> Expr:
        """log f: the density of x, not of t. It comes from the side with the shorter formula."""
        if "density" in self.given:
            return self.given["density"]
        forms = [self.hazard + self.survival]
        if rise := slope_or_none(self.cdf, T.name):
            forms.append(log(rise) - T + self.cdf)
        # Where log S did not come apart, it cancels in a far tail that the plain slope still has.
        is_whole = getattr(self.survival, "function", None) in (log, log1p)
        if is_whole and (rise := slope_or_none(-self.survival_function, T.name)):
            forms.append(log(rise) - T)
        return min(forms, key=lambda form: len(calls_in(form)))

    @cached_property
    def time(self) -> Expr:
        """The t at which -log S reaches HAZARD."""
        if closed := self.given.get("time") or solve(-self.survival, T.name, HAZARD):
            return closed
        level = self.clipped(log(-self.survival), -math.inf, math.inf)
        return numerical.inverse(level, self.log_middle)

    def expected(
        self, of_time: Expr, in_logs: bool = False, beyond: float = 0, kinks: Sequence[Operand] = ()
    ) -> Expr:
        """Over the lifetimes `beyond` some age. `in_logs`, it takes and gives logarithms.

        `kinks` are the log times at which `of_time` is not smooth.
        """
        # Beyond any age, the cumulative hazard goes on as a fresh exponential.
        reached = self._hazards_at([math.log(beyond)])[0] if beyond else ZERO
        time = self.time.substituted({HAZARD.name: HAZARD + reached})
        breaks = [hazard - reached for hazard in self._hazards_at([*self.kinks, *kinks])]
        over_hazard = numerical.expected(of_time.substituted({T.name: time}), in_logs, breaks)
        is_quick = sum(box.function.cost for box in self.time.black_boxes) < _QUICK_QUANTILE
        if is_quick or breaks or self.support[1] < math.inf:
            return over_hazard
        quantiles = [time.substituted({HAZARD.name: hazard}) for hazard in (0.3, 0.8)]
        origin = max(beyond, self.support[0])
        return numerical.over_time(
            of_time, self.density + reached, origin, quantiles, over_hazard, in_logs
        )

    def moment(self, order: float) -> Expr:
        """log E X^order, which is infinite if that diverges."""
        if "moment" in self.given:
            return self.given["moment"].substituted({ORDER.name: order})
        return self.expected(order * T, in_logs=True)

    @cached_property
    def entropy(self) -> Expr:
        """-E log f is 1 - E log h, and the hazard keeps its digits further into the tail."""
        if "entropy" in self.given:
            return self.given["entropy"]
        if "density" in self.given and "hazard" not in self.given:
            return -self.expected(self.density)
        return 1 - self.expected(self.hazard)

    def residual_life(self, age: float) -> Expr:
        """log E(X - age | X > age)."""
        if age == 0:
            return self.moment(1)
        conditions, log_mean = unconditional(self.moment(1))
        at_age = {T.name: math.log(age)}
        log_excess = inverse_softplus(absolute(T - math.log(age)))
        relative = self.expected(log_excess, in_logs=True, beyond=age)
        if share := self.given.get("share_of_mean"):
            # A tail that only just has a mean is slow to integrate, and fits no table.
            gain = (log_mean + share - self.survival - T).substituted(at_age)
            quick = inverse_softplus(numerical.unless_cancelled(gain))
            relative = numerical.or_else(quick, relative, conditions)
        for condition in conditions:
            relative = finite_if(condition, relative)
        return relative + math.log(age)

    @cached_property
    def kinks(self) -> list[Expr]:
        """The log times at which a min, max or abs changes sides, as where a stress is stepped."""
        calls = calls_in(self.survival)
        sides = {call.args[0] - call.args[1] for call in calls if call.detail is maximum}
        sides |= {call.args[0] for call in calls if call.detail is absolute}
        times = {solve(side, T.name, ZERO) for side in sides}
        return sorted(filter(None, times), key=lambda time: time.key)

    def _hazards_at(self, log_times: Iterable[Operand]) -> list[Expr]:
        """The cumulative ones."""
        survival = self.clipped(self.survival, 0.0, -EXP_LIMIT)
        return [-survival.substituted({T.name: t}) for t in log_times]

    @property
    def log_middle(self) -> float:
        """A log time within the support."""
        low, high = self.support
        return math.log((low + high) / 2 if high < math.inf else 2 * low or 1)

    def clipped(self, formula: Expr, before: float, after: float) -> Expr:
        """A formula that holds beyond the support too."""
        low, high = self.support
        if low > 0:
            formula = select(T - np.nextafter(math.log(low), math.inf), formula, before)
        if high < math.inf:
            formula = select(np.nextafter(math.log(high), -math.inf) - T, formula, after)
        return formula

    def substituted(
        self, values: Mapping[str, Operand], domains: Mapping[str, Domain]
    ) -> "LogFamily":
        """With each of these parameters replaced by a formula in those of `domains`, or in time."""
        moves = any(T.name in getattr(value, "symbols", ()) for value in values.values())
        given = {} if moves else {k: v.substituted(values) for k, v in self.given.items()}
        return replace(
            self,
            domains=Frozen(domains),
            survival_function=self.survival_function.substituted(values),
            given=Frozen(given),
            defaults=Frozen(),
            components=tuple(component.substituted(values) for component in self.components),
            limits=(),
            is_unimodal=self.is_unimodal and not moves,
        )

    def scaled(self) -> "LogFamily":
        """With a further parameter `scale`, in plain sight of whatever looks for one."""
        log_scale = log(POSITIVE.symbol("scale"))
        inward, shifts = {T.name: T - log_scale}, {"density": -log_scale, "time": log_scale}
        given = {k: v.substituted(inward) + shifts.get(k, 0) for k, v in self.given.items()}
        return replace(
            self,
            domains=Frozen(self.domains | {"scale": POSITIVE}),
            survival_function=self.survival_function.substituted(inward),
            given=Frozen(given),
        )

    def log_density(self, t: Any, params: Params) -> Array:
        return self._at(self.clipped(self.density, -math.inf, -math.inf), t, params)

    def log_survival(self, t: Any, params: Params) -> Array:
        return self._at(self.clipped(self.survival, 0.0, -math.inf), t, params)

    def log_cdf(self, t: Any, params: Params) -> Array:
        return self._at(self.clipped(self.cdf, -math.inf, 0.0), t, params)

    def log_hazard(self, t: Any, params: Params) -> Array:
        return self._at(self.clipped(self.hazard, -math.inf, math.nan), t, params)

    def log_components(self, t: Any, params: Params) -> Array:
        """Along a new first axis."""
        return np.array(np.broadcast_arrays(*(self._at(c, t, params) for c in self.components)))

    def log_time(self, cumulative_hazard: Any, params: Params) -> Array:
        t = evaluate(self.time, {**params, HAZARD.name: cumulative_hazard})
        if self.support == (0, math.inf):
            return t
        return np.clip(t, *(log(constant(end)).detail for end in self.support))

    def log_moment(self, order: float, params: Params) -> Array:
        return evaluate(self.moment(order), params)

    def _at(self, formula: Expr, t: Any, params: Params) -> Array:
        values = evaluate(formula, {**params, T.name: t})
        return values if T.name in formula.symbols else values + 0 * t


def calls_in(formula: Expr) -> set[Expr]:
    """The functions of time in a formula, which are what it costs."""
    return {node for node in formula.nodes() if isinstance(node, Call) and T.name in node.symbols}


def competing(name: str, causes: list[LogFamily]) -> LogFamily:
    """The first failure from independent causes, labelled by its cause."""
    survival = sum((cause.survival for cause in causes[1:]), causes[0].survival)
    hazard = log(sum((exp(cause.hazard) for cause in causes[1:]), exp(causes[0].hazard)))
    given = {"hazard": hazard, "density": hazard + survival}
    ratios = [constant_ratio(-cause.survival, -causes[0].survival, causes[0]) for cause in causes]
    if all(ratios):
        total = sum((exp(ratio) for ratio in ratios[1:] if ratio), constant(1))
        given["time"] = causes[0].time.substituted({HAZARD.name: HAZARD / total})
    return LogFamily(
        name,
        Frozen(pair for cause in causes for pair in cause.domains.items()),
        exp(survival),
        Frozen(given),
        causes[0].support,
        components=tuple(cause.hazard + survival for cause in causes),
        is_unimodal=all(cause.is_unimodal for cause in causes),
    )


def constant_ratio(top: Expr, bottom: Expr, family: LogFamily) -> Expr | None:
    """log (top / bottom), if that is the same at all times, as for proportional hazards."""
    ratio = log(top) - log(bottom)
    is_constant = slope_or_none(ratio, T.name) is constant(0)
    return ratio.substituted({T.name: family.log_middle}) if is_constant else None
