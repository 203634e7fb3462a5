"""The Bayes estimate under any loss, by search."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import ndtr

from burrsim.families.domains import Domain
from burrsim.inference.posterior.laws import Located
from burrsim.inference.posterior.spectral import Spectrum
from burrsim.inference.posterior.tabular import Tabular
from burrsim.numerics.arrays import Array
from burrsim.numerics.golden import golden_section
from burrsim.numerics.quadrature import gauss_nodes

LossFunction: TypeAlias = Callable[[Array, Array], Array]

# The posterior is read as a smooth function of a normal deviate, out to this many SDs.
_REACH = 5.5
_NODES = chebyshev.chebpts1(20)
# Or else its density is, at so many places between these quantiles.
_DENSITIES, _FAR_TAIL = (64, 200), 1e-9


# From a coordinate in (-1, 1) to the link there, and the posterior's density in that coordinate.
Reading: TypeAlias = Callable[[Array], tuple[Array, Array]]


def least_expected_loss(loss: LossFunction, law: Located, domain: Domain) -> Array:
    """As a link. NaN where the expected loss rests on the far tails, as when it is infinite."""
    read, tolerated = _reading_of(law)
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
    law.inspect(link := read(best[None])[0][0])
    return np.where(settled, link, np.nan)


def _reading_of(law: Located) -> tuple[Reading, float]:
    """And the share of an expected loss that may lie at its ends."""
    if isinstance(law, Spectrum):
        return law.across_window, 3e-6
    return _by_density(law) if isinstance(law, Tabular) else _by_quantiles(law), 5e-4


def _by_density(law: Tabular) -> Reading:
    """For a law on a grid, whose far quantiles are mostly noise. NaN unless it adds up to 1."""
    (centre, spread), (least, most) = law.bulk(), law.extremes()
    window = np.clip([law.guess(_FAR_TAIL), law.guess(1 - _FAR_TAIL)], least, most)
    low, high = np.arcsinh((window - centre) / (3 * spread))

    def link_and_slope(place: Array) -> tuple[Array, Array]:
        y = (high + low + (high - low) * place) / 2
        return centre + 3 * spread * np.sinh(y), 1.5 * spread * (high - low) * np.cosh(y)

    series = np.full((1, len(centre)), np.nan)
    for nodes in map(chebyshev.chebpts1, _DENSITIES):
        if (left := np.isnan(series[0]) & np.isfinite(high - low)).any():
            links, slopes = link_and_slope(np.where(left, nodes[:, None], np.nan))
            longer = _series(nodes, np.array([law.density(z) for z in links]) * slopes)
            mass = chebyshev.chebval(1, chebyshev.chebint(longer, lbnd=-1))
            earlier = np.pad(series, ((0, len(nodes) - len(series)), (0, 0)))
            series = np.where(np.abs(mass - 1) < 1e-5 * law.slack, longer, earlier)
    return lambda x: (link_and_slope(x)[0], chebyshev.chebval(x, series, tensor=False))


def _series(nodes: Array, values: Array) -> Array:
    """Chebyshev's, whose polynomials are orthogonal on his nodes."""
    basis = chebyshev.chebvander(nodes, len(nodes) - 1)
    return np.einsum("ji,jb->ib", basis / (basis**2).sum(axis=0), values)


def _by_quantiles(law: Located) -> Reading:
    links = np.array([law.quantile(p) for p in ndtr(_REACH * _NODES)])
    series = _series(_NODES, links)
    return lambda x: (chebyshev.chebval(x, series, tensor=False), np.exp(-((_REACH * x) ** 2) / 2))
