"""A finite mixture of Burr XII components that share c: S(x) = Σ p_j (1 + x^c)^-k_j."""

from typing import Any

import numpy as np

from burrsim.families.base import LogFamily
from burrsim.families.burr12 import Burr12
from burrsim.numerics.arrays import Array, Params
from burrsim.numerics.special import inverse_softplus, log_sum_exp, softplus

MAX_COMPONENTS = 100


class Burr12Mixture(LogFamily):
    name = "burr12_mixture"

    def __init__(self, components: int = 2) -> None:
        self.components = components
        self.rates = tuple(f"k{j + 1}" for j in range(components))
        self.weights = tuple(f"p{j + 1}" for j in range(components))
        self.parameters = ("c", *self.rates, *self.weights)

    def exposure(self, t: Any, params: Params) -> Array:
        """log(1 + x^c), which is exponential with rate k_j in component j."""
        return softplus(params["c"] * t)

    def log_time_exposed(self, exposure: Any, params: Params) -> Array:
        return inverse_softplus(exposure) / params["c"]

    def log_joint_densities(self, t: Any, params: Params) -> Array:
        """log p_j f_j(x), with components along a new first axis."""
        return self._by_component(Burr12().log_density, t, params)

    def log_density(self, t: Any, params: Params) -> Array:
        return log_sum_exp(self.log_joint_densities(t, params))

    def log_survival(self, t: Any, params: Params) -> Array:
        y = self.exposure(t, params)
        cdf = -sum(p * np.expm1(-k * y) for k, p in self._pairs(params))
        tail = log_sum_exp(self._by_component(Burr12().log_survival, t, params))
        return np.where(cdf < 0.5, np.log1p(-cdf), tail)

    def log_cdf(self, t: Any, params: Params) -> Array:
        early = log_sum_exp(self._by_component(Burr12().log_cdf, t, params))
        return np.where(early < -1, early, super().log_cdf(t, params))

    def log_moment(self, order: float, params: Params) -> Array:
        return log_sum_exp(self._by_component(Burr12().log_moment, order, params))

    def log_time(self, cumulative_hazard: Any, params: Params) -> Array:
        # -log S is concave in the exposure, so Newton's steps rise to the root from below.
        pairs = self._pairs(params)
        slowest = np.min(np.broadcast_arrays(*(k for k, _ in pairs)), axis=0)
        y = cumulative_hazard / sum(k * p for k, p in pairs)
        moving = np.isfinite(y)
        for _ in range(100):
            losses = [p * np.expm1((slowest - k) * y) for k, p in pairs]
            lost = sum(losses)
            hazard = sum(k * (p + loss) for (k, p), loss in zip(pairs, losses, strict=True))
            step = (cumulative_hazard - slowest * y + np.log1p(lost)) * (1 + lost) / hazard
            y = np.where(moving, y + step, y)
            moving = moving & (step > 1e-9 * y)
            if not moving.any():
                break
        return self.log_time_exposed(y, params)

    def from_free(self, names: tuple[str, ...], free: Array) -> dict[str, Array]:
        """Log rates, then the log odds of each weight against the last."""
        odds = [*free[self.components :], np.zeros_like(free[0])]
        weights = np.exp(odds - log_sum_exp(np.array(odds)))
        return dict(zip(names, [*np.exp(free[: self.components]), *weights], strict=True))

    def to_free(self, names: tuple[str, ...], params: Params) -> list[Any]:
        *weights, last = (params[name] for name in self.weights)
        return [np.log(params[name]) for name in self.rates] + [np.log(p / last) for p in weights]

    def jacobian(self, names: tuple[str, ...], params: Params) -> Array:
        jacobian = super().jacobian(names, params)
        weights = np.array([params[name] for name in self.weights])
        jacobian[self.components :, self.components :] -= weights[:, None] * weights
        return jacobian[:, :-1]

    def _pairs(self, params: Params) -> list[tuple[Any, Any]]:
        return [(params[k], params[p]) for k, p in zip(self.rates, self.weights, strict=True)]

    def _by_component(self, formula: Any, argument: Any, params: Params) -> Array:
        terms = [
            np.log(p) + formula(argument, {"c": params["c"], "k": k, "scale": 1.0})
            for k, p in self._pairs(params)
        ]
        return np.array(np.broadcast_arrays(*terms))
