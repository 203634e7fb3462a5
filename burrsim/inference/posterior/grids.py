"""Posteriors on trapezoid grids in the log parameters, refined until each answer is resolved.

The trapezoid rule converges exponentially on a smooth bell, and its own terms show whether it has:
they must be smooth, and negligible at the ends. Each sum is checked in that way, because the grid
that suits a density need not suit its second moment or its quantiles. Only the replicates that
fail get a longer or finer grid.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from burrsim.inference.posterior.base import Functional, Growth, Posterior
from burrsim.inference.posterior.laws import SMOOTH, Law, Watch, normalized
from burrsim.inference.posterior.tabular import Tabular
from burrsim.inference.problem import Problem
from burrsim.inference.status import Status, all_ok, flag
from burrsim.inference.targets import Target
from burrsim.numerics.arrays import Array, slices, take_params
from burrsim.numerics.quadrature import FARTHEST_NODE, ripple, uniform_nodes

# A first grid reaches out to where the log density has fallen by this much.
DEPTH = 27.0
# The share of a sum that an end node may hold.
_NEGLIGIBLE = 1e-9
_MOST_NODES_ON_A_LINE = 25_000
_MOST_NODES = 400_000


class Tails(Protocol):
    """Decides, before any quadrature, which integrals are infinite."""

    # If not, a grid whose ends stay heavy is evidence of divergence too.
    is_proof: bool

    def improper(self) -> Array: ...

    def diverges(self, target: Target, growth: Growth) -> Any: ...


@dataclass(frozen=True)
class Mesh:
    """The plan of a grid for the replicates in `index`. A line has no inner nodes."""

    index: Array
    lower: Array
    upper: Array
    nodes: int
    inner_nodes: int = 0
    depth: float = DEPTH

    @property
    def outer(self) -> Array:
        return uniform_nodes(self.lower, self.upper, self.nodes)

    @property
    def size(self) -> int:
        return self.nodes * max(self.inner_nodes, 1)

    def select(self, which: Any) -> "Mesh":
        return replace(
            self, index=self.index[which], lower=self.lower[which], upper=self.upper[which]
        )

    def chunks(self) -> Iterator["Mesh"]:
        return (self.select(chunk) for chunk in slices(len(self.index), _MOST_NODES // self.size))


@dataclass(frozen=True)
class Grid:
    """Normalized masses of shape (nodes along a line, lines, replicates).

    `free` holds each unknown's coordinate. The last unknown runs along the lines.
    """

    problem: Problem
    free: tuple[Array, ...]
    log_weight: Array

    @classmethod
    def line(cls, problem: Problem, nodes: Array, log_density: Array) -> "Grid":
        return cls(problem, (nodes[:, None],), normalized(log_density)[:, None])

    def law(self, target: Target, watch: Watch) -> Law:
        problem, (*across, along) = self.problem, self.free
        if across and target.name == problem.unknown[0]:
            marginal = np.log(np.exp(self.log_weight).sum(axis=0))
            return Tabular(marginal[:, None], across[0][:, None], target.scale, None, watch)
        if target.kind == "parameter":
            return Tabular(self.log_weight, along, target.scale, None, watch)

        def score_at(position: Array, line: Array, replicate: Array) -> Array:
            first, second = along[0, line, replicate], along[1, line, replicate]
            free = [
                *(outer[line, replicate] for outer in across),
                first + position * (second - first),
            ]
            known = take_params(problem.known, replicate)
            return target.score(problem.family, {**problem.params(free), **known})

        log_value = target.log_value(problem.family, problem.params(self.free))
        return Tabular(self.log_weight, log_value, target.scale, score_at, watch)


class _Monitor:
    """Notes, for each replicate, what is wrong with a grid."""

    def __init__(self, size: int) -> None:
        flags = np.zeros((5, size), dtype=bool)
        self.short_below, self.short_above, self.coarse, self.shallow, self.inner_coarse = flags

    def __call__(self, terms: Array, allowed: float) -> None:
        if terms.ndim == 3 and terms.shape[1] > 1:
            total = terms.sum(axis=(0, 1))
            self.shallow |= (terms[0] + terms[-1]).sum(axis=0) > _NEGLIGIBLE * total
            self.inner_coarse |= ripple(terms).sum(axis=0) > allowed * total
            terms = terms.sum(axis=0)
        terms = terms.reshape(len(terms), -1)
        total = terms.sum(axis=0)
        self.short_below |= terms[0] > _NEGLIGIBLE * total
        self.short_above |= terms[-1] > _NEGLIGIBLE * total
        self.coarse |= ripple(terms) > allowed * total

    @property
    def outer(self) -> Array:
        return self.short_below | self.short_above | self.coarse

    @property
    def inner(self) -> Array:
        return self.shallow | self.inner_coarse

    @property
    def truncated(self) -> Array:
        return self.short_below | self.short_above | self.shallow

    def remedies(self, mesh: Mesh, wanted: Array) -> Iterator[Mesh]:
        half = (mesh.upper - mesh.lower) / 2
        lower = np.maximum(mesh.lower - half * self.short_below, -FARTHEST_NODE)
        upper = np.minimum(mesh.upper + half * self.short_above, FARTHEST_NODE)
        longer = replace(mesh, lower=lower, upper=upper, nodes=2 * mesh.nodes)
        finer = replace(mesh, inner_nodes=2 * mesh.inner_nodes)
        deeper = replace(mesh, inner_nodes=3 * mesh.inner_nodes // 2, depth=1.7 * mesh.depth)
        yield deeper.select(wanted & self.shallow)
        yield finer.select(wanted & self.inner_coarse & ~self.shallow)
        yield longer.select(wanted & self.outer & ~self.inner)


@dataclass(frozen=True)
class _Outcome:
    mesh: Mesh
    grid: Any
    values: Array
    resolved: Array
    truncated: Array


class GridPosterior(Posterior):
    """A subclass says how to lay a first mesh and how to fill one."""

    def __init__(self, problem: Problem, tails: Tails) -> None:
        super().__init__()
        self.problem, self._tails = problem, tails
        self.status = flag(all_ok(problem.size), tails.improper(), Status.IMPROPER_POSTERIOR)

        def watch_density(grid: Any, watch: Watch) -> Array:
            watch(np.exp(grid.log_weight), SMOOTH)
            return np.isfinite(grid.log_weight.reshape(-1, grid.problem.size).max(axis=0))

        self._grids: list[_Outcome] = []
        failure = Status.NOT_CONVERGED if tails.is_proof else Status.IMPROPER_POSTERIOR
        outcome_of = np.full(problem.size, Status.NOT_CONVERGED)
        proper = np.flatnonzero(self.status == Status.OK)
        for mesh in self.first_mesh(proper).chunks() if proper.size else ():
            everyone = np.ones(len(mesh.index), dtype=bool)
            for outcome in self._refine(mesh, self.fill(mesh), everyone, watch_density):
                good = outcome.resolved & outcome.values
                outcome_of[outcome.mesh.index[good]] = Status.OK
                outcome_of[outcome.mesh.index[outcome.truncated]] = failure
                if good.any():
                    self._grids.append(replace(outcome, resolved=good))
        self.status = flag(self.status, outcome_of != Status.OK, outcome_of)

    @abstractmethod
    def first_mesh(self, index: Array) -> Mesh: ...

    @abstractmethod
    def fill(self, mesh: Mesh) -> Any:
        """A `Grid`, or anything else with its `problem`, `log_weight` and `law`."""

    def evaluate(self, target: Target, functional: Functional, growth: Growth | None) -> Array:
        infinite = self.problem.sample.each(
            growth is not None and self._tails.diverges(target, growth)
        )
        result = np.where(infinite, np.inf, np.nan)

        def of_target(grid: Any, watch: Watch) -> Array:
            return functional(grid.law(target, watch))

        for first in self._grids:
            wanted = first.resolved & ~infinite[first.mesh.index]
            for outcome in self._refine(first.mesh, first.grid, wanted, of_target):
                index, values = outcome.mesh.index, outcome.values
                if values.ndim > result.ndim:
                    result = np.tile(result, (len(values), 1))
                result[..., index[outcome.resolved]] = values[..., outcome.resolved]
                if growth is not None and not self._tails.is_proof:
                    result[..., index[outcome.truncated]] = np.inf
        return result

    def _refine(
        self, mesh: Mesh, grid: Any, wanted: Array, measure: Callable[[Any, Watch], Array]
    ) -> Iterator[_Outcome]:
        """Measure on this grid, then on better ones for the replicates that need them."""
        if not wanted.any():
            return
        monitor = _Monitor(len(mesh.index))
        values = measure(grid, monitor)
        resolved = wanted & ~monitor.outer & ~monitor.inner
        remedies = [
            remedy
            for remedy in monitor.remedies(mesh, wanted)
            if remedy.size <= _MOST_NODES and remedy.nodes <= _MOST_NODES_ON_A_LINE
        ]
        retried = np.isin(mesh.index, np.concatenate([[], *(remedy.index for remedy in remedies)]))
        yield _Outcome(mesh, grid, values, resolved, wanted & ~retried & monitor.truncated)
        for remedy in remedies:
            for chunk in remedy.chunks():
                everyone = np.ones(len(chunk.index), dtype=bool)
                yield from self._refine(chunk, self.fill(chunk), everyone, measure)
