"""The law of any target, from the posterior's masses on a grid."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit, ndtri

from burrsim.families.domains import Domain
from burrsim.inference.posterior.averages import Weights
from burrsim.inference.posterior.crossings import Lines, LinkAlong
from burrsim.inference.posterior.laws import VERY_SMOOTH, Located, Watch
from burrsim.numerics.arrays import Array, pick
from burrsim.numerics.peaks import climb_to_peak
from burrsim.numerics.quadrature import Tabulated, without_nan

# The bins of a sketch, in the arcsinh of a link's distance from the bulk.
_BIN, _BINS = 0.2, 81
# The log odds that the mass outside an interval lies below it, among which the shortest is sought.
_ODDS = np.linspace(-8, 8, 33)[:, None]


class Tabular(Located):
    """Lines run along the first axis that is longer than 1.

    The probability of a smaller link is the mass between the points where the link crosses that
    value, line by line, so the target need not be monotone.
    """

    def __init__(
        self, weights: Weights, links: Array, link_along: LinkAlong | None, watch: Watch,
        slack: float = 1.0,
    ) -> None:  # fmt: skip
        self.weights, self.links = weights, np.broadcast_to(links, weights.log.shape)
        self._link_along, self.watch, self.slack = link_along, watch, slack
        shape = weights.log.shape
        self._along = next(k for k, length in enumerate(shape) if length > 1)
        self._by_line = shape[self._along], -1, shape[-1]

    @cached_property
    def _links(self) -> Array:
        return np.ascontiguousarray(self.links).reshape(self._by_line)

    @cached_property
    def _table(self) -> Tabulated:
        return Tabulated(self.weights.plain.reshape(self._by_line))

    @cached_property
    def _lines(self) -> Lines:
        assert self._link_along is not None
        links = self._links.reshape(len(self._links), -1)
        masses, size = self.weights.plain.reshape(links.shape), self._by_line[-1]
        return Lines(links, masses, self._link_along, size, self.slack)

    def bulk(self) -> tuple[Array, Array]:
        return self._bulk

    @cached_property
    def _bulk(self) -> tuple[Array, Array]:
        size = self._by_line[-1]
        links = self._links.reshape(-1, size)
        weight = self.weights.plain.reshape(-1, size) * np.isfinite(links)
        links = np.where(weight > 0, links, 0)
        centre = pick(links, weight.argmax(axis=0))
        # The root keeps a heavy tail from passing for the bulk.
        root = (weight * np.sqrt(np.abs(links - centre))).sum(axis=0) / weight.sum(axis=0)
        return centre, np.where(root > 0, 1.5 * root**2, 1.0)

    def guess(self, p: Any) -> Array:
        """From a histogram of the nodes. `p` may have a first axis."""
        (centre, spread), goal = self._bulk, ndtri(p) + np.zeros(self._by_line[-1])
        below = (self._sketch < goal[..., None, :]).sum(axis=-2)
        edge, replicate = np.clip(below, 1, _BINS - 2), np.arange(len(centre))
        low, high = self._sketch[edge - 1, replicate], self._sketch[edge, replicate]
        place = edge - _BINS / 2 + np.clip((goal - low) / (high - low + 1e-12), 0, 1)
        return np.where(below < _BINS - 1, centre + spread * np.sinh(_BIN * place), np.inf)

    @cached_property
    def _sketch(self) -> Array:
        """The normal deviate of the cdf at the top of each bin. A node is shared between two."""
        (centre, spread), size = self._bulk, self._by_line[-1]
        place = np.arcsinh((self._links - centre) / spread) / _BIN + _BINS // 2
        place = np.fmin(np.fmax(place, 0), _BINS - 1 - 1e-9)
        lower, masses = place.astype(np.intp), self.weights.plain.reshape(self._by_line)
        index, upper_share = (lower * size + np.arange(size)).ravel(), masses * (place - lower)
        whole, upper = (
            np.bincount(index, own.ravel(), _BINS * size).reshape(_BINS, size)
            for own in (masses, upper_share)
        )
        return ndtri(np.clip(whole.cumsum(axis=0) - upper, 1e-15, 1 - 1e-15))

    def near_shortest(self, domain: Domain, level: float) -> Array:
        below = (1 - level) * expit(_ODDS)
        ends = np.array([self.guess(below), self.guess(below + level)])
        best = np.fmin(np.diff(domain.value(ends), axis=0)[0], np.inf).argmin(axis=0)
        return np.array([pick(end, best) for end in ends])

    def extremes(self) -> Array:
        levels = self._lines.levels.reshape(-1, self._by_line[-1])
        return np.array([np.fmin.reduce(levels), np.fmax.reduce(levels)])

    def distribution(self, z: Array) -> tuple[Array, Array]:
        cdf, density = self._on_each_line(z)
        return cdf.sum(axis=0), density.sum(axis=0)

    def inspect(self, z: Array) -> None:
        self.watch(self.weights.plain, VERY_SMOOTH)
        if self._links.shape[1] > 1:
            shape: list[Any] = list(self.weights.log.shape)
            shape[self._along] = 1
            self.watch(np.abs(self._on_each_line(z)[1]).reshape(shape), 10 * VERY_SMOOTH)

    def _on_each_line(self, z: Array) -> tuple[Array, Array]:
        """Nothing is computed where z is NaN, which is how a search leaves a replicate out."""
        above = (self._lines.levels.reshape(self._by_line) > z).reshape(len(self._links), -1)
        which, direction, position, slope = self._lines.crossings(z, above)
        mass, density = self._table.at(which, position)

        def summed(values: Array) -> Array:
            return np.bincount(which, values, minlength=above.shape[1])

        cdf = summed(direction * mass) + self._table.total * ~above[-1]
        density = summed(np.where(slope > 0, density / slope, 0))
        return cdf.reshape(-1, len(z)), density.reshape(-1, len(z))


class Curve(Tabular):
    """The link is the one axis, so its log density is known between the nodes too."""

    def __init__(
        self, weights: Weights, nodes: Array, link_along: LinkAlong, watch: Watch,
        log_density: Callable[[Array], Array],
    ) -> None:  # fmt: skip
        super().__init__(weights, nodes, link_along, watch)
        self._log_density = log_density

    def mode(self, domain: Domain) -> Array:
        def log_height(z: Array) -> Array:
            return self._log_density(z) - domain.log_slope(z)

        start = pick(self.links, without_nan(log_height(self.links)).argmax(axis=0))
        return climb_to_peak(log_height, start, self.bulk()[1])
