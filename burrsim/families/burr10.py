"""Burr X: F(x) = (1 - exp(-(lam x)²))^alpha."""

from typing import Any

import numpy as np

from burrsim.families.base import PowerFamily
from burrsim.numerics.arrays import Array, Params
from burrsim.numerics.special import log_exponential_cdf, log_mirror

# In units of 1 / lam.
_LINEAR_HAZARD_FROM = 30.0


class Burr10(PowerFamily):
    name = "burr10"
    parameters = ("alpha", "lam")
    rate = "alpha"
    powers_survival = False

    def exposure(self, t: Any, params: Params) -> Array:
        return -log_exponential_cdf(_log_square(t, params))

    def log_time_exposed(self, exposure: Any, params: Params) -> Array:
        return log_mirror(np.log(exposure)) / 2 - np.log(params["lam"])

    def log_cdf(self, t: Any, params: Params) -> Array:
        return -params["alpha"] * self.exposure(t, params)

    def log_survival(self, t: Any, params: Params) -> Array:
        return log_exponential_cdf(np.log(params["alpha"]) + log_mirror(_log_square(t, params)))

    def log_density(self, t: Any, params: Params) -> Array:
        alpha, z = params["alpha"], _log_square(t, params)
        return np.log(2 * alpha) + z - t - np.exp(z) + (alpha - 1) * log_exponential_cdf(z)

    def log_hazard(self, t: Any, params: Params) -> Array:
        # Far out the hazard is linear in x, while log f and log S grow too large to subtract.
        nearer = np.minimum(t, np.log(_LINEAR_HAZARD_FROM / params["lam"]))
        return super().log_hazard(nearer, params) + t - nearer

    def log_time(self, cumulative_hazard: Any, params: Params) -> Array:
        log_exposure = log_mirror(np.log(cumulative_hazard)) - np.log(params["alpha"])
        return log_mirror(log_exposure) / 2 - np.log(params["lam"])

    def guess(self, centre: Array, spread: Array) -> Params:
        return {"alpha": 0.6 / spread, "lam": np.exp(-centre)}


def _log_square(t: Any, params: Params) -> Array:
    return 2 * (t + np.log(params["lam"]))
