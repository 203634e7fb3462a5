"""Continuous `scipy.stats` distributions as families, with `loc` held at 0."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import stats

from burrsim.families.base import LogFamily
from burrsim.families.domains import POSITIVE, REAL
from burrsim.families.from_functions import from_functions
from burrsim.families.tails import FAR_TAIL, log_tail
from burrsim.numerics.arrays import Array


@cache
def scipy_family(name: str) -> LogFamily:
    # SciPy has no public account of a shape's domain.
    shapes = getattr(stats, name)._shape_info()
    domains = {shape.name: REAL if shape.domain[0] < 0 else POSITIVE for shape in shapes}
    methods = {"logpdf": "logpdf", "logcdf": "logcdf", "quantile": "ppf"}
    functions = {key: _Method(name, method) for key, method in methods.items()}
    functions["logsf"] = _LogSurvival(name, "logsf")
    # A far quantile is a root of a tail that is itself integrated.
    return from_functions(f"scipy.{name}", domains, functions, quantile_cost=4.0).scaled()


def lifetime_distributions() -> list[str]:
    """Those whose support can lie on the positive line. Some depend on their shapes for it."""
    return [
        name
        for name, value in vars(stats).items()
        if isinstance(value, stats.rv_continuous)
        and (value.a >= 0 or type(value)._get_support is not stats.rv_continuous._get_support)
    ]


@dataclass(frozen=True)
class _Method:
    distribution: str
    method: str

    def __call__(self, x: Any, **params: Any) -> Array:
        return getattr(getattr(stats, self.distribution), self.method)(x, **params)


class _LogSurvival(_Method):
    """Many of SciPy's are 1 - cdf in disguise, so a far tail is integrated from the density."""

    def __call__(self, x: Any, **params: Any) -> Array:
        result = np.array(super().__call__(x, **params))
        # Below this range a value cannot have come from 1 - cdf, unless it has underflowed.
        doubtful = ((result < -FAR_TAIL) & (result > -40)) | np.isneginf(result)
        if not doubtful.any():
            return result
        t, *columns = (v[doubtful] for v in np.broadcast_arrays(np.log(x), *params.values()))
        logpdf = _Method(self.distribution, "logpdf")

        def log_density(at: Array, index: Any) -> Array:
            theirs = {name: column[index] for name, column in zip(params, columns, strict=True)}
            return logpdf(np.exp(at), **theirs) + at

        # A tail that ends, or that falls too steeply to be resolved, keeps SciPy's value.
        ends = getattr(stats, self.distribution).support(**dict(zip(params, columns, strict=True)))
        integrals = log_tail(log_density, t, 1)
        is_usable = np.isfinite(integrals) & (ends[1] == np.inf)
        result[doubtful] = np.where(is_usable, integrals, result[doubtful])
        return result
