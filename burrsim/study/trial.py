"""Checks that need numbers, made on a few samples before any work starts."""

import numpy as np

from burrsim.families.base import LogFamily
from burrsim.inference.burr.allocations import MAX_ALLOCATIONS, count_allocations
from burrsim.inference.methods.base import Replicates
from burrsim.inference.methods.bayes import PosteriorEstimator
from burrsim.inference.problem import Problem
from burrsim.numerics.arrays import Params
from burrsim.registry import added_names
from burrsim.study.cell import Cell

_SAMPLES = range(4)


def try_out(cell: Cell, has_plugins: bool) -> list[str]:
    """The cell's problems. Whatever a plugin raises is passed on."""
    with np.errstate(all="ignore"):
        if has_plugins and (problems := _try_plugins(cell)):
            return problems
        return _check_truths(cell) + _check_allocations(cell)


def _try_plugins(cell: Cell) -> list[str]:
    samples, truth, _ = cell.draw(_SAMPLES)
    for loss in cell.losses.values():
        if np.shape(loss(np.array([0.4, 0.6]), 0.5)) != (2,):
            return [f"plugins: the loss {loss.label} must return a value for each estimate."]
    for entry in cell.entries:
        estimator, model = getattr(entry.estimator, "bare", entry.estimator), entry.setup.model
        if getattr(estimator, "batched", False):
            replicates = Replicates(_SAMPLES, cell.streams(_SAMPLES))
            problem = Problem(model, model.known(truth), samples)
            estimator.estimate_all(problem, entry.targets, replicates)
    families = (group.family for group in cell.population.model.groups.values())
    users = [family for family in families if f"family {family.name}" in added_names()]
    return [problem for family in users for problem in _check_formulas(family, truth)]


def _check_formulas(family: LogFamily, params: Params) -> list[str]:
    """Three formulas for one distribution catch a slip in any one of them."""
    hazard, step = np.array([[0.2], [0.7], [1.9]]), 1e-5
    t = family.log_time(hazard, params)
    if not np.allclose(-family.log_survival(t, params), hazard, rtol=1e-5):
        return [f"plugins: in the family {family.name}, `quantile` is not the inverse of `logsf`."]
    width = family.log_time(hazard + step, params) - family.log_time(hazard - step, params)
    before, after = (np.exp(family.log_survival(t + side * width, params)) for side in (-1, 1))
    density = np.exp(family.log_density(t, params) + t)
    if not np.allclose((before - after) / (2 * width), density, rtol=1e-3, atol=0):
        return [f"plugins: in the family {family.name}, `logpdf` is not the density of `logsf`."]
    return []


def _check_truths(cell: Cell) -> list[str]:
    if not cell.population.is_fixed:
        return []
    targets = {t.name: t for entry in cell.entries for t in entry.targets if t.kind != "outcome"}
    fixed, problems = cell.population.fixed, []
    for name, target in targets.items():
        if not np.isfinite(value := cell.true_value(target, fixed)):
            problems.append(
                f"targets: the true {name} is not finite at {fixed}, so it has no risk."
            )
        elif target.is_positive and value < 0:
            problems.append(f"targets: {name} is said to be positive, but is {value:g} at {fixed}.")
    return problems


def _check_allocations(cell: Cell) -> list[str]:
    labels = [
        entry.label
        for entry in cell.entries
        if isinstance(entry.estimator, PosteriorEstimator) and entry.setup.model.simplex
    ]
    if not labels:
        return []
    (sample,), count = cell.draw(_SAMPLES).samples.values(), len(cell.population.model.simplex)
    fewest = min(count_allocations(survivors, count) for survivors in sample.removed.T)
    reason = (
        f"at n = {cell.n} the survivors can be allocated to the components in {fewest:.3g} ways or "
        f"more, and the limit is {MAX_ALLOCATIONS:,.0f}. Censor fewer units, or use mle."
    )
    return [f"estimators.{label}: {reason}" for label in labels if fewest > MAX_ALLOCATIONS]
