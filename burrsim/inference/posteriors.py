"""The posterior of a problem, by the first solver that applies."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TypeAlias

from burrsim.formulas.program import compiled
from burrsim.inference.burr import posterior_solvers
from burrsim.inference.pivot import pivot_of
from burrsim.inference.posterior.base import Effort, Posterior
from burrsim.inference.posterior.grids import MOST_AXES, MOST_OUTER_AXES, GridPosterior
from burrsim.inference.posterior.kernel import Frame, kernel_of
from burrsim.inference.posterior.mesh import Axis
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
    kernel, rows = (
        kernel_of(outline.model, outline.layouts, prior),
        outline.points / len(outline.layouts),
    )

    def nodes(frame: Frame) -> float:
        is_sampled = len(frame.outer) > MOST_OUTER_AXES or len(frame.axes) > MOST_AXES
        return _SOBOL_POINTS if is_sampled else 1.3 * Axis().nodes ** len(frame.axes)

    def filling(frame: Frame) -> float:
        program = compiled((frame.log_density,), frame.axes)
        by_row = min(1.3 * Axis().nodes ** len(program.row_variables), nodes(frame))
        return (program.cost(rows) - program.cost(0)) * by_row + (program.cost(0) + 0.01) * nodes(
            frame
        )

    views = [kernel.view(target) for target in targets]
    build = sum(filling(frame) for frame in {kernel.frame, *(view.frame for view in views)})
    summing = sum(0.01 * nodes(view.frame) + 0.3 * bool(view.frame.axes) for view in views)
    locating = sum(0.1 * nodes(view.frame) + (20 if view.frame.axes else 1) for view in views)
    size = (
        20_000
        if not kernel.outer
        else int(min(1_000, 600_000 / nodes(kernel.frame), 1 + 3e5 / filling(kernel.frame)))
    )
    return Effort(size, build + 8 * len(kernel.outer) + 0.007 * outline.points, summing, locating)


SOLVERS: tuple[Solver[Build, Effort], ...] = (
    *posterior_solvers(_on_grids),
    Solver(lambda outline, prior: True, GridPosterior, _on_grids),
)
