"""The Bayes estimate under any loss, by search."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import ndtr

from burrsim.families.domains import Domain
from burrsim.inference.posterior.laws import Located
from burrsim.inference.posterior.spectral import Spectrum
from burrsim.numerics.arrays import Array
from burrsim.numerics.golden import golden_section
from burrsim.numerics.quadrature import gauss_nodes

LossFunction: TypeAlias = Callable[[Array, Array], Array]

# The posterior is read as a smooth function of a normal deviate, out to this many SDs.
_REACH = 5.5
_NODES = chebyshev.chebpts1(20)


# From a coordinate in (-1, 1) to the link there, and the posterior's density in that coordinate.
Reading: TypeAlias = Callable[[Array], tuple[Array, Array]]


def least_expected_loss(loss: LossFunction, law: Located, domain: Domain) -> Array:
    """As a link. NaN where the expected loss rests on the far tails, as when it is infinite."""
    read, tolerated = (
        (law.across_window, 3e-6) if isinstance(law, Spectrum) else (_by_quantiles(law), 5e-4)
    )
    size = len(law.bulk()[0])
    ends = np.outer([-1, 1], np.ones(size))

    def weighted_loss(decision: Array, places: Array) -> Array:
        links, density = read(np.vstack([decision, places]))
        values = domain.value(links)
        return loss(values[0], values[1:]) * density[1:]

    def risk(decision: Array) -> Array:
        # A panel ends at the decision, where a loss may have a kink.
        places, weights = gauss_nodes(np.array([ends[0], decision, ends[1]]), 28)
        return (weights * weighted_loss(decision, places)).sum(axis=0)

    share, highest = golden_section(lambda x: -risk(2 * x - 1), size, 36)
    best = 2 * share - 1
    settled = np.abs(weighted_loss(best, ends)).sum(axis=0) < 10 * tolerated * np.abs(highest)
    return np.where(settled, read(best[None])[0][0], np.nan)


def _by_quantiles(law: Located) -> Reading:
    links = np.array([law.quantile(p) for p in ndtr(_REACH * _NODES)])
    series = np.einsum("ij,jb->ib", np.linalg.inv(chebyshev.chebvander(_NODES, 19)), links)
    return lambda x: (chebyshev.chebval(x, series, tensor=False), np.exp(-((_REACH * x) ** 2) / 2))
