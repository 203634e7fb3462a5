"""Quadrature rules, and the checks that tell whether one has resolved its integrand."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy.fft import next_fast_len

from burrsim.numerics.arrays import Array, pick

# Nodes stay within e^±300, so that their squares are still doubles.
FARTHEST_NODE = 300.0


def uniform_nodes(lower: Array, upper: Array, count: int) -> Array:
    """Evenly spaced nodes along a new first axis."""
    return lower + np.multiply.outer(np.linspace(0, 1, count), upper - lower)


def gauss_nodes(edges: Array, order: int) -> tuple[Array, Array]:
    """Nodes and weights of a Gauss-Legendre rule on each panel between edges (the first axis)."""
    nodes, weights = (v.reshape(-1, *[1] * (edges.ndim - 1)) for v in _legendre(order))
    middle, half = (edges[1:, None] + edges[:-1, None]) / 2, np.diff(edges, axis=0)[:, None] / 2
    shape = (-1, *edges.shape[1:])
    return (middle + half * nodes).reshape(shape), (half * weights).reshape(shape)


@cache
def _legendre(order: int) -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(order)


def enclose(
    log_density: Callable[[Array], Array], lower: Any, upper: Any, depth: float
) -> tuple[Array, Array]:
    """The range in which a log-density stays within `depth` of its peak, from a guess at it.

    A coarse grid is widened where the density is still high at its end, and narrowed to what is
    high, until it fits. No derivative is needed, and a second mode inside it is kept.
    """
    count = 12
    settled = np.zeros(np.shape(lower), dtype=bool)
    for _ in range(16):
        nodes = uniform_nodes(lower, upper, count)
        values = without_nan(log_density(nodes))
        # On this scale the flanks of a bell are straight, and can be interpolated.
        drop = np.sqrt((values.max(axis=0) - values) / depth) - 1
        high = drop < 0
        first, last = high.argmax(axis=0), count - 1 - high[::-1].argmax(axis=0)
        width = upper - lower
        open_below = high[0] & (lower > -FARTHEST_NODE)
        open_above = high[-1] & (upper < FARTHEST_NODE)
        fits = (last - first >= 4) & ~open_below & ~open_above
        below = _crossing(nodes, drop, first, np.maximum(first - 1, 0), fits)
        above = _crossing(nodes, drop, last, np.minimum(last + 1, count - 1), fits)
        settled |= ~high.any(axis=0)
        lower = np.where(settled, lower, np.where(open_below, lower - width, below))
        upper = np.where(settled, upper, np.where(open_above, upper + width, above))
        lower, upper = np.maximum(lower, -FARTHEST_NODE), np.minimum(upper, FARTHEST_NODE)
        settled |= fits
        if settled.all():
            break
    return lower, upper


def _crossing(nodes: Array, drop: Array, inside: Array, outside: Array, refine: Array) -> Array:
    """Where `drop` passes zero between two nodes, erring outward."""
    near, far = pick(drop, inside), pick(drop, outside)
    share = np.where(refine & (outside != inside), near / (near - far) + 0.15, 1)
    # A fall steeper than any bell that fits is a cliff, which may be anywhere between the nodes.
    share = np.where(far - near < 0.6, np.minimum(share, 1), 1)
    return pick(nodes, inside) + share * (pick(nodes, outside) - pick(nodes, inside))


def without_nan(log_values: Array) -> Array:
    """Far out in a tail a formula may end in NaN, where its true value is negligible."""
    return np.fmax(log_values, -np.inf)


def ripple(terms: Array) -> Array:
    """How much of a trapezoid sum (first axis) varies with a period of three nodes.

    The rule's error is the same measure at a period of one node. For a smooth integrand that is
    about the cube of this one or less, relative to the sum.
    """
    a, b, c = (terms[offset::3].sum(axis=0) for offset in range(3))
    return np.sqrt(((a - b) ** 2 + (b - c) ** 2 + (c - a) ** 2) / 2)


def steepness_errors(terms: Array) -> Array:
    """What each inner node of a trapezoid sum (first axis) may add to its error.

    A bell whose logarithm bends by κ from node to node has an error of exp(-2π²/κ). Taken locally,
    that also sees a cliff far out in a tail, whose ripple is lost in that of the bulk.
    """
    bend = np.abs(np.log(terms[2:] / terms[1:-1] * (terms[:-2] / terms[1:-1])))
    return np.fmax(terms[1:-1] * np.exp(-2 * np.pi**2 / bend), 0)


class Tabulated:
    """Distributions known by their masses at evenly spaced nodes (the first axis).

    The masses are interpolated and integrated by Fourier series, which is as accurate between the
    nodes as the trapezoid rule is at them. Positions are counted in nodes from the first.
    """

    _FINER = 4
    _STENCIL = np.arange(-2, 4)[:, None]
    _DIVISORS = 1 / np.array([-120, 24, -12, 12, -24, 120])[:, None]  # of Lagrange's polynomials

    def __init__(self, masses: Array) -> None:
        count = next_fast_len(len(masses), real=True)
        spectrum = np.fft.rfft(np.ascontiguousarray(masses.reshape(len(masses), -1).T), count)
        spectrum[:, (count + 1) // 2 :] = 0
        self.total = spectrum[:, 0].real.copy()
        length = self._FINER * count
        self._density = np.fft.irfft(spectrum * self._FINER, length)
        spectrum[:, 0] = 0
        spectrum[:, 1:] *= self._FINER * count / (2j * np.pi * np.arange(1, spectrum.shape[1]))
        self._wave = np.fft.irfft(spectrum, length)  # the cdf, less a straight line

    def at(self, which: Array, position: Array) -> tuple[Array, Array]:
        """The mass below each position, and the density there. `which` picks the distribution."""
        fine, length = position * self._FINER, self._wave.shape[1]
        cell = np.clip(fine.astype(int), 2, length - 4)
        gaps, lagrange = fine - cell - self._STENCIL, np.empty((len(self._STENCIL), len(fine)))
        lagrange[:] = self._DIVISORS
        for node, gap in enumerate(gaps):
            lagrange[:node] *= gap
            lagrange[node + 1 :] *= gap
        places = which * length + cell + self._STENCIL
        wave, density = (
            (lagrange * v.take(places)).sum(axis=0) for v in (self._wave, self._density)
        )
        return wave - self._wave[which, 0] + self.total[which] * fine / length, density
