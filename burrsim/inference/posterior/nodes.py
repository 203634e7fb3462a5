"""A posterior's masses at some nodes, and the law of a target there."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from burrsim.formulas.expression import Expr
from burrsim.formulas.program import evaluate
from burrsim.inference.posterior.averages import Blend, Weights
from burrsim.inference.posterior.bulk import Bulk
from burrsim.inference.posterior.kernel import Frame, View
from burrsim.inference.posterior.laws import Expectations, Law, Watch
from burrsim.inference.posterior.mesh import Axis, Mesh, Monitor
from burrsim.inference.posterior.places import Places, at_nodes
from burrsim.inference.posterior.tabular import Curve, Tabular
from burrsim.inference.problem import Problem
from burrsim.numerics.arrays import Array, take_params
from burrsim.numerics.quadrature import FARTHEST_NODE, enclose

_RIM = 2 / 3 * FARTHEST_NODE


@dataclass(frozen=True)
class _Placement:
    """Where the nodes of one axis lie, on each line that the earlier axes give."""

    axis: Axis
    centre: Array
    width: Array
    pole: Array | None = None

    def at(
        self, position: Array, pick: Callable[[Any], Any] = lambda each: each
    ) -> tuple[Array, Array]:
        """The coordinate, and its log slope.

        The nodes s linger at a pole, with z - pole = s - tanh s - tanh³ s / 3 ≈ s⁵ / 5. That
        smooths the kink in an integrand, but leaves the nodes too uneven for a cdf.
        """
        offset, log_slope = self.axis.offset(position)
        centre, width = pick(self.centre), pick(self.width)
        if self.pole is None:
            return centre + width * offset, log_slope + np.log(width)
        gap = centre - pick(self.pole)
        s = gap + np.cbrt(np.clip(gap, -1, 1)) * 4 / 3 + width * offset
        level = np.tanh(s)
        return pick(self.pole) + s - level - level**3 / 3, log_slope + np.log(width * level**4)


class Grid:
    """Arrays have the frame's axes in reverse, then the replicates."""

    def __init__(self, problem: Problem, frame: Frame, mesh: Mesh, bulk: Bulk) -> None:
        self.problem, self.frame, self.mesh, self.bulk = problem, frame, mesh, bulk
        self.placements: list[_Placement] = []
        self.nodes: list[Array] = []
        self._laws: dict[View, tuple[Weights, Expectations, int]] = {}
        count, offsets, log_slope = len(mesh.axes), list[Array](), np.zeros(())
        self._places: Places | None = None
        for k, axis in enumerate(mesh.axes):
            position = np.arange(axis.nodes).reshape(*[1] * (count - 1 - k), -1, *[1] * (k + 1))
            self.placements.append(self._placement(k, axis, offsets))
            z, own_slope = self.placements[k].at(position)
            self.nodes.append(z)
            offsets.append(axis.offset(position)[0])
            log_slope = log_slope + own_slope
        log_mass, self._rim = self.at(frame.log_density)[0] + log_slope, None
        if any(max(z.max(), -z.min()) > _RIM for z in self.nodes):
            self._rim = self._beyond(_RIM)
            log_mass = np.where(self._beyond(FARTHEST_NODE), -np.inf, log_mass)
        self.weights = Weights.normalizing(log_mass)

    def at(self, *outputs: Expr) -> list[Array]:
        """On the axes that have been laid so far."""
        if len(self.nodes) < len(self.frame.outer):
            return at_nodes(self.problem, self.frame, outputs, self.nodes)
        self._places = self._places or Places(
            self.problem, self.frame, self.nodes[: len(self.frame.outer)]
        )
        self._places.nodes = self.nodes
        return self._places.at(*outputs)

    def monitor(self) -> Monitor:
        return Monitor(self.mesh, self._rim, self.frame.slack)

    def note_rivals(self, monitor: Monitor) -> None:
        """No sum shows that a peak lies beyond the nodes, or between them."""
        for centre, width in self.bulk.rivals:
            for k, axis in enumerate(self.mesh.axes[: len(centre)]):
                own = self.bulk.factor[k, k]
                offset = np.abs(centre[k] - self.bulk.centre[k]) / own
                monitor.short[k] |= offset + 6 * width[k] / own > axis.offset(axis.nodes - 1)[0]
                monitor.coarse[k] |= own * axis.spacing_at(offset) > width[k]

    def law(self, view: View, watch: Watch) -> Law:
        """Axes along which the target does not vary are summed over first."""
        if view not in self._laws:
            outputs = self.at(*view.outputs)
            varies = np.broadcast_shapes(*(output.shape for output in outputs))[:-1]
            constant = next((k for k, length in enumerate(varies) if length > 1), len(varies) - 1)
            self._laws[view] = self.weights.summed(constant), view.parts(*outputs), constant
        weights, parts, constant = self._laws[view]
        if view.rate:
            return Blend(weights, parts, watch)
        last = len(self.nodes) - 1 - constant

        def link_at(position: Array, line: Array, replicate: Array) -> Array:
            shape = weights.log.shape[constant + 1 :]

            def pick(values: Array) -> Array:
                lines = np.broadcast_to(values, (*[1] * (constant + 1), *shape))
                return lines.reshape(-1, shape[-1])[line, replicate]

            point = [*map(pick, self.nodes[:last]), self.placements[last].at(position, pick)[0]]
            known = take_params(self.problem.known, replicate)
            return evaluate(view.link, {**known, **dict(zip(self.frame.axes, point, strict=False))})

        if len(self.nodes) == 1 and repr(view.link) == self.frame.axes[0]:
            return Curve(weights, parts, self.nodes[0], link_at, watch, self._log_density)
        return Tabular(weights, parts, lambda: self.at(view.link)[0], link_at, watch)

    def _log_density(self, *nodes: Array) -> Array:
        return at_nodes(self.problem, self.frame, [self.frame.log_density], nodes)[0]

    def _placement(self, k: int, axis: Axis, offsets: list[Array]) -> _Placement:
        frame, bulk, outer = self.frame, self.bulk, len(self.frame.outer)
        if k >= outer:
            centre, width = self.at(*frame.lines[k - outer][1:])
            centre, width = np.nan_to_num(centre).clip(-_RIM, _RIM), np.fmin(width, 1)
        else:
            centre = bulk.centre[k] + sum(bulk.factor[k, j] * offsets[j] for j in range(k))
            width = bulk.factor[k, k]
            if 0 < k == outer - 1 and self._may_be_curved(k):
                centre, width = self._following_the_ridge(centre, width)
        pole = self.at(frame.pole)[0] if frame.pole and k == len(frame.axes) - 1 else None
        return _Placement(axis, centre, width, pole)

    def _may_be_curved(self, k: int) -> bool:
        """More nodes are the first remedy where they are cheap, and otherwise only for length."""
        is_rough = any(self.mesh.troubled[k : k + 1]) and not self.frame.reads_data_along_one_axis
        return self.mesh.level > 1 or is_rough

    def _following_the_ridge(self, centre: Array, width: Array) -> tuple[Array, Array]:
        """Each line's own bulk, so that the grid hugs a curved ridge as well as a round peak."""
        outer = Frame(self.frame.of_outer, self.frame.outer, self.frame.of_outer)
        lines = centre.shape[-len(self.nodes) - 1 :]
        earlier = [z.reshape(1, *z.shape[-len(lines) :]) for z in self.nodes]
        start = np.clip(centre.reshape(lines), -_RIM, _RIM)

        def log_density(z: Array) -> Array:
            return Places(self.problem, outer, [*earlier, z]).log_density()

        lower, upper = enclose(log_density, start - 5 * width, start + 5 * width, 4.0)
        lower, upper = lower.reshape(centre.shape), upper.reshape(centre.shape)
        is_alone = ~self.bulk.has_rival
        centre = np.where(is_alone, (lower + upper) / 2, centre)
        return centre, np.where(is_alone, (upper - lower) / 6, width)

    def _beyond(self, distance: float) -> Array:
        return np.any(np.broadcast_arrays(*(np.abs(z) > distance for z in self.nodes)), axis=0)
