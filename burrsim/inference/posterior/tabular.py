"""The law of any target, from the posterior's masses on a grid."""

from collections.abc import Callable
from functools import cached_property
from typing import TypeAlias

import numpy as np

from burrsim.inference.posterior.laws import VERY_SMOOTH, Average, Law, Points, Watch
from burrsim.inference.posterior.peaks import climb_to_peak
from burrsim.inference.targets import Scale
from burrsim.numerics.arrays import Array, pick
from burrsim.numerics.quadrature import Tabulated
from burrsim.numerics.roots import solve_increasing

# The target's score at a fractional position along a line, given the line and the replicate.
ScoreAt: TypeAlias = Callable[[Array, Array, Array], Array]


class Tabular(Average, Law):
    """Arrays have shape (nodes along a line, lines, replicates).

    The probability of a smaller score is the mass between the points where the score crosses that
    value, line by line, so the target need not be monotone. `score_at` is None if it is linear.
    """

    def __init__(
        self,
        log_weight: Array,
        log_value: Array,
        scale: Scale,
        score_at: ScoreAt | None,
        watch: Watch,
    ) -> None:
        super().__init__(log_weight, Points(log_value), watch)
        self._log_value, self._scale, self._score_at = log_value, scale, score_at

    @cached_property
    def _scores(self) -> Array:
        return np.broadcast_to(self._scale.from_log(self._log_value), self.log_weight.shape)

    @cached_property
    def _table(self) -> Tabulated:
        return Tabulated(self.weight)

    def bulk(self) -> tuple[Array, Array]:
        return self._bulk

    @cached_property
    def _bulk(self) -> tuple[Array, Array]:
        size = self.log_weight.shape[-1]
        scores = self._scores.reshape(-1, size)
        weight = self.weight.reshape(-1, size) * np.isfinite(scores)
        scores = np.where(weight > 0, scores, 0)
        centre = pick(scores, weight.argmax(axis=0))
        # The root keeps a heavy tail from passing for the bulk.
        root = (weight * np.sqrt(np.abs(scores - centre))).sum(axis=0) / weight.sum(axis=0)
        return centre, np.where(root > 0, 1.5 * root**2, 1.0)

    def distribution(self, z: Array) -> tuple[Array, Array]:
        cdf, density = self._by_line(z)
        return cdf.sum(axis=0), density.sum(axis=0)

    def inspect(self, z: Array) -> None:
        if self.log_weight.shape[1] == 1:
            self.watch(self.weight, np.where(self._may_hide_crossings(z), 0, VERY_SMOOTH))
        else:
            self.watch(self.weight, VERY_SMOOTH)
            self.watch(np.abs(self._by_line(z)[1]), 10 * VERY_SMOOTH)

    def _may_hide_crossings(self, z: Array) -> Array:
        """Whether the score turns so near z that it could cross it twice between two nodes."""
        scores = self._scores[:, 0]
        steps = np.diff(scores, axis=0)
        bend = np.abs(np.diff(steps, axis=0))
        turns = (steps[1:] * steps[:-1] < 0) & (bend > 1e-7) & (bend < np.inf)
        return (turns & (np.abs(scores[1:-1] - z) < bend / 4)).any(axis=0)

    def _by_line(self, z: Array) -> tuple[Array, Array]:
        above = self._scores > z
        node, line, replicate = np.nonzero(above[1:] != above[:-1])
        before, after = self._scores[node, line, replicate], self._scores[node + 1, line, replicate]
        direction = np.where(above[node + 1, line, replicate], 1.0, -1.0)
        level, slope = z[replicate], np.abs(after - before)
        position = node + np.clip(np.nan_to_num((level - before) / (after - before), nan=0.5), 0, 1)
        if (score_at := self._score_at) is not None and node.size:

            def excess(position: Array) -> Array:
                return direction * (score_at(position, line, replicate) - level)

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
    """A parameter whose logarithm has nodes, and a log density that is known between them too."""

    def __init__(
        self, log_weight: Array, nodes: Array, log_density: Callable[[Array], Array], watch: Watch
    ) -> None:
        super().__init__(log_weight[:, None], nodes[:, None], Scale.LOG, None, watch)
        self._nodes, self._log_density = nodes, log_density

    def mode(self, scale: Scale) -> Array:
        nodes = self._nodes
        start = pick(nodes, (self.log_weight[:, 0] - nodes).argmax(axis=0))
        return climb_to_peak(lambda z: self._log_density(z) - z, start, self.bulk()[1])
