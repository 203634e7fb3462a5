"""Evidence that an integral is infinite, from far beyond any grid.

An integrand diverges if somewhere far out it is higher than at the peak, or is still rising in a
straight line however low it is.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import combinations
from typing import Any, Protocol

import numpy as np

from burrsim.formulas.functions import poles_of
from burrsim.inference.posterior.base import Growth
from burrsim.inference.posterior.bulk import Bulk
from burrsim.inference.posterior.kernel import Frame, Kernel, View
from burrsim.inference.posterior.places import at_nodes
from burrsim.inference.problem import Problem
from burrsim.models.priors import Prior
from burrsim.models.targets import Target
from burrsim.numerics.arrays import Array, flat
from burrsim.numerics.quadrature import without_nan

# The last three on each side are evenly spaced.
_STEPS = np.array([2.0, 4, 8, 20, 60, 150, 240])
_OFFSETS = np.concatenate([-_STEPS[::-1], [0], _STEPS])
_IS_FAR = np.abs(_OFFSETS) >= 16


class Tails(Protocol):
    """Decides, before any quadrature, which integrals are infinite."""

    def proves(self, target: Target) -> bool:
        """If not, an integrand that is heavy at the farthest nodes is taken to diverge."""

    def improper(self) -> Any: ...

    def diverges(self, view: View, growth: Growth) -> Any: ...


class ProbedTails:
    def __init__(self, problem: Problem, kernel: Kernel, prior: Prior, bulk: Bulk) -> None:
        self._prior = prior
        self._problem, self._kernel, self._bulk = problem, kernel, bulk
        self._lattices: dict[tuple[Frame, bool], list[_Lattice]] = {}

    def proves(self, target: Target) -> bool:
        return False

    @cached_property
    def _is_damped(self) -> bool:
        """Whether the prior is proper, and no likelihood can grow without bound against it."""
        is_proper = all(own.is_proper for own in self._prior.values())
        return is_proper and not self._problem.sample.lacks_spread.any()

    def improper(self) -> Any:
        return not self._is_damped and np.any(
            [lattice.rises() for part in self._kernel.parts for lattice in self._of(part.frame)],
            axis=0,
        )

    def diverges(self, view: View, growth: Growth) -> Any:
        target, order = view.target, growth.order
        is_bounded = target.domain.high < np.inf and target.domain.low > -np.inf
        if growth.kind == "exp" and (is_bounded or (order < 0 and target.is_positive)):
            return False
        if is_bounded and growth.kind in ("power", "signed") and order > 0:
            return False
        if target.kind == "parameter" and growth.kind != "exp" and order > 0 and self._is_damped:
            own = self._prior.get(repr(target.formula))
            if own is None or own.has_all_moments:
                return False
        lattices = self._of(view.frame, is_shared=bool(_integrated(view)))
        return np.any([lattice.diverges(view, growth) for lattice in lattices], axis=0)

    def _of(self, frame: Frame, is_shared: bool = False) -> list["_Lattice"]:
        if (frame, is_shared) not in self._lattices:
            self._lattices[frame, is_shared] = list(self._lay(frame, is_shared))
        return self._lattices[frame, is_shared]

    def _lay(self, frame: Frame, is_shared: bool) -> Iterator["_Lattice"]:
        """One lattice, or with many axes one for each pair of them.

        One that `is_shared` is rounded, so that a dear target is computed for many replicates once.
        """
        problem, count = self._problem, len(frame.axes)
        outer = list(self._bulk.along(frame.outer).centre)
        centre = [*outer]
        for line in frame.lines:
            own = problem.each(at_nodes(problem, frame, [line.centre], outer)[0])
            centre.append(np.nan_to_num(own, posinf=0, neginf=0))
        for moving in combinations(range(count), count if count <= 3 else 2) if count else ():
            nodes = [z.reshape(*[1] * len(moving), -1) for z in centre]
            nodes = [2 * np.round(z / 2) for z in nodes] if is_shared else nodes
            for place, k in enumerate(moving):
                offsets = _OFFSETS.reshape(*[1] * (len(moving) - 1 - place), -1, *[1] * (place + 1))
                nodes[k] = nodes[k] + offsets
            yield _Lattice(problem, frame, nodes, centre)


def _integrated(view: View) -> set[str]:
    """The coordinates on which the target depends through a numerical integral."""
    boxes = view.link.black_boxes if view.target.may_be_infinite else ()
    return {name for box in boxes for name in box.symbols}


class _Lattice:
    """Heights are relative to that at the `peak`."""

    def __init__(
        self, problem: Problem, frame: Frame, nodes: list[Array], peak: list[Array]
    ) -> None:
        self._problem, self._frame, self._nodes, self._peak = problem, frame, nodes, peak
        self._count = nodes[0].ndim - 1
        self._outputs: dict[View, tuple[list[Array], Any]] = {}

    @cached_property
    def _log_density(self) -> Array:
        values, top = (
            at_nodes(self._problem, self._frame, [self._frame.log_density], nodes)[0]
            for nodes in (self._nodes, self._peak)
        )
        values = np.broadcast_to(values, (*[len(_OFFSETS)] * self._count, self._problem.size))
        return np.where(values < np.inf, values - top, -np.inf)

    def diverges(self, view: View, growth: Growth) -> Array:
        if view not in self._outputs:
            self._outputs[view] = self._find_outputs(view)
        outputs, is_beyond = self._outputs[view]
        tilt = growth.tilt(view.parts(*outputs))
        if (tilt == np.inf).any():
            # A moment that overflows while the density falls only like a power outgrows it. Any
            # other infinite value may be no more than a formula's rounding.
            believed = np.isfinite(outputs[bool(view.rate)])
            if self._may_overflow(view, growth):
                lowest = -1e3 * (self._problem.sample.failures + 10)
                floor = -np.inf if poles_of(view.link) else lowest
                believed = believed | (self._log_density > floor)
            tilt = np.where(believed, tilt, -np.inf)
        at_peak = at_nodes(self._problem, self._frame, view.outputs, self._peak)
        return self.rises(np.where(is_beyond, -np.inf, tilt), growth.tilt(view.parts(*at_peak)))

    def _may_overflow(self, view: View, growth: Growth) -> bool:
        kind, groups = view.target.kind, self._problem.model.groups.values()
        if kind in ("quantile", "median"):
            return growth.kind != "log"
        # Bounded lifetimes have every positive moment, whatever a quadrature makes of a far one.
        is_bounded = all(group.family.support[1] < np.inf for group in groups)
        is_sure = is_bounded and kind in ("mean", "sd", "variance", "cv") and _integrated(view)
        return view.target.may_be_infinite and not is_sure

    def _find_outputs(self, view: View) -> tuple[list[Array], Any]:
        """And the nodes that are left out, as a numerical integral is mostly rounding there."""
        nodes, is_beyond = list(self._nodes), np.zeros((), dtype=bool)
        for k in (k for k, name in enumerate(self._frame.axes) if name in _integrated(view)):
            middle = np.median(flat(nodes[k]), axis=0)
            is_far = np.abs(nodes[k] - middle) > 30
            nodes[k], is_beyond = np.where(is_far, middle, nodes[k]), is_beyond | is_far
        return at_nodes(self._problem, self._frame, view.outputs, nodes), is_beyond

    def rises(self, tilt: Any = 0.0, level: Any = 0.0) -> Array:
        heights = without_nan(self._log_density + tilt)
        size = heights.shape[-1]
        found = (heights == np.inf).reshape(-1, size).any(axis=0)
        for k in range(self._count):
            along = np.moveaxis(heights, k, 0)
            found |= along[_IS_FAR].reshape(-1, size).max(axis=0) >= without_nan(level)
            found |= np.ndim(tilt) > 0 and self._outgrows(
                along, np.moveaxis(self._log_density, k, 0)
            )
        return found

    def _outgrows(self, heights: Array, log_density: Array) -> Array:
        """Whether the integrand, but not the density, rises straight to an end of axis 0."""
        found = np.zeros(heights.shape[-1], dtype=bool)
        for end in (slice(-3, None), slice(2, None, -1)):
            (first, second, third), density = heights[end], log_density[end]
            rise, later = second - first, third - second
            is_straight = (rise > 0.1) & (np.abs(later - rise) < 1e-2 * rise) & (first > -1e9)
            found |= flat(is_straight & (density[2] < density[1] + 1e-6)).any(axis=0)
        return found
