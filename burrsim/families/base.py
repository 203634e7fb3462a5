"""What a family of lifetime distributions provides."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import partial
from types import MappingProxyType
from typing import Any

import numpy as np

from burrsim.numerics.arrays import Array, Params, slices, take_params
from burrsim.numerics.order_statistics import COARSE, log_order_moment
from burrsim.numerics.roots import solve_increasing
from burrsim.numerics.special import EXP_LIMIT, log_complement

# Past this cumulative hazard, the share that has failed is too close to 1 to keep its digits.
_FAR_TAIL = 12.0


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

    def log_probability(self, lower: Array, upper: Array, params: Params) -> Array:
        """Of a failure between two log times. The first may be -inf."""
        begun = np.isfinite(lower)
        reached = np.where(begun, self.log_survival(lower, params), 0.0)
        passed = self.log_survival(upper, params)
        result = reached + log_complement(passed - reached)
        if (underflowing := passed > -1e-290).any():
            before = np.where(begun, self.log_cdf(lower, params), -np.inf)
            by_end = self.log_cdf(upper, params)
            return np.where(underflowing, by_end + log_complement(before - by_end), result)
        return result

    def log_moment(self, order: float, params: Params) -> Array:
        """log E X^order, by quadrature unless a family knows better. Infinite if it diverges."""
        values = np.broadcast_arrays(*params.values())
        flat = {name: value.ravel() for name, value in zip(params, values, strict=True)}
        moments = np.empty(values[0].size)
        for chunk in slices(len(moments), 200):
            log_time = partial(self.log_time, params=take_params(flat, chunk))
            moments[chunk] = log_order_moment(log_time, order, 1, 1, COARSE)
        return moments.reshape(values[0].shape)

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

    def jacobian(self, names: tuple[str, ...], params: Params) -> Array:
        """The derivatives of `from_free`, of shape (parameters, coordinates, replicates)."""
        slopes = [
            np.ones_like(params[n]) if n in self.real_parameters else params[n] for n in names
        ]
        return np.eye(len(names))[:, :, None] * np.array(slopes)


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

    def logcdf(self, x: Array, *args: Any, **kwargs: Any) -> Array:
        """The logarithm of the cdf. Worth writing only for shares that underflow."""
        return log_complement(self.logsf(x, *args, **kwargs))

    def log_cdf(self, t: Any, params: Params) -> Array:
        return self.logcdf(np.exp(t), **params)

    def log_density(self, t: Any, params: Params) -> Array:
        return self.logpdf(np.exp(t), **params)

    def log_survival(self, t: Any, params: Params) -> Array:
        return self.logsf(np.exp(t), **params)

    def log_time(self, cumulative_hazard: Any, params: Params) -> Array:
        t = np.log(self.quantile(-np.expm1(-cumulative_hazard), **params))
        if not np.any(cumulative_hazard > _FAR_TAIL):
            return t
        t, hazard, *values = np.broadcast_arrays(t, cumulative_hazard, *params.values())
        t, far = t.copy(), (hazard > _FAR_TAIL) & (hazard < np.inf)
        theirs = {name: value[far] for name, value in zip(params, values, strict=True)}
        solved = self._invert_survival(hazard[far], theirs)
        t[far] = np.where(np.isnan(solved), t[far], solved)
        return t

    def _invert_survival(self, hazard: Array, params: Params) -> Array:
        """NaN where `logsf` does not reach that far with its digits intact."""

        def excess(t: Array) -> Array:
            return np.log(-self.log_survival(t, params) / hazard)

        start, before = (self.log_time(h, params) for h in (_FAR_TAIL, _FAR_TAIL / 2))
        start = np.where(excess(np.array(EXP_LIMIT)) < 0, np.nan, start)
        t = solve_increasing(excess, start, start - before, lower=start, reach=2 * EXP_LIMIT)
        return np.where(np.abs(excess(t)) < 1e-9, t, np.nan)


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
