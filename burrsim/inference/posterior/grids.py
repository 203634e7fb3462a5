"""Posteriors on trapezoid grids in the log parameters, refined until each answer is resolved.

The trapezoid rule converges exponentially on a smooth bell, and its own terms show whether it has:
they must be smooth, and negligible at the ends. Each sum is checked in that way, because the grid
that suits a density need not suit its second moment or its quantiles. Only the replicates that
fail get a longer or finer grid.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeAlias

import numpy as np

from burrsim.families.priors import Prior
from burrsim.inference.posterior.base import Functional, Growth, Posterior, placed
from burrsim.inference.posterior.laws import SMOOTH, Law, Watch, normalized
from burrsim.inference.posterior.peaks import JointMode, search_joint_mode
from burrsim.inference.posterior.tabular import Tabular
from burrsim.inference.problem import Problem
from burrsim.inference.status import Status, all_ok, flag
from burrsim.inference.targets import Target
from burrsim.numerics.arrays import Array, slices, take_params
from burrsim.numerics.quadrature import FARTHEST_NODE, ripple, uniform_nodes

# A first grid reaches out to where the log density has fallen by this much.
DEPTH = 25.0
# An integrand's height at an end of its grid, relative to its mean height. Below the first, the
# tail that is cut off is negligible. Above the second, it shows no sign of dying away.
_NEGLIGIBLE, _HEAVY = 5e-7, 0.05
_MOST_NODES_ON_A_LINE = 25_000
_MOST_NODES = 400_000
# Grids beyond this many nodes in all are filled again whenever they are needed.
_NODES_KEPT = 400_000


class Tails(Protocol):
    """Decides, before any quadrature, which integrals are infinite."""

    # If not, heavy ends on a grid that can grow no more are evidence of divergence too.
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
        flags = np.zeros((6, size), dtype=bool)
        self.short_below, self.short_above, self.coarse = flags[:3]
        self.shallow, self.inner_coarse, self.heavy = flags[3:]

    def __call__(self, terms: Array, allowed: Any) -> None:
        if terms.ndim == 3 and terms.shape[1] > 1:
            total = terms.sum(axis=(0, 1))
            self.shallow |= self._is_cut((terms[0] + terms[-1]).sum(axis=0) * len(terms) / total)
            self.inner_coarse |= ripple(terms).sum(axis=0) > allowed * total
            terms = terms.sum(axis=0)
        terms = terms.reshape(len(terms), -1)
        total = terms.sum(axis=0)
        self.short_below |= self._is_cut(terms[0] * len(terms) / total)
        self.short_above |= self._is_cut(terms[-1] * len(terms) / total)
        self.coarse |= ripple(terms) > allowed * total

    def _is_cut(self, end: Array) -> Array:
        self.heavy |= end > _HEAVY
        return end > _NEGLIGIBLE

    @property
    def outer(self) -> Array:
        return self.short_below | self.short_above | self.coarse

    @property
    def inner(self) -> Array:
        return self.shallow | self.inner_coarse

    def remedies(self, mesh: Mesh, wanted: Array) -> Iterator[Mesh]:
        half = (mesh.upper - mesh.lower) / 2
        lower = np.maximum(mesh.lower - half * self.short_below, -FARTHEST_NODE)
        upper = np.minimum(mesh.upper + half * self.short_above, FARTHEST_NODE)
        longer = replace(mesh, lower=lower, upper=upper, nodes=2 * mesh.nodes)
        finer = replace(mesh, inner_nodes=2 * mesh.inner_nodes)
        deeper = replace(mesh, inner_nodes=3 * mesh.inner_nodes // 2, depth=1.7 * mesh.depth)
        for remedy, helped in (
            (deeper, self.shallow),
            (finer, self.inner_coarse & ~self.shallow),
            (longer, self.outer & ~self.inner),
        ):
            affordable = remedy.size <= _MOST_NODES and remedy.nodes <= _MOST_NODES_ON_A_LINE
            if affordable and (wanted & helped).any():
                yield remedy.select(wanted & helped)


class Filled(Protocol):
    """A mesh with the posterior's normalized masses on it."""

    @property
    def log_weight(self) -> Array: ...

    def law(self, target: Target, watch: Watch) -> Law: ...


