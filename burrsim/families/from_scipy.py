"""Continuous `scipy.stats` distributions as families, with `loc` held at 0."""

from typing import Any

from scipy import stats

from burrsim.families.base import Family
from burrsim.numerics.arrays import Array


class ScipyFamily(Family):
    def __init__(self, name: str) -> None:
        self.name = f"scipy.{name}"
        self._distribution = getattr(stats, name)
        shapes = (self._distribution.shapes or "").replace(",", " ").split()
        self.parameters = (*shapes, "scale")
        # SciPy has no public account of a shape's domain.
        self.real_parameters = tuple(
            shape.name for shape in self._distribution._shape_info() if shape.domain[0] < 0
        )

    def logpdf(self, x: Array, **params: Any) -> Array:
        return self._distribution.logpdf(x, **params)

    def logsf(self, x: Array, **params: Any) -> Array:
        return self._distribution.logsf(x, **params)

    def logcdf(self, x: Array, **params: Any) -> Array:
        return self._distribution.logcdf(x, **params)

    def quantile(self, p: Array, **params: Any) -> Array:
        return self._distribution.ppf(p, **params)


def lifetime_distributions() -> list[str]:
    """Those whose support can lie on the positive line. Some depend on their shapes for it."""
    return [
        name
        for name, value in vars(stats).items()
        if isinstance(value, stats.rv_continuous)
        and (value.a >= 0 or type(value)._get_support is not stats.rv_continuous._get_support)
    ]
