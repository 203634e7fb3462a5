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
from burrsim.numerics.arrays import Array

_MOST_TERMS = 96
# Beyond this many standard deviations the window is compressed, so that long tails fit into it.
_STRETCH = 3.0


class Spectrum(Located):
    """Of y, which is the link less `centre` in units of `width`, or that compressed by arcsinh."""

    def __init__(
        self, terms: Array, window: Array, centre: Array, width: Array, is_compressed: bool
    ) -> None:
        self._terms, self._low, self._period = terms, window[0], window[1] - window[0]
        self._centre, self._width, self._is_compressed = centre, width, is_compressed
        self._orders = np.arange(1, len(terms) + 1)[:, None]
        self._integrals = terms / (np.pi * self._orders)
        self._constant = self._integrals.imag.sum(axis=0)
        self.is_sound = np.isfinite(self._constant)

    def bulk(self) -> tuple[Array, Array]:
        return np.where(self.is_sound, self._centre, np.nan), self._width

    def mode(self, domain: Domain) -> Array:
        """A peak in a tail may be a ripple of the series, and its absence is not to be trusted."""
        peak = super().mode(domain)
        return np.where(self.density(peak) * self._width > 1e-2, peak, np.nan)

    def distribution(self, z: Array) -> tuple[Array, Array]:
        y, slope = (z - self._centre) / self._width, 1 / (self._width * self._period)
        if self._is_compressed:
            y, slope = _STRETCH * np.arcsinh(y / _STRETCH), slope / np.hypot(1, y / _STRETCH)
        share = np.clip((y - self._low) / self._period, 0, 1)
        turn = np.broadcast_to(np.exp(-2j * np.pi * share), self._terms.shape)
        waves = np.cumprod(turn, axis=0)
        cdf = share + self._constant - (self._integrals * waves).sum(axis=0).imag
        density = (1 + 2 * (self._terms * waves).sum(axis=0).real) * slope
        return cdf, density * ((share > 0) & (share < 1))


def spectrum_of(law: Law, tolerance: float) -> Spectrum:
    """`tolerance` is the size at which the coefficients have died away."""
    assert isinstance(law, Blend | Tabular)
    weight = law.weights.plain.reshape(-1, law.weights.plain.shape[-1])

    def flat(values: Array) -> Array:
        return np.broadcast_to(values, law.weights.plain.shape).reshape(weight.shape)

    if isinstance(law, Tabular):
        return _of_points(weight, flat(law.links), tolerance)
    gamma, sign = (law.parts.exponent, -1) if isinstance(law.parts, Decay) else (law.parts, 1)
    assert isinstance(gamma, Gamma)
    return _of_gammas(weight, flat(gamma.shape), flat(gamma.log_rate), sign, tolerance)


def _of_points(weight: Array, links: Array, tolerance: float) -> Spectrum:
    counts = weight > 1e-4 * tolerance
    is_finite = np.isfinite(links)
    links = np.where(counts & is_finite, links, 0)
    centre = np.einsum("pb,pb->b", weight, links)
    links -= centre
    width = 1.25 * np.einsum("pb,pb->b", weight, np.abs(links))
    y = _STRETCH * np.arcsinh(links / (_STRETCH * width)) * counts
    window = np.array([y.min(axis=0) - 0.5, y.max(axis=0) + 0.5])
    is_lost = np.einsum("pb,pb->b", weight, ~is_finite) > 1e-2 * tolerance
    terms = _coefficients(weight * counts, (y - window[0]) / (window[1] - window[0]), tolerance)
    return Spectrum(np.where(is_lost, np.nan, terms), window, centre, width, True)


def _of_gammas(
    weight: Array, shape: Array, log_rate: Array, sign: int, tolerance: float
) -> Spectrum:
    """The link is ±(log G - log_rate), for a standard gamma G whose shape all the nodes share."""
    counts, shape, is_shared = weight > 1e-4 * tolerance, shape[0], (shape == shape[0]).all(axis=0)
    peaks = np.where(counts, sign * (np.log(shape) - log_rate), 0)
    centre = np.einsum("pb,pb->b", weight, peaks)
    width = np.sqrt(np.einsum("pb,pb->b", weight, (peaks - centre) ** 2) + 1 / shape)
    # How far log G reaches below and above its peak, before it is as negligible as a node.
    depth = np.maximum(np.log(weight / (1e-3 * tolerance)), 0) / shape
    spread = np.sqrt(2 * depth)
    reach = (depth + spread / (1 + spread * 2 / 3), np.log1p(depth + np.log1p(spread + depth)))[
        ::sign
    ]
    y = (peaks - centre) * counts / width
    window = np.array([(y - reach[0] / width).min(axis=0), (y + reach[1] / width).max(axis=0)])
    frequency = sign * 2 * np.pi / ((window[1] - window[0]) * width)
    log_gamma = special.gammaln(shape)

    def of_gamma(order: int) -> Array:
        shift = 1j * order * frequency
        return np.exp(special.loggamma(shape + shift) - log_gamma - shift * np.log(shape))

    terms = _coefficients(
        weight * counts, (y - window[0]) / (window[1] - window[0]), tolerance, of_gamma
    )
    return Spectrum(np.where(is_shared, terms, np.nan), window, centre, width, False)


def _coefficients(
    weight: Array, share: Array, tolerance: float, factor: Callable[[int], Any] = lambda order: 1
) -> Array:
    """Each replicate's end after two small ones in a row, and are NaN if they never do."""
    turn = np.empty(share.shape, dtype=complex)
    np.cos(angle := 2 * np.pi * share, out=turn.real)
    np.sin(angle, out=turn.imag)
    wave, terms = weight * turn, []
    going, was_small = np.isfinite(share.sum(axis=0)), np.zeros(weight.shape[-1], dtype=bool)
    is_lost = ~going
    for order in range(1, _MOST_TERMS + 1):
        term = wave.sum(axis=0) * factor(order)
        terms.append(np.where(going, term, 0))
        is_small = np.abs(term) < tolerance
        going, was_small = going & ~(is_small & was_small), is_small
        if not going.any():
            break
        wave *= turn
    return np.where(going | is_lost, np.nan, terms)
