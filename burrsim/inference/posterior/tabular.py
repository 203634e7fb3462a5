"""The law of any target, from the posterior's masses on a grid."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from burrsim.families.domains import Domain
from burrsim.inference.posterior.averages import Weights
from burrsim.inference.posterior.laws import VERY_SMOOTH, Located, Watch
from burrsim.numerics.arrays import Array, pick
from burrsim.numerics.peaks import climb_to_peak
from burrsim.numerics.quadrature import Tabulated, without_nan
from burrsim.numerics.roots import solve_increasing

# From some lines and their replicates to the target's link at fractional positions along them.
LinkAlong: TypeAlias = Callable[[Array, Array], Callable[[Array], Array]]

# In nodes: the spacing of the differences at a crossing, and the longest step that is trusted.
_NUDGE = 1e-3
# Between nodes with less mass than this, it is enough to know roughly where a crossing is.
_NEGLIGIBLE = 1e-12


class Tabular(Located):
    """Lines run along the first axis that is longer than 1.

    The probability of a smaller link is the mass between the points where the link crosses that
    value, line by line, so the target need not be monotone.
    """

    def __init__(
        self, weights: Weights, links: Array, link_along: LinkAlong | None, watch: Watch
    ) -> None:
        self.weights, self.links = weights, np.broadcast_to(links, weights.log.shape)
        self._link_along, self.watch = link_along, watch
        shape = weights.log.shape
        self._along = next(k for k, length in enumerate(shape) if length > 1)
        self._by_line = shape[self._along], -1, shape[-1]

    @cached_property
    def _links(self) -> Array:
        return np.ascontiguousarray(self.links).reshape(self._by_line)

    @cached_property
    def _table(self) -> Tabulated:
        return Tabulated(self.weights.plain.reshape(self._by_line))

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

    def distribution(self, z: Array) -> tuple[Array, Array]:
        cdf, density = self._on_each_line(z)
        return cdf.sum(axis=0), density.sum(axis=0)

    def inspect(self, z: Array) -> None:
        if self._links.shape[1] == 1:
            self.watch(self.weights.plain, np.where(self._may_hide_crossings(z), 0, VERY_SMOOTH))
            return
        self.watch(self.weights.plain, VERY_SMOOTH)
        shape: list[Any] = list(self.weights.log.shape)
        shape[self._along] = 1
        self.watch(np.abs(self._on_each_line(z)[1]).reshape(shape), 10 * VERY_SMOOTH)

    def _may_hide_crossings(self, z: Array) -> Array:
        """Whether the link turns so near z that it could cross it twice between two nodes."""
        links = self._links[:, 0]
        steps = np.diff(links, axis=0)
        bend = np.abs(np.diff(steps, axis=0))
        turns = (steps[1:] * steps[:-1] < 0) & (bend > 1e-7) & (bend < np.inf)
        return (turns & (np.abs(links[1:-1] - z) < bend / 4)).any(axis=0)

    def _on_each_line(self, z: Array) -> tuple[Array, Array]:
        """Nothing is computed where z is NaN, which is how a search leaves a replicate out."""
        above = (self._links > z).reshape(len(self._links), -1)
        node, which = np.divmod(np.flatnonzero(above[1:] != above[:-1]), above.shape[1])
        direction = np.where(above[node + 1, which], 1.0, -1.0)
        position, slope = self._crossings(node, which, z, direction)
        mass, density = self._table.at(which, position)

        def summed(values: Array) -> Array:
            return np.bincount(which, values, minlength=above.shape[1])

        cdf = summed(direction * mass) + self._table.total * ~above[-1]
        density = summed(np.where(slope > 0, density / slope, 0))
        return cdf.reshape(-1, len(z)), density.reshape(-1, len(z))

    def _crossings(self, node: Array, which: Array, z: Array, direction: Array) -> Array:
        """Where the link passes z after these nodes, and how steeply."""
        line, replicate = np.divmod(which, len(z))
        links, level = self._links.reshape(len(self._links), -1), z[replicate]
        first = np.clip(node - 1, 0, len(links) - 4)
        position = first + _root_of_four(links[first + np.arange(4)[:, None], which] - level)
        position = np.where(np.abs(position - node - 0.5) <= 0.5, position, node + 0.5)
        found = np.array([position, np.abs(links[node + 1, which] - links[node, which])])
        assert self._link_along is not None

        def excess_of(some: Array, along: LinkAlong = self._link_along) -> Callable[[Array], Array]:
            link = along(line[some], replicate[some])
            return lambda at: direction[some] * (link(at) - level[some])

        masses = self.weights.plain.reshape(links.shape)
        rough = np.flatnonzero(masses[node, which] + masses[node + 1, which] > _NEGLIGIBLE)
        for _ in range(3):
            if rough.size:
                start, low = found[0, rough], node[rough]
                step, found[1, rough] = _halley(excess_of(rough), start)
                is_inside = np.abs(start + step - low - 0.5) <= 0.5 + 1e-9
                found[0, rough] = np.where(is_inside, start + step, start)
                rough = rough[~(is_inside & (np.abs(step) < _NUDGE))]
        if rough.size:
            excess, start, low = excess_of(rough), found[0, rough], node[rough]
            solved = solve_increasing(excess, start, 1.0, lower=low, upper=low + 1.0)
            solved = np.where(np.isfinite(solved), solved, start)
            found[:, rough] = solved, (excess(solved + 1e-4) - excess(solved - 1e-4)) / 2e-4
        return found


def _root_of_four(values: Array) -> Array:
    """Of a function known at 0, 1, 2 and 3, by Neville's interpolation of its inverse."""
    roots = np.arange(4.0)[:, None]
    for gap in (1, 2, 3):
        early, late = values[:-gap], values[gap:]
        roots = (late * roots[:-1] - early * roots[1:]) / (late - early)
    return roots[0]


def _halley(function: Callable[[Array], Array], at: Array) -> tuple[Array, Array]:
    """His step toward a root, and the slope there."""
    behind, value, ahead = function(at + _NUDGE * np.arange(-1, 2)[:, None])
    slope, bend = (ahead - behind) / (2 * _NUDGE), (ahead - 2 * value + behind) / _NUDGE**2
    step = -value / (slope - bend * value / (2 * slope))
    return step, slope + bend * step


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
