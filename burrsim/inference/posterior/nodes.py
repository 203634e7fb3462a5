"""A posterior's masses at some nodes, and the law of a target there."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from burrsim.formulas.expression import Expr
from burrsim.formulas.program import Bound
from burrsim.formulas.shortcuts import share_from
from burrsim.formulas.tables import tabulated
from burrsim.inference.posterior.averages import Average, Blend, Weights
from burrsim.inference.posterior.bulk import Bulk
from burrsim.inference.posterior.kernel import Frame, View
from burrsim.inference.posterior.laws import Expectations, Shares, Watch
from burrsim.inference.posterior.mesh import Axis, Mesh, Monitor
from burrsim.inference.posterior.places import Places, at_nodes
from burrsim.inference.posterior.tabular import Curve, Tabular
from burrsim.inference.problem import Problem
from burrsim.numerics.arrays import Array, flat
from burrsim.numerics.quadrature import FARTHEST_NODE, enclose

_RIM = 2 / 3 * FARTHEST_NODE
_FAINT = 1e-14
_LINES_FOLLOWED = 15


@dataclass(frozen=True)
class _Placement:
    """Where the nodes of one axis lie, on each line that the earlier axes give."""

    axis: Axis
    centre: Array
    width: Array
    pole: Array | None = None

    def picked(self, pick: Callable[[Array], Array]) -> "_Placement":
        pole = None if self.pole is None else pick(self.pole)
        return _Placement(self.axis, pick(self.centre), pick(self.width), pole)

    def at(self, position: Array) -> tuple[Array, Array]:
        """The coordinate, and its log slope.

        The nodes s linger at a pole, with z - pole = s - tanh s - tanh³ s / 3 ≈ s⁵ / 5. That
        smooths the kink in an integrand, but leaves the nodes too uneven for a cdf.
        """
        offset, log_slope = self.axis.offset(position)
        centre, width = self.centre, self.width
        if self.pole is None:
            return centre + width * offset, log_slope + np.log(width)
        gap = centre - self.pole
        s = gap + np.cbrt(np.clip(gap, -1, 1)) * 4 / 3 + width * offset
        level = np.tanh(s)
        return self.pole + s - level - level**3 / 3, log_slope + np.log(width * level**4)


class Grid:
    """Arrays have the frame's axes in reverse, then the replicates."""

    def __init__(
        self,
        problem: Problem,
        frame: Frame,
        mesh: Mesh,
        bulk: Bulk,
        sums: dict[str, Array] | None = None,
    ) -> None:
        """`sums` are those over the data, if another grid with the same outer nodes has them."""
        self.problem, self.frame, self.mesh, self.bulk = problem, frame, mesh, bulk
        self.placements: list[_Placement] = []
        self.nodes: list[Array] = []
        self._summed: dict[tuple[tuple[Expr, ...], bool], tuple[Weights, list[Array], int]] = {}
        self._parts: dict[View, tuple[Weights, Expectations]] = {}
        outer = len(frame.outer)
        of_outer = sum(self._lay(k, self._outer_placement(k)) for k in range(outer))
        places = Places(problem, frame, self.nodes, sums)
        self.at, self.sums, self.nodes = places.at, places.sums, places.nodes
        of_outer = of_outer + self.at(frame.of_outer)[0]
        of_lines = self._lay_lines() if frame.lines else np.zeros(())
        self._rim = None
        if any(max(z.max(), -z.min()) > _RIM for z in self.nodes):
            self._rim = self._beyond(_RIM)
            masses = np.where(self._beyond(FARTHEST_NODE), -np.inf, of_outer + of_lines)
            self.weights = Weights.normalizing(masses)
        elif frame.lines:
            self.weights = Weights.normalizing(of_outer).spread(of_lines, len(frame.lines))
        else:
            self.weights = Weights.normalizing(of_outer)

    def _positions(self, k: int) -> Array:
        before = len(self.mesh.axes) - 1 - k
        return np.arange(self.mesh.axes[k].nodes).reshape(*[1] * before, -1, *[1] * (k + 1))

    def _lay(self, k: int, placement: _Placement) -> Array:
        """Adds an axis, and gives the log of its nodes' spacing."""
        if self.frame.pole and k == len(self.frame.axes) - 1:
            (pole,) = at_nodes(self.problem, self.frame, [self.frame.pole], self.nodes)
            placement = replace(placement, pole=pole)
        z, log_slope = placement.at(self._positions(k))
        self.placements.append(placement)
        self.nodes.append(z)
        return log_slope

    def _lay_lines(self) -> Array:
        """Their log masses, which seldom vary along the outer axes, and so cost next to nothing."""
        log_slope, deviations = np.zeros(()), {}
        for k, line in enumerate(self.frame.lines, start=len(self.frame.outer)):
            centre, width, power = self.at(line.centre, line.width, line.power)
            axis, width = self.mesh.axes[k], np.fmin(width, 1)
            log_slope = log_slope + self._lay(k, _Placement(axis, np.nan_to_num(centre), width))
            is_even = self.placements[k].pole is None
            away = width * axis.offset(self._positions(k))[0] if is_even else self.nodes[k] - centre
            deviations[line.deviation.name] = power * away
        return self.at(self.frame.of_lines, **deviations)[0] + log_slope

    @property
    def log_mass(self) -> Array:
        return self.weights.log_total + sum(np.log(axis.step) for axis in self.mesh.axes)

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

    def expectations(self, view: View, watch: Watch) -> Expectations:
        if view not in self._parts:
            self._parts[view] = self._weights_and_parts(view)
        return Average(*self._parts[view], watch)

    def _weights_and_parts(self, view: View) -> tuple[Weights, Expectations]:
        if not view.rate and (share := share_from(view.log_value)):
            weights, (value,), _ = self._summed_for((share,))
            if Shares.can_hold(value):
                return weights, Shares(value)
        weights, outputs, _ = self._summed_for(view.outputs)
        return weights, view.parts(*outputs)

    def located(self, view: View, watch: Watch) -> Blend | Tabular:
        formulas = view.outputs if view.rate else (view.link,)
        is_costly = view.target.cost > 1 and self.frame.axes[-1] in view.link.symbols
        weights, outputs, constant = self._summed_for(formulas, is_costly and not view.rate)
        if view.rate:
            return Blend(weights, view.parts(*outputs), watch)
        last = len(self.nodes) - 1 - constant

        def link_along(line: Array, replicate: Array) -> Callable[[Array], Array]:
            shape = weights.log.shape[constant + 1 :]

            def pick(values: Array) -> Array:
                lines = np.broadcast_to(values, (*[1] * (constant + 1), *shape))
                return lines.reshape(-1, shape[-1])[line, replicate]

            placement, held = self.placements[last].picked(pick), map(pick, self.nodes[:last])
            link = partial(bind_link().take(replicate), *held)
            return lambda position: link(placement.at(position)[0])[0]

        @cache
        def bind_link() -> Bound:
            return self.problem.bind([tabulated(view.link)], self.frame.axes[: last + 1])

        if len(self.nodes) == 1 and repr(view.link) == self.frame.axes[0]:
            return Curve(weights, self.nodes[0], link_along, watch, self._log_density)
        return Tabular(weights, outputs[0], link_along, watch, self.frame.slack)

    def _summed_for(
        self, formulas: tuple[Expr, ...], only_in_bulk: bool = False
    ) -> tuple[Weights, list[Array], int]:
        """The weights, summed over the first few axes, along which these do not vary."""
        if (key := (formulas, only_in_bulk)) not in self._summed:
            outputs = self.at(*formulas, **self._drawn_in() if only_in_bulk else {})
            varies = np.broadcast_shapes(*(output.shape for output in outputs))[:-1]
            constant = next((k for k, length in enumerate(varies) if length > 1), len(varies) - 1)
            self._summed[key] = self.weights.summed(constant), outputs, constant
        return self._summed[key]

    def _drawn_in(self) -> dict[str, Array]:
        """With the nodes that no cdf can feel moved onto others, which spares a dear target."""
        counts, size = self.weights.plain > _FAINT * self.frame.slack**2, self.problem.size
        peak = flat(self.weights.plain).argmax(axis=0), np.arange(size)
        *nodes, last = np.broadcast_arrays(*self.nodes, counts)[:-1]
        low = np.where(counts, last, np.inf).min(axis=0)
        high = np.where(counts, last, -np.inf).max(axis=0)
        moved = zip(self.frame.axes, [*nodes, last.clip(low, high)], [*nodes, last], strict=True)
        return {name: np.where(low <= high, z, flat(old)[peak]) for name, z, old in moved}

    def _log_density(self, *nodes: Array) -> Array:
        return at_nodes(self.problem, self.frame, [self.frame.log_density], nodes)[0]

    def _outer_placement(self, k: int) -> _Placement:
        bulk, axes = self.bulk, self.mesh.axes
        # Nodes that do not vary along an earlier axis need not read the data again for it.
        sheared = (j for j in range(k) if bulk.factor[k, j].any())
        shifts = (bulk.factor[k, j] * axes[j].offset(self._positions(j))[0] for j in sheared)
        centre, width = bulk.centre[k] + sum(shifts), bulk.factor[k, k]
        if 0 < k == len(self.frame.outer) - 1 and self._may_be_curved(k):
            centre = centre + 0 * sum(self._positions(j) for j in range(k))
            centre, width = self._following_the_ridge(centre, width)
        return _Placement(axes[k], centre, width)

    def _may_be_curved(self, k: int) -> bool:
        """More nodes are the first remedy where they are cheap, and otherwise only for length."""
        is_rough = any(self.mesh.troubled[k : k + 1]) and not self.frame.reads_data_along_one_axis
        return self.mesh.level > 1 or is_rough

    def _following_the_ridge(self, centre: Array, width: Array) -> tuple[Array, Array]:
        """Each line's own bulk, so that the grid hugs a curved ridge as well as a round peak."""
        lines = centre.shape[-len(self.nodes) - 1 :]
        # Of a plane of lines a few are enough, since the ridge bends slowly between them.
        picks = [_spread_over(count, len(lines) > 2) for count in lines[:-1]]
        start, *earlier = (
            _thinned(z.reshape(z.shape[-len(lines) :]), picks) for z in (centre, *self.nodes)
        )
        start, earlier = np.clip(start, -_RIM, _RIM), [z[None] for z in earlier]

        def log_density(z: Array) -> Array:
            return Places(self.problem, self.frame.marginal, [*earlier, z]).log_density()

        ends = enclose(log_density, start - 5 * width, start + 5 * width, 4.0)
        lower, upper = (_filled_in(end, picks).reshape(centre.shape) for end in ends)
        is_alone = ~self.bulk.has_rival
        centre = np.where(is_alone, (lower + upper) / 2, centre)
        return centre, np.where(is_alone, (upper - lower) / 6, width)

    def _beyond(self, distance: float) -> Array:
        return np.any(np.broadcast_arrays(*(np.abs(z) > distance for z in self.nodes)), axis=0)


def _spread_over(count: int, is_thinned: bool) -> Array:
    return np.linspace(0, count - 1, _LINES_FOLLOWED if is_thinned else count).round().astype(int)


def _thinned(values: Array, picks: list[Array]) -> Array:
    for axis, index in enumerate(picks):
        values = values.take(index, axis) if values.shape[axis] > 1 else values
    return values


def _filled_in(values: Array, picks: list[Array]) -> Array:
    """By straight lines between those that were picked."""
    for axis, index in enumerate(picks):
        place = np.interp(np.arange(index[-1] + 1), index, np.arange(len(index)))
        before = np.minimum(place.astype(int), len(index) - 2)
        share = (place - before).reshape(-1, *[1] * (values.ndim - 1 - axis))
        values = (1 - share) * values.take(before, axis) + share * values.take(before + 1, axis)
    return values
