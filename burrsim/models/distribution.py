"""One distribution of any family, with its parameters fixed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from burrsim.errors import InputError, suggest
from burrsim.families.base import LogFamily
from burrsim.families.from_formula import read_definition
from burrsim.families.tails import Tails
from burrsim.models.assembly import Assembly, Part
from burrsim.models.model import WHOLE
from burrsim.models.population import read_population
from burrsim.numerics.arrays import Array
from burrsim.numerics.order_statistics import (
    COARSE,
    FINE,
    hazard_rule,
    log_integral,
    log_order_moment,
    log_product_moment,
)
from burrsim.numerics.roots import solve_increasing
from burrsim.numerics.special import EXP_LIMIT
from burrsim.settings import Section

# Infinities are the right answers in the tails, and need no warning.
_quiet = np.errstate(all="ignore")


def distribution(family: str | Mapping[str, Any], **parameters: Any) -> "Distribution":
    """One distribution of any family.

    Parameters
    ----------
    family : str or dict
        A family's name, or its definition as under `families` in a study.
    **parameters
        Named as in a study's `model`.

    Returns
    -------
    Distribution

    Examples
    --------
    >>> import burrsim
    >>> float(burrsim.distribution("burr12", c=2, k=3).sf(1).round(6))
    0.125
    >>> round(burrsim.distribution({"survival": "exp(-lam*x^2)"}, lam=4).mean(), 6)
    0.443113
    """
    plain = {
        name: np.asarray(value).tolist()
        if isinstance(value, np.ndarray | np.generic | tuple)
        else value
        for name, value in parameters.items()
    }
    section, defined = Section({"family": family, **plain}), {}
    if isinstance(family, Mapping):
        defined["formula"] = read_definition("formula", section.section("family"))
        section.raw = {**section.raw, "family": "formula"}
    assembly = Assembly(section, [Part(WHOLE, "", [])], defined)
    section.raise_problems()
    assert assembly.model is not None
    population = read_population(section, assembly.model, assembly.sources)
    if not population.is_fixed:
        section.problems.append("A distribution needs a number for each parameter, not a prior.")
    section.finish()
    section.raise_problems()
    return Distribution(assembly.model.family, population.fixed)


@dataclass(frozen=True)
class Distribution:
    """Functions of a time or a probability take numbers or arrays. What diverges is `inf`.

    `burrsim.distribution` makes one, and a fit gives its own.

    Attributes
    ----------
    parameters : dict
        Their values, by name.

    Methods
    -------
    pdf(x), cdf(x), sf(x), logpdf(x), logcdf(x), logsf(x), hazard(x), reversed_hazard(x)
        At the times `x`.
    quantile(p), isf(p)
        The inverses of `cdf` and `sf`.
    mean(), median(), mode(), variance(), moment(order), mgf(s)
    order_moment(r, n, order), product_moment(r, s, n)
        Of the r-th and s-th smallest of n lifetimes.
    information(*names)
    sample(size, seed)

    Examples
    --------
    >>> import burrsim
    >>> life = burrsim.distribution("weibull", shape=2, scale=10)
    >>> life.hazard([5, 10]).round(6).tolist()
    [0.1, 0.2]
    """

    family: LogFamily
    parameters: Mapping[str, float]

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value!r}" for name, value in self.parameters.items())
        return f"{self.family.name}({values})"

    def logpdf(self, x: ArrayLike) -> Any:
        return self._at(x, self._log_density, -np.inf, self._log_density_at_0(), -np.inf)

    def logcdf(self, x: ArrayLike) -> Any:
        return self._at(x, self._tails.log_cdf, -np.inf, -np.inf, 0.0)

    def logsf(self, x: ArrayLike) -> Any:
        return self._at(x, self._tails.log_survival, 0.0, 0.0, -np.inf)

    @_quiet
    def pdf(self, x: ArrayLike) -> Any:
        return np.exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> Any:
        return np.exp(self.logcdf(x))

    def sf(self, x: ArrayLike) -> Any:
        return np.exp(self.logsf(x))

    @_quiet
    def hazard(self, x: ArrayLike) -> Any:
        """f / S."""
        at_0 = self._log_density_at_0()
        return np.exp(self._at(x, self._tails.log_hazard, -np.inf, at_0, np.nan))

    @_quiet
    def reversed_hazard(self, x: ArrayLike) -> Any:
        """f / F, which is NaN where F is 0."""
        return np.exp(self.logpdf(x) - self.logcdf(x))

    @_quiet
    def quantile(self, p: ArrayLike) -> Any:
        """The time by which a share p has failed."""
        return np.exp(self._tails.log_time(-np.log1p(-_probabilities(p))))[()]

    @_quiet
    def isf(self, p: ArrayLike) -> Any:
        """The time that a share p survives."""
        return np.exp(self._tails.log_time(0.0 - np.log(_probabilities(p))))[()]

    @_quiet
    def sample(self, size: int | tuple[int, ...], seed: Any = None) -> Array:
        """Independent lifetimes. `seed` is anything that `numpy.random.default_rng` accepts."""
        try:
            hazard = np.random.default_rng(seed).standard_exponential(size)
        except (TypeError, ValueError) as error:
            raise InputError(f"Cannot draw with size {size!r} and seed {seed!r}: {error}") from None
        return np.exp(self._log_time(hazard))

    def median(self) -> float:
        return float(self.quantile(0.5))

    @_quiet
    def mode(self) -> float:
        """Where the density is highest: the best of a grid of quantiles, then refined."""
        t = self._log_time(np.exp(np.linspace(-35, 3.5, 1_000)))
        heights = np.fmax(self._log_density(t), -np.inf)
        best = int(heights.argmax())
        if best == 0 or self._log_density_at_0() >= heights[best] - 1e-12:
            return float(self.quantile(0))
        if best == len(t) - 1 or t[best + 1] == t[-1]:
            return float(self.quantile(1))
        lower, upper = t[best - 1], t[best + 1]
        h = 1e-4 * (upper - lower)

        def descent(at: Array) -> Array:
            return self._log_density(at - h) - self._log_density(at + h)

        peak = solve_increasing(descent, t[best], upper - lower, lower=lower, upper=upper)
        return float(np.exp(peak))

    def mean(self) -> float:
        return self.moment(1)

    @_quiet
    def variance(self) -> float:
        first, second = (self.family.log_moment(order, self.parameters) for order in (1.0, 2.0))
        return np.inf if np.isinf(second) else float(-np.exp(second) * np.expm1(2 * first - second))

    @_quiet
    def moment(self, order: float) -> float:
        """E X^order, for any real order."""
        return float(np.exp(self.family.log_moment(_finite("order", order), self.parameters)))

    @_quiet
    def mgf(self, s: float) -> float:
        """E exp(sX)."""
        if _finite("s", s) == 0:
            return 1.0
        # A tail that is barely too heavy shows only far beyond the nodes of the integral.
        far = np.exp(2.0 ** np.arange(0, 9.5, 0.125))
        growth = self._log_time(far) - np.log(far)
        if s > 0 and np.log(s) + growth[np.isfinite(growth)][-1] > -1e-9:
            return np.inf
        hazard, log_weights = hazard_rule(1, 1, FINE, from_zero=s < 0)
        t = self._log_time(hazard)
        return float(np.exp(log_integral((s * np.exp(t) + log_weights)[t < np.inf])))

    @_quiet
    def order_moment(self, r: int, n: int, order: float = 1) -> float:
        """E X(r:n)^order, where X(r:n) is the r-th smallest of n lifetimes."""
        _check_ranks(n, r)
        return np.exp(log_order_moment(self._log_time, _finite("order", order), r, n, FINE)).item()

    @_quiet
    def product_moment(self, r: int, s: int, n: int) -> float:
        """E X(r:n) X(s:n)."""
        _check_ranks(n, r, s)
        if r == s:
            return self.order_moment(r, n, 2)
        return np.exp(log_product_moment(self._log_time, min(r, s), max(r, s), n)).item()

    @_quiet
    def information(self, *names: str) -> Array:
        """The expected Fisher information of one observation, about the named parameters.

        By default these are all, in the order of `parameters`. A mixture's last weight is left
        out, as 1 less the others, and its observation has no component label.
        """
        free = self.family.parameters
        free = free[:-1] if self.family.simplex else free
        for name in names:
            if name not in free:
                raise InputError(f"No information about '{name}'. {suggest(name, free)}")
        hazard, log_weights = hazard_rule(1, 1, COARSE / 2)
        t = self._log_time(hazard)
        counts = (hazard < 60) & np.isfinite(t)
        t, weights = t[counts], np.exp(log_weights[counts])
        scores = np.array([self._score(name, t, weights) for name in names or free])
        if not np.isfinite(scores).all():
            raise InputError(f"{self} has no Fisher information: its support has a moving edge.")
        return np.einsum("ip,jp,p->ij", scores, scores, weights)

    def _score(self, name: str, t: Array, weights: Array) -> Array:
        """The log-density's derivative, by differences that are small beside a standard error."""
        family, value = self.family, self.parameters[name]
        domain = family.domains[name]
        unit = min(value - domain.low, domain.high - value, 1.0 if domain.low < 0 else np.inf)
        balance = {}
        if name in family.simplex:
            balance = {family.simplex[-1]: self.parameters[family.simplex[-1]]}
            unit = min(value, *balance.values())

        def moved(h: float) -> Array:
            others = {other: weight - h for other, weight in balance.items()}
            return family.log_density(t, {**self.parameters, name: value + h, **others})

        def slope(h: float) -> Array:
            return (moved(h) - moved(-h)) / (2 * h)

        step = 5e-4 * min(unit, (weights * slope(1e-7 * unit) ** 2).sum() ** -0.5)
        return (4 * slope(step) - slope(2 * step)) / 3

    @_quiet
    def _at(
        self,
        x: ArrayLike,
        formula: Callable[[Array], Array],
        negative: float,
        zero: float,
        infinite: float,
    ) -> Any:
        """A formula in log x, with its values where x has no finite logarithm."""
        x = _numbers(x)
        inside = formula(np.log(np.where((x <= 0) | (x == np.inf), 1.0, x)))
        return np.select([x < 0, x == 0, x == np.inf], [negative, zero, infinite], inside)[()]

    @_quiet
    def _log_density_at_0(self) -> float:
        """The limit, from the power of x that the density follows there."""
        nearer, near = self._log_density(np.array([-0.9, -0.5]) * EXP_LIMIT)
        if nearer == -np.inf or abs(nearer - near) < 1e-10:
            return float(nearer)
        return np.inf if nearer > near else -np.inf

    @property
    def _tails(self) -> Tails:
        return Tails(self.family, self.parameters)

    def _log_density(self, t: Array) -> Array:
        return self.family.log_density(t, self.parameters)

    def _log_time(self, hazard: Array) -> Array:
        return self.family.log_time(hazard, self.parameters)


def _numbers(values: ArrayLike) -> Array:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"Expected a number or an array of numbers, not {values!r}.") from None


def _probabilities(values: ArrayLike) -> Array:
    p = _numbers(values)
    if (outside := (p < 0) | (p > 1)).any():
        raise InputError(f"A probability lies from 0 to 1, and {p[outside][0]} does not.")
    return p


def _finite(name: str, value: float) -> float:
    if not (isinstance(value, Real) and np.isfinite(value)):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def _check_ranks(n: int, *ranks: int) -> None:
    if not all(isinstance(v, Integral) for v in (n, *ranks)) or min(ranks) < 1 or max(ranks) > n:
        given = " and ".join(map(repr, ranks))
        raise InputError(f"Ranks are whole numbers from 1 to n = {n!r}, not {given}.")
