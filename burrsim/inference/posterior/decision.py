"""The Bayes estimate under any loss, by search."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import ndtr

from burrsim.families.domains import Domain
from burrsim.inference.posterior.laws import Located
from burrsim.numerics.arrays import Array, slices
from burrsim.numerics.golden import golden_section
from burrsim.numerics.quadrature import gauss_nodes

LossFunction: TypeAlias = Callable[[Array, Array], Array]

# The posterior is read as a smooth function of a normal deviate, out to this many SDs.
_REACH = 5.5
_NODES = chebyshev.chebpts1(20)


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
    share, highest = golden_section(lambda x: -risk(_REACH * (2 * x - 1)), series.shape[1], 36)
    best, lowest = _REACH * (2 * share - 1), -highest
    settled = weighted_loss(best, ends).sum(axis=0) < 1e-3 * np.abs(lowest)
    return np.where(settled, link(best), np.nan)
