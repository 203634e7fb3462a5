"""A user's function as a loss, with its Bayes estimate found numerically."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import ndtr

from burrsim.inference.losses import Loss
from burrsim.inference.posterior.laws import Law
from burrsim.inference.targets import Scale
from burrsim.numerics.arrays import Array, slices
from burrsim.numerics.quadrature import gauss_nodes
from burrsim.plugins.calling import UserFunction
from burrsim.settings import Section

# The posterior is read as a smooth function of a normal deviate, out to this many SDs.
_REACH = 5.5
_NODES = chebyshev.chebpts1(20)
_GOLDEN = (np.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class UserLoss(Loss):
    name: str
    function: UserFunction

    @classmethod
    def read(cls, name: str, function: Callable[..., Any], section: Section) -> Loss:
        return cls(name, UserFunction.read(function, section, 2))

    @property
    def label(self) -> str:
        return "_".join([self.name, *map(str, self.function.options.values())])

    def __call__(self, estimate: Array, truth: Any) -> Array:
        return np.asarray(self.function(estimate, truth), dtype=float)

    def bayes(self, posterior: Any) -> Array:
        return posterior.apply(self, self._minimize)

    def _minimize(self, law: Law, scale: Scale) -> Array:
        scores = np.array([law.quantile(p) for p in ndtr(_REACH * _NODES)])
        series = np.einsum("ij,jb->ib", np.linalg.inv(chebyshev.chebvander(_NODES, 19)), scores)
        chunks = slices(series.shape[1], 500)
        return np.concatenate([self._search(series[:, chunk], scale) for chunk in chunks])

    def _search(self, series: Array, scale: Scale) -> Array:
        """NaN where the expected loss rests on the far tails, as it does when it is infinite."""

        def value(deviate: Array) -> Array:
            return scale.value(chebyshev.chebval(deviate / _REACH, series, tensor=False))

        def weighted_loss(decision: Array, deviates: Array) -> Array:
            return self(value(decision), value(deviates)) * np.exp(-(deviates**2) / 2)

        def risk(decision: Array) -> Array:
            # A panel ends at the decision, where a loss may have a kink.
            deviates, weights = gauss_nodes(np.array([ends[0], decision, ends[1]]), 20)
            return (weights * weighted_loss(decision, deviates)).sum(axis=0)

        ends = np.outer([-_REACH, _REACH], np.ones(series.shape[1]))
        # Golden section. `best` lies nearer to `near` than to `far`, on whichever side that is.
        near, far = ends
        best = far - _GOLDEN * (far - near)
        lowest = risk(best)
        for _ in range(36):
            trial = near + _GOLDEN * (far - near)
            better = (tried := risk(trial)) < lowest
            near, far = np.where(better, best, trial), np.where(better, far, near)
            best, lowest = np.where(better, trial, best), np.where(better, tried, lowest)
        settled = weighted_loss(best, ends).sum(axis=0) < 1e-3 * np.abs(lowest)
        return np.where(settled, value(best), np.nan)
