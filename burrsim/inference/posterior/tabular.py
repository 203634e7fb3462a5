"""The law of any target, from the posterior's masses on a grid."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from burrsim.families.domains import Domain
from burrsim.inference.posterior.averages import Average, Weights
from burrsim.inference.posterior.laws import VERY_SMOOTH, Expectations, Law, Watch
from burrsim.numerics.arrays import Array, pick
from burrsim.numerics.peaks import climb_to_peak
from burrsim.numerics.quadrature import Tabulated, without_nan
from burrsim.numerics.roots import solve_increasing

# The target's link at a fractional position along a line, given the line and the replicate.
LinkAt: TypeAlias = Callable[[Array, Array, Array], Array]


class Tabular(Average, Law):
    """Lines run along the first axis that is longer than 1.

    The probability of a smaller link is the mass between the points where the link crosses that
    value, line by line, so the target need not be monotone.
    """

    def __init__(
        self,
        weights: Weights,
        parts: Expectations,
        links: Callable[[], Array],
        link_at: LinkAt | None,
        watch: Watch,
    ) -> None:
        super().__init__(weights, parts, watch)
        self._find_links, self._link_at = links, link_at
        shape = weights.log.shape
        self._along = next(k for k, length in enumerate(shape) if length > 1)
        self._by_line = shape[self._along], -1, shape[-1]

    @cached_property
    def links(self) -> Array:
        return np.broadcast_to(self._find_links(), self.weights.log.shape)

    @cached_property
    def _links(self) -> Array:
        return self.links.reshape(self._by_line)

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
        above = self._links > z
        node, line, replicate = np.nonzero(above[1:] != above[:-1])
        before, after = self._links[node, line, replicate], self._links[node + 1, line, replicate]
        direction = np.where(above[node + 1, line, replicate], 1.0, -1.0)
        level, slope = z[replicate], np.abs(after - before)
        position = node + np.clip(np.nan_to_num((level - before) / (after - before), nan=0.5), 0, 1)
        if (link_at := self._link_at) is not None and node.size:

            def excess(position: Array) -> Array:
                return direction * (link_at(position, line, replicate) - level)

            solved = solve_increasing(excess, position, 1.0, lower=node, upper=node + 1.0)
            position = np.where(np.isfinite(solved), solved, position)
            slope = (excess(position + 1e-4) - excess(position - 1e-4)) / 2e-4

        shape = above.shape[1:]
        which = np.ravel_multi_index((line, replicate), shape)
        mass, density = self._table.at(which, position)

        def summed(values: Array) -> Array:
            return np.bincount(which, values, minlength=above[0].size).reshape(shape)

        cdf = summed(direction * mass) + self._table.total.reshape(shape) * ~above[-1]
        return cdf, summed(np.where(slope > 0, density / slope, 0))


class Curve(Tabular):
    """The link is the one axis, so its log density is known between the nodes too."""

    def __init__(
        self, weights: Weights, parts: Expectations, nodes: Array, link_at: LinkAt, watch: Watch,
        log_density: Callable[[Array], Array],
    ) -> None:  # fmt: skip
        super().__init__(weights, parts, lambda: nodes, link_at, watch)
        self._log_density = log_density

    def mode(self, domain: Domain) -> Array:
        def log_height(z: Array) -> Array:
            return self._log_density(z) - domain.log_slope(z)

        start = pick(self.links, without_nan(log_height(self.links)).argmax(axis=0))
        return climb_to_peak(log_height, start, self.bulk()[1])
