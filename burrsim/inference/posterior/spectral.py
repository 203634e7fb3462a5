"""A law from its characteristic function, which makes quantiles and shortest intervals cheap.

On a window that holds all its mass, a smooth density is a short Fourier series. The coefficients
are sums over the nodes like any other, and their dying away shows both that the series is long
enough and that the nodes are close enough. Where they do not, every answer is NaN.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from burrsim.families.domains import Domain
from burrsim.inference.posterior.averages import Blend
from burrsim.inference.posterior.laws import Decay, Gamma, Law, Located
from burrsim.inference.posterior.tabular import Tabular
from burrsim.numerics.arrays import Array, flat

_MOST_TERMS = 128
ROWS = 5 + _MOST_TERMS
# A wave that turns this share of a turn between two nodes is about to pass for a constant there.
_ALIASED = 0.8
# Beyond this many standard deviations the window is compressed, so that long tails fit into it.
_STRETCH = 3.0


class Spectrum(Located):
    """Of y, which is the link less `centre` in units of `width`, or that compressed by arcsinh."""

    def __init__(self, rows: Array) -> None:
        """`rows` are those of `series_of`."""
        self._rows = rows
        self._low, self._period, self._centre, self._width, compression = rows[:5].real
        self._is_compressed = bool(np.any(compression == 1))
        terms = rows[5 : 6 + np.flatnonzero((np.abs(rows[5:]) > 0).any(axis=1)).max(initial=0)]
        integrals = terms / (np.pi * np.arange(1, len(terms) + 1)[:, None])
        self._series = np.stack([integrals, 2 * terms], axis=1)
        self._constant = integrals.imag.sum(axis=0)

    def answer(
        self, functional: Callable[["Spectrum"], Array], tolerance: float, least_tail: float
    ) -> Array:
        """A link, or NaN where it lies too far in a tail or rests on the last terms of the series.

        The second happens to a mode or a shortest interval where the density is nearly level.
        """
        rows = self._rows.copy()
        count = (rows[5:] != 0).sum(axis=0)
        rows[5:] *= np.arange(len(rows) - 5)[:, None] < count - np.maximum(count // 7, 2)
        found, check = functional(self), functional(Spectrum(rows))
        cdf = np.array([self.distribution(z)[0] for z in np.atleast_2d(found)])
        agrees = (np.abs(found - check) < tolerance) & (np.minimum(cdf, 1 - cdf) > least_tail)
        agrees |= np.isinf(found) & (found == check)
        return np.where(agrees.all(axis=0), found, np.nan)

    def bulk(self) -> tuple[Array, Array]:
        return self._centre + 0 * self._constant, self._width

    def mode(self, domain: Domain) -> Array:
        """A peak in a tail may be a ripple of the series, and its absence is not to be trusted."""
        peak = super().mode(domain)
        return np.where(self.density(peak) * self._width > 1e-2, peak, np.nan)

    def across_window(self, place: Array) -> tuple[Array, Array]:
        """The link at places from -1 to 1, which may have a first axis, and a density in those."""
        share = (place + 1) / 2
        y, turn = self._low + self._period * share, np.exp(-2j * np.pi * share)
        sums = np.zeros_like(turn)
        for coefficient in self._series[::-1, 1]:
            sums += coefficient
            sums *= turn
        y = _STRETCH * np.sinh(y / _STRETCH) if self._is_compressed else y
        return self._centre + self._width * y, 1 + sums.real

    def distribution(self, z: Array) -> tuple[Array, Array]:
        y, slope = (z - self._centre) / self._width, 1 / (self._width * self._period)
        if self._is_compressed:
            y, slope = _STRETCH * np.arcsinh(y / _STRETCH), slope / np.hypot(1, y / _STRETCH)
        share = np.clip((y - self._low) / self._period, 0, 1)
        turn, sums = np.exp(-2j * np.pi * share), np.zeros(self._series.shape[1:], dtype=complex)
        for coefficients in self._series[::-1]:  # Horner's rule
            sums += coefficients
            sums *= turn
        cdf, density = share + self._constant - sums[0].imag, (1 + sums[1].real) * slope
        return cdf, density * ((share > 0) & (share < 1))


def series_of(law: Blend | Tabular, tolerance: float, on_grid: bool = True) -> Array:
    """The window, centre and width, and then the coefficients, which end below `tolerance`."""
    weight = law.weights.plain
    weight = np.where(weight > 1e-4 * tolerance, weight, 0)
    if isinstance(law, Tabular):
        y, window, centre, width = _of_points(weight, law.links, tolerance)
        factor = None
    else:
        y, window, centre, width, factor = _of_gammas(weight, law.parts, tolerance)
    share = (y - window[0]) / (window[1] - window[0])
    counting = np.flatnonzero(flat(weight).any(axis=1))
    steps = flat(_steps(share))[counting] if on_grid else None
    weight, share = flat(weight)[counting], flat(share)[counting]
    terms = _coefficients(weight, share * (weight > 0), steps, tolerance, factor)
    return np.vstack(
        [
            window[0],
            window[1] - window[0],
            centre,
            width,
            np.full_like(width, factor is None),
            terms,
        ]
    )


def _mean(weight: Array, values: Array) -> Array:
    return np.einsum("pb,pb->b", flat(weight), flat(values))


def _of_points(weight: Array, links: Array, tolerance: float) -> tuple[Array, ...]:
    """y at the nodes, its window, and the centre and width that define it."""
    is_lost = np.zeros(1, dtype=bool)
    if not np.isfinite(links.sum()):
        is_lost = _mean(weight, ~np.isfinite(links)) > 1e-2 * tolerance
        links = np.where(np.isfinite(links), links, 0)
    centre = np.where(is_lost, np.nan, _mean(weight, links))
    width = 1.25 * _mean(weight, np.abs(links := links - centre))
    y = _STRETCH * np.arcsinh(links / (_STRETCH * width))
    counted = flat(y * (weight > 0))
    return y, np.array([counted.min(axis=0) - 0.5, counted.max(axis=0) + 0.5]), centre, width


def _of_gammas(weight: Array, parts: Law, tolerance: float) -> tuple[Any, ...]:
    """The link is ±(log G - log_rate), for a standard gamma G whose shape all the nodes share.

    So each coefficient is that of the nodes' peaks, times a factor for G, which is given last.
    """
    gamma, sign = (parts.exponent, -1) if isinstance(parts, Decay) else (parts, 1)
    assert isinstance(gamma, Gamma)
    shapes = flat(gamma.shape)
    shape = np.where((shapes == shapes[0]).all(axis=0), shapes[0], np.nan)
    peaks = np.broadcast_to(sign * (np.log(shape) - gamma.log_rate), weight.shape)
    peaks = np.where(np.isfinite(peaks) | (weight > 0), peaks, 0)
    centre = _mean(weight, peaks)
    width = np.sqrt(_mean(weight, (peaks - centre) ** 2) + 1 / shape)
    # How far log G reaches below and above its peak, before it is negligible at all the nodes.
    depth = np.log(np.maximum(weight / (3e-2 * tolerance * flat(weight).max(axis=0)), 1)) / shape
    spread = np.sqrt(2 * depth)
    reach = (depth + spread / (1 + spread * 2 / 3), spread / (1 + spread / 9))[::sign]
    y = (peaks - centre) / width
    ends = flat(y * (weight > 0) - reach[0] / width), flat(y * (weight > 0) + reach[1] / width)
    window = np.array([ends[0].min(axis=0), ends[1].max(axis=0)])
    frequency = sign * 2j * np.pi / ((window[1] - window[0]) * width)
    log_gamma, log_shape = special.gammaln(shape), np.log(shape)

    def of_gamma(order: int) -> Array:
        shift = order * frequency
        return np.exp(special.loggamma(shape + shift) - log_gamma - shift * log_shape)

    return y, window, centre, width, of_gamma


def _steps(share: Array) -> Array:
    """At each node, the longest step to the next along any axis."""
    steps = np.zeros(share.shape)
    for k in (k for k in range(share.ndim - 1) if share.shape[k] > 1):
        along, longest = np.abs(np.diff(share, axis=k)).swapaxes(0, k), steps.swapaxes(0, k)
        np.maximum(longest[1:], along, out=longest[1:])
        np.maximum(longest[0], along[0], out=longest[0])
    return steps


def _coefficients(
    weight: Array,
    share: Array,
    steps: Array | None,
    tolerance: float,
    factor: Callable[[int], Array] | None,
) -> Array:
    """Each replicate's end after two small ones in a row. NaN if they never do, or hold aliases."""
    turn, size = np.empty(share.shape, dtype=complex), share.shape[1]
    np.cos(angle := 2 * np.pi * share, out=turn.real)
    np.sin(angle, out=turn.imag)
    wave, terms = weight * turn, np.zeros((_MOST_TERMS, size), dtype=complex)
    most = _MOST_TERMS if steps is None else _ALIASED / np.sqrt(_mean(weight, steps**2))
    going, (was_small, has_ended) = np.isfinite(share.sum(axis=0)), np.zeros((2, size), dtype=bool)
    # By order: how far a unit of mass that is aliased there moves the cdf.
    harm = np.zeros((_MOST_TERMS + 2, size))
    for order in range(1, _MOST_TERMS + 1):
        own = np.where(going, factor(order) if factor else 1, 0)
        terms[order - 1], harm[order] = wave.sum(axis=0) * own, np.abs(own) / (np.pi * order)
        height = np.abs(terms[order - 1])
        has_ended = has_ended | (going & was_small & (height < tolerance))
        going, was_small = going & ~has_ended & (order < most), height < 5 * tolerance
        if not going.any():
            break
        wave *= turn
    if steps is not None:
        first = np.fmin(np.ceil(_ALIASED / steps), _MOST_TERMS + 1).astype(int)
        has_ended &= _mean(weight, harm[first, np.arange(size)]) < 0.3 * tolerance
    return np.where(has_ended, terms, np.nan)
