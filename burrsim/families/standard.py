"""The other built-in families, written just as a plugin would write them."""

from types import MappingProxyType
from typing import Any

import numpy as np
from scipy import special

from burrsim.families.base import Family
from burrsim.numerics.arrays import Array, Params
from burrsim.numerics.special import (
    EXP_LIMIT,
    inverse_softplus,
    log_complement,
    log_exponential_cdf,
    log_gamma_survival,
    log_mirror,
    log_softplus,
    softplus,
)


class Weibull(Family):
    """S(x) = exp(-(x / scale)^shape)."""

    name = "weibull"
    parameters = ("shape", "scale")

    def logpdf(self, x: Array, shape: Any, scale: Any) -> Array:
        log_power = shape * (np.log(x) - np.log(scale))
        return np.log(shape) - np.log(x) + log_power - np.exp(log_power)

    def logsf(self, x: Array, shape: Any, scale: Any) -> Array:
        return -np.exp(shape * (np.log(x) - np.log(scale)))

    def logcdf(self, x: Array, shape: Any, scale: Any) -> Array:
        return log_exponential_cdf(shape * (np.log(x) - np.log(scale)))

    def quantile(self, p: Array, shape: Any, scale: Any) -> Array:
        return scale * (-np.log1p(-p)) ** (1 / shape)

    def log_hazard(self, t: Any, params: Params) -> Array:
        shape = params["shape"]
        return np.log(shape) - t + shape * (t - np.log(params["scale"]))

    def log_moment(self, order: float, params: Params) -> Array:
        argument = 1 + order / params["shape"]
        finite = order * np.log(params["scale"]) + special.gammaln(argument)
        return np.where(argument > 0, finite, np.inf)

    def guess(self, centre: Array, spread: Array) -> Params:
        return {"shape": 1 / spread, "scale": np.exp(centre + spread / 2)}


class Gamma(Family):
    """f(x) ∝ x^(shape - 1) exp(-x / scale)."""

    name = "gamma"
    parameters = ("shape", "scale")

    def logpdf(self, x: Array, shape: Any, scale: Any) -> Array:
        constant = shape * np.log(scale) + special.gammaln(shape)
        return (shape - 1) * np.log(x) - x / scale - constant

    def logsf(self, x: Array, shape: Any, scale: Any) -> Array:
        return log_gamma_survival(shape, x / scale)

    def logcdf(self, x: Array, shape: Any, scale: Any) -> Array:
        direct = super().logcdf(x, shape, scale)
        series = special.hyp1f1(1, shape + 1, np.minimum(x / scale, shape)) * x / shape
        return np.where(direct > -EXP_LIMIT, direct, self.logpdf(x, shape, scale) + np.log(series))

    def quantile(self, p: Array, shape: Any, scale: Any) -> Array:
        return scale * special.gammaincinv(shape, p)

    def log_moment(self, order: float, params: Params) -> Array:
        finite = order * np.log(params["scale"]) + np.log(special.poch(params["shape"], order))
        return np.where(params["shape"] + order > 0, finite, np.inf)

    def guess(self, centre: Array, spread: Array) -> Params:
        shape = 1 / spread**2 + 0.5 / (1 + spread)
        return {"shape": shape, "scale": np.exp(centre - special.digamma(shape))}


class ExponentiatedWeibull(Family):
    """F(x) = (1 - exp(-(lam x)^beta))^alpha."""

    name = "exponentiated_weibull"
    parameters: tuple[str, ...] = ("alpha", "beta", "lam")

    def logpdf(self, x: Array, alpha: Any, lam: Any, beta: Any = 1.0) -> Array:
        z = beta * (np.log(x) + np.log(lam))
        return np.log(alpha * beta / x) + z - np.exp(z) + (alpha - 1) * log_exponential_cdf(z)

    def logsf(self, x: Array, alpha: Any, lam: Any, beta: Any = 1.0) -> Array:
        return log_exponential_cdf(np.log(alpha) + log_mirror(beta * (np.log(x) + np.log(lam))))

    def logcdf(self, x: Array, alpha: Any, lam: Any, beta: Any = 1.0) -> Array:
        return alpha * log_exponential_cdf(beta * (np.log(x) + np.log(lam)))

    def quantile(self, p: Array, alpha: Any, lam: Any, beta: Any = 1.0) -> Array:
        return (-log_complement(np.log(p) / alpha)) ** (1 / beta) / lam

    def log_hazard(self, t: Any, params: Params) -> Array:
        # Far out the hazard is a Weibull's, while log f and log S grow too large to subtract.
        beta = params.get("beta", 1.0)
        nearer = np.minimum(t, np.log(EXP_LIMIT) / beta - np.log(params["lam"]))
        return super().log_hazard(nearer, params) + (beta - 1) * (t - nearer)

    def guess(self, centre: Array, spread: Array) -> Params:
        return {"alpha": 1.0, "beta": 1 / spread, "lam": np.exp(-centre)}


class GeneralizedExponential(ExponentiatedWeibull):
    """F(x) = (1 - exp(-lam x))^alpha."""

    name = "generalized_exponential"
    parameters = ("alpha", "lam")

    def guess(self, centre: Array, spread: Array) -> Params:
        return {"alpha": 1.2 / spread, "lam": np.exp(-centre)}


class Burr3(Family):
    """F(x) = (1 + (x / scale)^-c)^-k."""

    name = "burr3"
    parameters = ("c", "k", "scale")
    defaults = MappingProxyType({"scale": 1.0})

    def logpdf(self, x: Array, c: Any, k: Any, scale: Any) -> Array:
        z = c * (np.log(x) - np.log(scale))
        return np.log(c * k / x) - softplus(z) - k * softplus(-z)

    def logsf(self, x: Array, c: Any, k: Any, scale: Any) -> Array:
        return log_exponential_cdf(np.log(k) + log_softplus(-c * (np.log(x) - np.log(scale))))

    def logcdf(self, x: Array, c: Any, k: Any, scale: Any) -> Array:
        return -k * softplus(-c * (np.log(x) - np.log(scale)))

    def quantile(self, p: Array, c: Any, k: Any, scale: Any) -> Array:
        return scale * np.exp(-inverse_softplus(-np.log(p) / k) / c)

    def log_moment(self, order: float, params: Params) -> Array:
        k, ratio = params["k"], order / params["c"]
        finite = order * np.log(params["scale"]) + np.log(k) + special.betaln(k + ratio, 1 - ratio)
        return np.where((-k < ratio) & (ratio < 1), finite, np.inf)

    def guess(self, centre: Array, spread: Array) -> Params:
        return {"c": 1.5 / spread, "scale": np.exp(centre)}
