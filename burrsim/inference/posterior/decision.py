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
_DENSITIES, _FAR_TAIL = 64, 1e-9


# From a coordinate in (-1, 1) to the link there, and the posterior's density in that coordinate.
Reading: TypeAlias = Callable[[Array], tuple[Array, Array]]


def least_expected_loss(loss: LossFunction, law: Located, domain: Domain) -> Array:
    """As a link. NaN where the expected loss rests on the far tails, as when it is infinite."""
    if isinstance(law, Spectrum):
        return _least(loss, law, domain, law.across_window, 3e-6)
    if not isinstance(law, Tabular):
        return _least(loss, law, domain, _by_quantiles(law), 5e-4)
    link = _least(loss, law, domain, _by_density(law), 5e-4)
    # Quantiles suit a tail of any length, but on a coarse grid the far ones are mostly noise.
    if law.slack == 1 and (left := np.isnan(link)).any():
        link = np.where(left, _least(loss, law, domain, _by_quantiles(law), 5e-4), link)
    law.inspect(link)
    return link


def _least(
    loss: LossFunction, law: Located, domain: Domain, read: Reading, tolerated: float
) -> Array:
    """That share of the expected loss may lie at the ends."""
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


def _by_density(law: Tabular) -> Reading:
    """NaN unless it adds up to 1."""
    (centre, spread), (least, most) = law.bulk(), law.extremes()
    window = np.clip([law.guess(_FAR_TAIL), law.guess(1 - _FAR_TAIL)], least, most)
    low, high = np.arcsinh((window - centre) / (3 * spread))

    def link_and_slope(place: Array) -> tuple[Array, Array]:
        y = (high + low + (high - low) * place) / 2
        return centre + 3 * spread * np.sinh(y), 1.5 * spread * (high - low) * np.cosh(y)

    links, slopes = link_and_slope((nodes := chebyshev.chebpts1(_DENSITIES))[:, None])
    series = _series(nodes, np.array([law.density(z) for z in links]) * slopes)
    mass = chebyshev.chebval(1, chebyshev.chebint(series, lbnd=-1))
    series = np.where(np.abs(mass - 1) < 1e-5 * law.slack, series, np.nan)
    return lambda x: (link_and_slope(x)[0], chebyshev.chebval(x, series, tensor=False))


def _series(nodes: Array, values: Array) -> Array:
    """Chebyshev's, whose polynomials are orthogonal on his nodes."""
    basis = chebyshev.chebvander(nodes, len(nodes) - 1)
    return np.einsum("ji,jb->ib", basis / (basis**2).sum(axis=0), values)


def _by_quantiles(law: Located) -> Reading:
    links = np.array([law.quantile(p) for p in ndtr(_REACH * _NODES)])
    series = _series(_NODES, links)
    return lambda x: (chebyshev.chebval(x, series, tensor=False), np.exp(-((_REACH * x) ** 2) / 2))