Measure: TypeAlias = Callable[[Filled, Watch], Array]


@dataclass(frozen=True)
class _Outcome:
    mesh: Mesh
    grid: Filled
    values: Array
    resolved: Array
    diverging: Array


class GridPosterior(Posterior):
    """A subclass says how to lay the first meshes and how to fill one."""

    def __init__(self, problem: Problem, prior: Prior, tails: Tails) -> None:
        super().__init__()
        self.problem, self.prior, self._tails = problem, prior, tails
        self.status = flag(all_ok(problem.size), tails.improper(), Status.IMPROPER_POSTERIOR)
        # The meshes that resolve the density, for whom they do, and their grids if those are kept.
        self._resolving: list[tuple[Mesh, Array, Filled | None]] = []
        if (proper := np.flatnonzero(self.status == Status.OK)).size:
            verdict = self._resolve_density(self.first_meshes(proper))
            self.status = flag(self.status, verdict != Status.OK, verdict)

    @abstractmethod
    def first_meshes(self, index: Array) -> Iterable[Mesh]:
        """A replicate's mesh must depend on its own sample alone."""

    @abstractmethod
    def fill(self, mesh: Mesh) -> Filled: ...

    def evaluate(self, target: Target, functional: Functional, growth: Growth | None) -> Array:
        infinite = self.problem.sample.each(
            growth is not None and self._tails.diverges(target, growth)
        )
        result = np.where(infinite, np.inf, np.nan)

        def of_target(grid: Filled, watch: Watch) -> Array:
            return functional(grid.law(target, watch))

        for mesh, resolved, grid in self._resolving:
            for outcome in self._refine(mesh, of_target, resolved & ~infinite[mesh.index], grid):
                index, values = outcome.mesh.index, outcome.values
                result = placed(result, index[outcome.resolved], values[..., outcome.resolved])
                if growth is not None:
                    result[index[outcome.diverging]] = np.inf
        return result

    def find_joint_mode(self) -> JointMode:
        return search_joint_mode(self.problem, self.prior, self.status)

    def resolving_grids(self) -> Iterator[tuple[Mesh, Array, Filled]]:
        return ((mesh, good, grid or self.fill(mesh)) for mesh, good, grid in self._resolving)

    def _resolve_density(self, meshes: Iterable[Mesh]) -> Array:
        """Find each replicate a grid, or the status that says why there is none."""

        def has_mass(grid: Filled, watch: Watch) -> Array:
            weight = np.exp(grid.log_weight)
            watch(weight, SMOOTH)
            return weight.reshape(-1, weight.shape[-1]).sum(axis=0) > 0

        verdict, nodes = np.full(self.problem.size, Status.NOT_CONVERGED), 0
        for first in (chunk for mesh in meshes for chunk in mesh.chunks()):
            for outcome in self._refine(first, has_mass):
                mesh, good = outcome.mesh, outcome.resolved & outcome.values
                verdict[mesh.index[good]] = Status.OK
                verdict[mesh.index[outcome.diverging]] = Status.IMPROPER_POSTERIOR
                if good.any():
                    nodes += outcome.grid.log_weight.size
                    kept = outcome.grid if nodes <= _NODES_KEPT else None
                    self._resolving.append((mesh, good, kept))
        return verdict

    def _refine(
        self, mesh: Mesh, measure: Measure, wanted: Any = True, grid: Filled | None = None
    ) -> Iterator[_Outcome]:
        """Measure on this mesh, then on better ones for the replicates that need them."""
        if not np.any(wanted):
            return
        grid, monitor = grid or self.fill(mesh), _Monitor(len(mesh.index))
        values = measure(grid, monitor)
        resolved = wanted & ~monitor.outer & ~monitor.inner
        remedies = [] if (resolved == wanted).all() else list(monitor.remedies(mesh, wanted))
        diverging = wanted & monitor.heavy & (not self._tails.is_proof)
        for remedy in remedies:
            diverging[np.searchsorted(mesh.index, remedy.index)] = False
        yield _Outcome(mesh, grid, values, resolved, diverging)
        del grid  # or every coarser grid would stay in memory while the finer ones are filled
        for remedy in remedies:
            for chunk in remedy.chunks():
                yield from self._refine(chunk, measure)
