"""Groups that share no unknown are fitted one by one, each by the solver of its own family.

A joint search would grow with the cube of their number, and would know nothing of the limits.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from burrsim.families import FAMILIES
from burrsim.families.base import LogFamily
from burrsim.formulas.expression import Symbol
from burrsim.frozen import Frozen
from burrsim.inference.fit import Fit
from burrsim.inference.problem import Problem
from burrsim.inference.solver import Outline
from burrsim.inference.status import flag
from burrsim.models.model import WHOLE, Model
from burrsim.numerics.arrays import Array


@lru_cache(maxsize=1_024)
def parts_of(model: Model) -> dict[str, tuple[Model, dict[str, str]]]:
    """By group, its plain model and its parameters' names in the whole. Empty unless all have."""
    family, parts = FAMILIES.built_in.get(model.name), {}
    if (
        len(model.groups) < 2
        or model.causes
        or model.covariates
        or not isinstance(family, LogFamily)
    ):
        return {}
    for label, group in model.groups.items():
        names = {p: own.name for p, own in group.meanings.items() if isinstance(own, Symbol)}
        if {p: model.domains.get(own) for p, own in names.items()} != family.domains:
            return {}
        if (
            family.survival_function.substituted(group.meanings)
            is not group.template.survival_function
        ):
            return {}
        parts[label] = Model.of(family, (p for p in names if names[p] in model.unknown)), names
    owned = [names[p] for part, names in parts.values() for p in part.unknown]
    is_apart = len(set(owned)) == len(owned) and all(part.unknown for part, _ in parts.values())
    return parts if is_apart else {}


def problems_apart(problem: Problem) -> dict[str, Problem]:
    def split() -> dict[str, Problem]:
        return {
            label: Problem.of(
                part,
                {p: problem.known[own] for p, own in names.items() if p not in part.unknown},
                problem.samples[label],
            )
            for label, (part, names) in parts_of(problem.model).items()
        }

    return problem.shared("apart", split)


def fit_apart(
    problem: Problem,
    status: Array,
    solve: Callable[[Problem], Fit],
    supremum: Callable[[Problem], tuple[Array, Array]],
) -> Fit:
    axes, parts = problem.chart.axes, parts_of(problem.model)
    point, height = np.empty((len(axes), problem.size)), np.zeros(problem.size)
    covariance, lower_peaks = np.zeros((len(axes), *point.shape)), []
    for label, own in problems_apart(problem).items():
        fit = solve(own)
        rows = [axes.index(parts[label][1][axis]) for axis in fit.chart.axes]
        point[rows], covariance[np.ix_(rows, rows)] = fit.point, fit.covariance
        highest, has_none = supremum(own)
        height += np.where(has_none, np.nan, highest)
        status = flag(status, fit.status != 0, fit.status)
        lower_peaks += [(rows, rival) for rival in fit.rivals]
        own.release()
    rivals = []
    for rows, peak in lower_peaks:
        rivals.append(np.where(np.isnan(peak[0]), np.nan, point))
        rivals[-1][rows] = peak
    return Fit(problem, point, covariance, status, None, height, tuple(rivals))


def cost_apart(outline: Outline, cost: Callable[[Outline], float]) -> float:
    parts = parts_of(outline.model)
    points, survivors = outline.points // len(parts), outline.survivors // len(parts)
    return sum(
        cost(Outline(part, Frozen({WHOLE: outline.layouts[label]}), points, survivors))
        for label, (part, _) in parts.items()
    )
