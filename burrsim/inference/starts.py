"""Where searches start. A start moves with the unit of time, so that no result depends on that."""

from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from burrsim.families.numerical import T
from burrsim.formulas.functions import log
from burrsim.formulas.program import evaluate
from burrsim.inference.problem import Problem
from burrsim.models.chart import Chart, coordinate
from burrsim.models.model import Model
from burrsim.numerics.arrays import Array
from burrsim.numerics.objectives import Objective
from burrsim.numerics.quadrature import without_nan

_STEP = 1e-4
_LARGEST_LATTICE = 64


class Roles(NamedTuple):
    """By parameter, its power of a factor that multiplies x, or log x. Empty if none can follow.

    Thus a scale has 1 and a rate -1 in `of_time`, and a Weibull shape has -1 in `of_log_time`.
    """

    of_time: dict[str, float]
    of_log_time: dict[str, float]


def roles_of(model: Model) -> Roles:
    return _roles(replace(model, unknown=(), assumed=()))


@lru_cache(maxsize=256)
def _roles(model: Model) -> Roles:
    """A change of x that a change of the parameters undoes shows in the slopes of log H."""
    names, t = model.parameters, np.linspace(-1.5, -0.1, 15)[:, None]
    if model.simplex:
        return Roles({}, {})

    def log_hazards(t: Array, sizes: Array) -> Array:
        own = {name: _sized(model, name, size) for name, size in zip(names, sizes, strict=True)}
        values = {**dict.fromkeys(model.covariates, 0.3), **own, T.name: t}
        families = (c for g in model.groups.values() for c in g.causes.values() or [g.family])
        return np.vstack(
            [evaluate(log(-f.survival), values) + 0 * (t + sizes[0]) for f in families]
        )

    def powers(move: Array, sizes: Array) -> Array:
        steps = _STEP * np.eye(len(names))
        slopes = log_hazards(t, sizes + steps) - log_hazards(t, sizes - steps)
        change = (log_hazards(t - _STEP * move, sizes) - log_hazards(t + _STEP * move, sizes))[:, 0]
        if not np.isfinite(slopes.sum() + change.sum()):
            return np.full(len(names), np.nan)
        found = np.linalg.lstsq(slopes, change, rcond=1e-7)[0]
        return found if np.abs(slopes @ found - change).max() < 1e-7 * _STEP else found * np.nan

    def symmetry(move: Array, among: Array) -> dict[str, float]:
        """Powers count only if they are the same at two points like any other."""
        generic = among * (0.05 + 0.04 * np.arange(len(names))[:, None])
        with np.errstate(all="ignore"):
            first, second = (powers(move, factor * generic).round(2) for factor in (1, 4))
        return dict(zip(names, first.tolist(), strict=True)) if (first == second).all() else {}

    of_time = symmetry(np.ones(1), np.ones(1))
    return Roles(of_time, symmetry(t, np.array([[not of_time.get(name)] for name in names])))


def _sized(model: Model, name: str, size: Array) -> Array:
    """A parameter whose logarithm, or which itself if it may be negative, is this large."""
    return size * model.units.get(name, 1.0) if model.domains[name].low < 0 else np.exp(size)


def options_for(problem: Problem, chart: Chart, name: str) -> list[Array]:
    """Likely coordinates of one unknown, the likeliest first."""
    model, sample, domain = problem.model, problem.sample, problem.model.domains[name]
    (centre, spread), roles = sample.location_and_spread, roles_of(model)
    moves_with_time = {p for p, power in roles.of_time.items() if power}
    is_scalable = bool(roles.of_time) and moves_with_time <= set(model.unknown)
    narrowness, usual = np.log(1.2 / spread), np.zeros(1)
    if name in moves_with_time:
        # From the centre of a widely spread sample, a light tail cannot reach the longest lives.
        typical = (centre, np.maximum(sample.last_alive, centre))
        sizes = [roles.of_time[name] * time for time in typical]
    elif power := roles.of_log_time.get(name):
        sizes = [-power * narrowness] + [usual] * (not is_scalable)
    else:
        sizes = [usual, narrowness] if is_scalable else [usual, narrowness, centre, -centre]
    values = [_sized(model, name, size) for size in sizes]
    link = chart.links[chart.axes.index(name)]
    options = [problem.each(evaluate(link, {**problem.known, name: value})) for value in values]
    if not (domain.closed or chart.values[name].span[1] < np.inf or chart.values[name].span[0] > 0):
        return [np.nan_to_num(option, posinf=0, neginf=0) for option in options]
    inside = [problem.each(z) for z in (0.8, 0.4, 1.2)]
    return [*inside, *(np.where(np.isfinite(z) & (z != 0), z, 0.8) for z in options)]


def best_start(
    problem: Problem, chart: Chart, objective: Objective, names: tuple[str, ...]
) -> Array:
    """For some of the chart's coordinates: the highest point of a lattice of their options."""
    axes = [axis for axis in chart.axes if coordinate(axis) in names]
    options = [options_for(problem, chart, axis) for axis in axes]
    best = np.array([own[0] for own in options])
    if (count := int(np.prod([len(own) for own in options]))) == 1:
        return best
    height = without_nan(objective(best))

    def consider(trial: Array) -> None:
        nonlocal best, height
        higher = (value := objective(trial)) > height
        best, height = np.where(higher, trial, best), np.where(higher, value, height)

    if count <= _LARGEST_LATTICE:
        for point in list(product(*options))[1:]:
            consider(np.array(point))
        return best
    for rank in range(1, min(map(len, options))):
        consider(np.array([own[rank] for own in options]))
    for i in [*range(len(axes))] * 2:
        for option in options[i]:
            consider(np.array([*best[:i], option, *best[i + 1 :]]))
    return best
