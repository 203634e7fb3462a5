"""The posterior of a problem, by the first solver that applies."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TypeAlias

from burrsim.formulas.program import compiled
from burrsim.inference.burr import posterior_solvers
from burrsim.inference.pivot import pivot_of
from burrsim.inference.posterior.base import Effort, Posterior
from burrsim.inference.posterior.kernel import Frame, View, kernel_of
from burrsim.inference.posterior.mesh import Axis
from burrsim.inference.posterior.quadrature import KernelPosterior
from burrsim.inference.problem import Problem
from burrsim.inference.solver import Outline, Solver, first_to_apply
from burrsim.inference.status import Status, all_ok, flag
from burrsim.models.priors import GammaPrior, Prior
from burrsim.models.targets import Target
from burrsim.sampling.sample import Sample

Build: TypeAlias = Callable[[Problem, Prior], Posterior]
_SOBOL_POINTS = 20_000


def posterior_under(problem: Problem, prior: Prior) -> Posterior:
    solver = first_to_apply(SOLVERS, Outline.of(problem), prior)
    return problem.shared(prior, lambda: solver.solve(problem, prior))


@lru_cache(maxsize=1_024)
def effort_of(outline: Outline, prior: Prior, targets: Sequence[Target]) -> Effort:
    return first_to_apply(SOLVERS, outline, prior).cost(outline, prior, targets)


def empirical_posterior(problem: Problem, shape: float) -> Posterior:
    """Under Gamma(shape, β), with β = shape·S / m, which maximizes the marginal likelihood.

    That is the posterior, under Jeffreys' prior, of `shape` more failures at the mean exposure.
    """

    def build() -> Posterior:
        pivot = pivot_of(problem.model)
        assert pivot is not None and problem.gamma_statistics is not None
        m, total = problem.gamma_statistics
        sample = Sample.at_one_time(pivot.log_time_exposed(total / m, problem.known), shape + m)
        jeffreys = Prior({problem.unknown[0]: GammaPrior(0.0, 0.0)})
        posterior = posterior_under(Problem.of(problem.model, problem.known, sample), jeffreys)
        posterior.status = flag(all_ok(problem.size), m == 0, Status.NO_FAILURES)
        return posterior

    return problem.shared(("empirical", shape), build)


def _on_grids(outline: Outline, prior: Prior, targets: Sequence[Target]) -> Effort:
    kernel = kernel_of(outline.model, outline.layouts, prior)
    rows, views = outline.points / len(outline.layouts), [kernel.view(t) for t in targets]

    def nodes(frame: Frame) -> float:
        return _SOBOL_POINTS if frame.is_sampled else 1.3 * Axis().nodes ** len(frame.axes)

    def filling(frame: Frame) -> float:
        program = compiled((frame.log_density,), frame.axes)
        by_row = 1.3 * Axis().nodes ** len(program.row_variables)
        of_rows = (program.cost(rows) - program.cost(0)) * (
            nodes(frame) if frame.is_sampled else by_row
        )
        return of_rows + (program.cost(0) + 0.01) * nodes(frame)

    frames = [part.frame for part in kernel.parts]
    build = sum(map(filling, {*frames, *(view.frame for view in views)}))
    # A target that is an integral is mostly looked up in a table.
    summing = [min(view.target.cost, 0.4) * nodes(view.frame) / 2 for view in views]
    locating = 2 * build + sum(
        (2 * own + 0.1 * nodes(view.frame) + 20 * bool(view.frame.axes) + 1) * _unevenness(view)
        for own, view in zip(summing, views, strict=True)
    )
    dearest = max([sum(map(filling, frames)), *(nodes(v.frame) * _dearness(v) for v in views)])
    size = (
        min(1_000, 600_000 / sum(map(nodes, frames)), 1 + 2.5e5 / dearest)
        if kernel.outer
        else 20_000
    )
    if any(frame.is_sampled for frame in frames):
        size = 4
    return Effort(
        int(size), build + 8 * len(kernel.outer) + 0.007 * outline.points, sum(summing), locating
    )


def _dearness(view: View) -> float:
    """How much its nodes count toward the size of a batch: a little if a rate is a third axis."""
    if view.target.is_dear:
        return 1
    return 0.25 if len(view.frame.axes) > 2 and view.frame.lines else 0


def _unevenness(view: View) -> float:
    """A target with a long tail has no short series, so its cdf is found line by line."""
    if view.rate or len(view.frame.axes) < 2 or view.target.kind == "parameter":
        return 1
    return 15 if view.target.may_be_infinite else 4


SOLVERS: tuple[Solver[Build, Effort], ...] = (
    *posterior_solvers(_on_grids),
    Solver(lambda outline, prior: True, KernelPosterior, _on_grids),
)
