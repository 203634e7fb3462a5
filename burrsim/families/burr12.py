"""Burr XII: S(x) = (1 + (x / scale)^c)^-k."""

from types import MappingProxyType
from typing import Any

import numpy as np
from scipy.special import betaln

from burrsim.families.base import PowerFamily
from burrsim.numerics.arrays import Array, Params
from burrsim.numerics.special import inverse_softplus, log_exponential_cdf, log_softplus, softplus


class Burr12(PowerFamily):
    name = "burr12"
    parameters = ("c", "k", "scale")
    defaults = MappingProxyType({"scale": 1.0})
    rate = "k"
    powers_survival = True

    def exposure(self, t: Any, params: Params) -> Array:
        return softplus(_log_power(t, params))

    def log_exposure(self, t: Any, params: Params) -> Array:
        return log_softplus(_log_power(t, params))

    def log_time_exposed(self, exposure: Any, params: Params) -> Array:
        return inverse_softplus(exposure) / params["c"] + np.log(params["scale"])

    def log_survival(self, t: Any, params: Params) -> Array:
        return -params["k"] * self.exposure(t, params)

    def log_cdf(self, t: Any, params: Params) -> Array:
        return log_exponential_cdf(np.log(params["k"]) + self.log_exposure(t, params))

    def log_hazard(self, t: Any, params: Params) -> Array:
        return np.log(params["c"] * params["k"]) - t - softplus(-_log_power(t, params))

    def log_density(self, t: Any, params: Params) -> Array:
        # The hazard and the survival share one exponential.
        z = _log_power(t, params)
        shared = np.log1p(np.exp(-np.abs(z)))
        log_hazard = np.log(params["c"] * params["k"]) - t + np.minimum(z, 0) - shared
        return log_hazard - params["k"] * (np.maximum(z, 0) + shared)

    def log_time(self, cumulative_hazard: Any, params: Params) -> Array:
        return self.log_time_exposed(cumulative_hazard / params["k"], params)

    def log_moment(self, order: float, params: Params) -> Array:
        """E X^j = scale^j k B(k - j/c, 1 + j/c), for -c < j < ck."""
        k, ratio = params["k"], order / params["c"]
        finite = order * np.log(params["scale"]) + np.log(k) + betaln(k - ratio, 1 + ratio)
        return np.where((ratio > -1) & (ratio < k), finite, np.inf)

    def guess(self, centre: Array, spread: Array) -> Params:
        return {"c": 1.5 / spread, "scale": np.exp(centre)}


def _log_power(t: Any, params: Params) -> Array:
    """log (x / scale)^c. The power itself overflows on real fits."""
    return params["c"] * (t - np.log(params["scale"]))
