"""The posterior of one or two unknowns in any family, from its likelihood alone."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import product
from typing import Any, TypeAlias

import numpy as np

from burrsim.families.priors import Prior
from burrsim.inference.posterior.base import Growth
from burrsim.inference.posterior.grids import Grid, GridPosterior
from burrsim.inference.posterior.laws import normalized
from burrsim.inference.posterior.monitor import DEPTH, Mesh
from burrsim.inference.problem import Problem
from burrsim.inference.search import climb, starting_points
from burrsim.inference.targets import Scale, Target
from burrsim.numerics.arrays import Array, Params, slices
from burrsim.numerics.quadrature import enclose, uniform_nodes, without_nan
from burrsim.numerics.special import log_sum_exp

# The log density along lines of the last unknown, and a guess at the range that holds its mass.
Lines: TypeAlias = tuple[Callable[[Array], Array], Array, Array]

_PLANES_AT_ONCE = 250
_NODES = 56
_HALF_WIDTH = 8.5  # standard deviations


class LinewisePosterior(GridPosterior):
    """Each line follows the last unknown's own range at that value of the first.

    A grid therefore hugs a curved or narrow ridge as well as it does a round peak.
    """

    line_nodes = _NODES

    @abstractmethod
    def lines(self, index: Array, outer: Array | None) -> Lines:
        """`outer` holds the first unknown's nodes, if there are two unknowns."""

    @abstractmethod
    def outer_range(self, index: Array) -> tuple[Array, Array]:
        """A guess at the range of the first of two unknowns."""

    def last_unknown(self, index: Array, outer: Array | None, nodes: Array) -> Array:
        """Its logarithm at the nodes of a line, which is usually what they are."""
        return nodes

    def first_meshes(self, index: Array) -> Iterator[Mesh]:
        if len(self.problem.unknown) == 1:
            yield Mesh(index, *enclose(*self.lines(index, None), DEPTH), self.line_nodes)
            return
        for some in (index[chunk] for chunk in slices(len(index), _PLANES_AT_ONCE)):
            ends = enclose(partial(self._rough_marginal, some), *self.outer_range(some), DEPTH)
            yield Mesh(some, *ends, _NODES, self.line_nodes)

    def fill(self, mesh: Mesh) -> Grid:
        problem, outer = self.problem.take(mesh.index), mesh.outer
        if not mesh.inner_nodes:
            log_density = self.lines(mesh.index, None)[0](outer)
            return Grid.line(problem, self.last_unknown(mesh.index, None, outer), log_density)
        inner, log_mass = self._plane(mesh.index, outer, mesh.inner_nodes, mesh.depth)
        free = (outer, self.last_unknown(mesh.index, outer, inner))
        return Grid(problem, free, normalized(log_mass))

    def _rough_marginal(self, index: Array, outer: Array) -> Array:
        return log_sum_exp(self._plane(index, outer, 12, DEPTH / 2)[1])

    def _plane(self, index: Array, outer: Array, count: int, depth: float) -> tuple[Array, Array]:
        log_density, *guess = self.lines(index, outer)
        lower, upper = enclose(log_density, guess[0], guess[1], depth)
        inner = uniform_nodes(lower, upper, count)
        return inner, without_nan(log_density(inner) + np.log(upper - lower))


class GenericPosterior(LinewisePosterior):
    def __init__(self, problem: Problem, prior: Prior) -> None:
        def criterion(some: Problem, params: Params) -> Array:
            jacobian = sum(np.log(params[name]) for name in some.unknown)
            return some.log_likelihood(params) + prior.log_density(params) + jacobian

        self._criterion = criterion
        (start,) = starting_points(problem, criterion)
        peak = climb(problem, criterion, [np.nan_to_num(start, posinf=0, neginf=0)])
        self._centre = np.where(
            peak.converged, peak.point, np.nan_to_num(start, posinf=0, neginf=0)
        )
        self._covariance = np.where(peak.converged, peak.covariance, np.eye(len(start))[..., None])
        super().__init__(problem, prior, _ProbedTails(problem, criterion, self._centre))

    def outer_range(self, index: Array) -> tuple[Array, Array]:
        return _around(self._centre[0, index], self._covariance[0, 0, index])

    def lines(self, index: Array, outer: Array | None) -> Lines:
        problem = self.problem.take(index)

        def log_density(inner: Array) -> Array:
            return self._criterion(
                problem, problem.params([inner] if outer is None else [outer, inner])
            )

        if outer is None:
            return log_density, *self.outer_range(index)
        centre, covariance = self._centre[:, index], self._covariance[..., index]
        slope = covariance[0, 1] / covariance[0, 0]
        middle = np.clip(centre[1] + slope * (outer - centre[0]), -250, 250)
        return log_density, *_around(middle, covariance[1, 1] - slope * covariance[0, 1])


def _around(centre: Array, variance: Array) -> tuple[Array, Array]:
    half_width = np.minimum(_HALF_WIDTH * np.sqrt(variance), 20)
    return centre - half_width, centre + half_width


class _ProbedTails:
    """Looks far beyond any grid for places where an integrand is higher than at the peak."""

    is_proof = False
    _OFFSETS = (0, *(sign * far for far in (2, 4, 8, 16, 32, 100, 250) for sign in (1, -1)))

    def __init__(
        self, problem: Problem, criterion: Callable[[Problem, Params], Array], centre: Array
    ) -> None:
        self._problem, self._criterion = problem, criterion
        lattice = np.array(list(product(self._OFFSETS, repeat=len(centre))), dtype=float)
        distance = np.abs(lattice).max(axis=1)
        offsets = lattice[(distance == 0) | (distance >= 16)]
        self._params = problem.params(centre[:, None] + offsets.T[..., None])

    @cached_property
    def _log_density(self) -> Array:
        values = without_nan(self._criterion(self._problem, self._params))
        return np.where(np.isposinf(values), -np.inf, values - values[0])

    def improper(self) -> Array:
        return self._log_density[1:].max(axis=0) >= 0

    def diverges(self, target: Target, growth: Growth) -> Any:
        bounded = target.scale is Scale.LOG_LOG and (growth.kind == "exp" or growth.order > 0)
        if (bounded and growth.kind != "log") or (growth.kind == "exp" and growth.order < 0):
            return False
        log_value = target.log_value(self._problem.family, self._params)
        if growth.kind == "log":
            tilt = np.log1p(np.abs(log_value))
        else:
            tilt = growth.order * (log_value if growth.kind == "power" else np.exp(log_value))
        # A lifetime that overflows while the density falls only like a power outgrows it. Any
        # other infinity may be no more than a formula's rounding.
        slow = self._log_density > -1e3 * (self._problem.sample.failures + 10)
        believed = np.isfinite(tilt) | (slow & (target.kind in ("quantile", "mean")))
        if growth.kind == "log" and target.kind == "quantile":
            believed = np.isfinite(tilt)
        rise = np.where(believed, without_nan(self._log_density + tilt), -np.inf)
        return rise[1:].max(axis=0) >= tilt[0]
