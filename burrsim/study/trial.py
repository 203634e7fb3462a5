"""Checks that need numbers, made on a few samples before any work starts."""

import numpy as np

from burrsim.families import FAMILIES
from burrsim.families.base import LogFamily
from burrsim.families.mixture import Burr12Mixture
from burrsim.inference.methods.bayes import PosteriorEstimator
from burrsim.inference.posterior.mixture import MAX_ALLOCATIONS, count_allocations
from burrsim.numerics.arrays import Params
from burrsim.study.cell import Cell

_SAMPLES = range(4)


def try_out(cell: Cell, has_plugins: bool) -> list[str]:
    """The cell's problems. Whatever a plugin raises is passed on."""
    with np.errstate(all="ignore"):
        if has_plugins and (problems := _try_plugins(cell)):
            return problems
        return _check_truths(cell) + _check_allocations(cell)


def _try_plugins(cell: Cell) -> list[str]:
    truth = cell.draw(_SAMPLES).truth
    for loss in cell.losses.values():
        loss(np.array([0.4, 0.6]), 0.5)
    family = cell.population.family
    is_users = family.name not in FAMILIES.built_in and not family.name.startswith("scipy.")
    return _check_formulas(family, truth) if is_users else []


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
    return [
        f"targets: the true {name} is not finite at {cell.population.fixed}, so it has no risk."
        for name, target in targets.items()
        if not np.isfinite(cell.true_value(target, cell.population.fixed))
    ]


def _check_allocations(cell: Cell) -> list[str]:
    labels = [
        entry.label
        for entry in cell.entries
        if isinstance(entry.estimator, PosteriorEstimator)
        and isinstance(entry.design.model.family, Burr12Mixture)
    ]
    family = cell.population.family
    if not (labels and isinstance(family, Burr12Mixture)):
        return []
    removed = cell.draw(_SAMPLES).sample.removed
    fewest = min(count_allocations(survivors, family.components) for survivors in removed.T)
    reason = (
        f"at n = {cell.n} the survivors can be allocated to the components in {fewest:.3g} ways or "
        f"more, and the limit is {MAX_ALLOCATIONS:,.0f}. Censor fewer units, or use mle."
    )
    return [f"estimators.{label}: {reason}" for label in labels if fewest > MAX_ALLOCATIONS]
