"""The Bayes estimate under any loss, by search."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import ndtr

from burrsim.families.domains import Domain
from burrsim.inference.posterior.laws import Located
from burrsim.numerics.arrays import Array, slices
from burrsim.numerics.quadrature import gauss_nodes

LossFunction: TypeAlias = Callable[[Array, Array], Array]

# The posterior is read as a smooth function of a normal deviate, out to this many SDs.
_REACH = 5.5
_NODES = chebyshev.chebpts1(20)
_GOLDEN = (np.sqrt(5) - 1) / 2


def least_expected_loss(loss: LossFunction, law: Located, domain: Domain) -> Array:
    """As a link."""
    links = np.array([law.quantile(p) for p in ndtr(_REACH * _NODES)])
    series = np.einsum("ij,jb->ib", np.linalg.inv(chebyshev.chebvander(_NODES, 19)), links)
    chunks = slices(series.shape[1], 500)
    return np.concatenate([_search(loss, series[:, chunk], domain) for chunk in chunks])


def _search(loss: LossFunction, series: Array, domain: Domain) -> Array:
    """NaN where the expected loss rests on the far tails, as it does when it is infinite."""

    def link(deviate: Array) -> Array:
        return chebyshev.chebval(deviate / _REACH, series, tensor=False)

    def weighted_loss(decision: Array, deviates: Array) -> Array:
        return loss(domain.value(link(decision)), domain.value(link(deviates))) * np.exp(
            -(deviates**2) / 2
        )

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
    return np.where(settled, link(best), np.nan)
