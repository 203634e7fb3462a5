"""What a family of lifetime distributions provides."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from burrsim.numerics.arrays import Array, Params, slices, take_params
from burrsim.numerics.quadrature import without_nan
from burrsim.numerics.special import EXP_LIMIT, log_complement, log_sum_exp


class LogFamily(ABC):
    """A family as burrsim computes with it: in logarithms, as a function of t = log x."""

    name: str
    parameters: tuple[str, ...]
    # Parameters that are held at these values unless a study says otherwise.
    defaults: Mapping[str, float] = MappingProxyType({})
    # Parameters that may be zero or negative.
    real_parameters: tuple[str, ...] = ()

    @abstractmethod
    def log_density(self, t: Any, params: Params) -> Array:
        """log f(x): the density of x, not of t."""

    @abstractmethod
    def log_survival(self, t: Any, params: Params) -> Array:
        """log S(x)."""

    @abstractmethod
    def log_time(self, cumulative_hazard: Any, params: Params) -> Array:
        """The t at which -log S reaches the given value."""

    def log_cdf(self, t: Any, params: Params) -> Array:
        return log_complement(self.log_survival(t, params))

    def log_hazard(self, t: Any, params: Params) -> Array:
        return self.log_density(t, params) - self.log_survival(t, params)

    def log_moment(self, order: float, params: Params) -> Array:
        """log E X^order, infinite if the integrand has not died away where doubles end."""
        values = np.broadcast_arrays(*params.values())
        flat = {name: value.ravel() for name, value in zip(params, values, strict=True)}
        chunks = slices(values[0].size, 200)
        moments = [self._integrate_moment(order, take_params(flat, chunk)) for chunk in chunks]
        return np.concatenate([[], *moments]).reshape(values[0].shape)

    def _integrate_moment(self, order: float, params: Params) -> Array:
        first, median, third = (self.log_time(-np.log(s), params) for s in (0.75, 0.5, 0.25))
        steps = np.linspace(-7, 7, 225)[:, None]
        t = median + (third - first) * np.sinh(steps)
        log_width = np.log((third - first) * np.cosh(steps) * (steps[1] - steps[0]))
        terms = without_nan((order + 1) * t + self.log_density(t, params) + log_width)
        terms = np.where(np.abs(t) < EXP_LIMIT, terms, -np.inf)
        seen = np.isfinite(terms)
        ends = seen & ((np.cumsum(seen, axis=0) == 1) | (np.cumsum(seen[::-1], axis=0)[::-1] == 1))
        rising = np.where(ends & (np.abs(steps) > 2), terms, -np.inf).max(axis=0)
        total = log_sum_exp(terms)
        return np.where(rising > total - 9, np.inf, total)

    def guess(self, centre: Array, spread: Array) -> Params:
        """Starting values, from the mean and SD of the log failure times. Any may be left out."""
        return {}

    def from_free(self, names: tuple[str, ...], free: Array) -> dict[str, Array]:
        """Parameters from the unconstrained coordinates that searches and grids use."""
        return {
            name: value if name in self.real_parameters else np.exp(value)
            for name, value in zip(names, free, strict=True)
        }

    def to_free(self, names: tuple[str, ...], params: Params) -> list[Any]:
        return [params[n] if n in self.real_parameters else np.log(params[n]) for n in names]


class Family(LogFamily):
    """The base of a family of your own: name its `parameters`, and write three formulas.

    Each formula gets the parameters by name, and must broadcast over NumPy arrays.
    """

    @abstractmethod
    def logpdf(self, x: Array, *args: Any, **kwargs: Any) -> Array:
        """The logarithm of the density."""

    @abstractmethod
    def logsf(self, x: Array, *args: Any, **kwargs: Any) -> Array:
        """The logarithm of the survival function."""

    @abstractmethod
    def quantile(self, p: Array, *args: Any, **kwargs: Any) -> Array:
        """The lifetime by which a share p has failed."""

    def log_density(self, t: Any, params: Params) -> Array:
        return self.logpdf(np.exp(t), **params)

    def log_survival(self, t: Any, params: Params) -> Array:
        return self.logsf(np.exp(t), **params)

    def log_time(self, cumulative_hazard: Any, params: Params) -> Array:
        return np.log(self.quantile(-np.expm1(-cumulative_hazard), **params))


class PowerFamily(LogFamily):
    """A family in which one parameter is a power of the survival function, or of the cdf.

    Some transform y of the lifetime is then exponential, with that parameter as its rate. With the
    other parameters known, gamma priors are conjugate and the sum of y is a sufficient statistic.
    """

    rate: str
    # True if S = exp(-rate·y), false if F = exp(-rate·y).
    powers_survival: bool

    @abstractmethod
    def exposure(self, t: Any, params: Params) -> Array:
        """The transform y."""

    @abstractmethod
    def log_time_exposed(self, exposure: Any, params: Params) -> Array:
        """The inverse of `exposure`."""
