"""Likelihoods from textbook formulas, maximized by SciPy: one sample at a time, and slowly."""

import numpy as np
from families.catalogue import PARAMETERS, component, model, textbook
from scipy import optimize

from burrsim.data.lifedata import LifeData
from burrsim.inference import mle
from burrsim.inference.problem import Problem
from burrsim.models.distribution import distribution
from burrsim.models.model import Model
from burrsim.sampling.sample import Sample


def sample_of(failures=(), survivors=(), intervals=()):
    """A batch of one. Intervals are (lower, upper, count)."""
    rows = [*((x, x, 1) for x in failures), *((x, np.inf, 1) for x in survivors), *intervals]
    lower, upper, count = np.array(rows, dtype=float).T
    return Sample.from_data(LifeData(lower, upper, count.astype(int)))


def log_likelihood(family, data, params):
    exact = data.lower == data.upper
    with np.errstate(all="ignore"):
        density, reached = textbook(family, data.lower, params)
        if data.component is not None:
            first, second = (component(j, data.lower, params)[0] for j in (1, 2))
            density = np.where(data.component == 0, first, second)
        reached = np.where(data.lower == 0, 1, reached)
        passed = np.where(np.isinf(data.upper), 0, textbook(family, data.upper, params)[1])
        total = data.count @ np.log(np.where(exact, density, reached - passed))
    return total if np.isfinite(total) else -np.inf


def maximize(criterion, start, names):
    """The parameters at the maximum over `names`, and the criterion there."""

    def params(logs):
        values = {**start, **dict(zip(names, np.exp(logs), strict=True))}
        return {**values, "p2": 1 - values["p1"]} if "p1" in values else values

    first = np.log([start[name] for name in names])
    simplex = np.vstack([first, first + 0.1 * np.eye(len(names))])
    options = {"xatol": 1e-8, "fatol": 1e-11, "maxfev": 3_000, "initial_simplex": simplex}
    with np.errstate(all="ignore"):
        best = optimize.minimize(
            lambda logs: -criterion(params(logs)), first, method="Nelder-Mead", options=options
        )
        return params(best.x), -best.fun


def maximum_likelihood(family, data, start, names):
    return maximize(lambda params: log_likelihood(family, data, params), start, names)


def covariance(family, data, params, names):
    """The inverse of the observed information, by differences along a first estimate's axes."""
    point = np.array([params[name] for name in names])

    def at(offset):
        values = {**params, **dict(zip(names, point * np.exp(offset), strict=True))}
        if "p1" in values:
            values["p2"] = 1 - values["p1"]
        return log_likelihood(family, data, values)

    def along(moves):
        bends = [[at(a - b) + at(b - a) - at(a + b) - at(-a - b) for a in moves] for b in moves]
        return 4 * moves.T @ np.linalg.inv(bends) @ moves

    axes = np.linalg.cholesky(along(1e-4 * np.eye(len(point)))).T
    of_logs = (4 * along(1e-3 * axes) - along(2e-3 * axes)) / 3  # Richardson's extrapolation
    return of_logs * np.outer(point, point)


def fit(family, sample, unknown=None, **known):
    """burrsim's own MLE, with the other parameters at the example's values or at `known`."""
    truth = distribution(**model(family, **known))
    unknown = tuple(unknown or usual_unknowns(family))
    known = {name: value for name, value in truth.parameters.items() if name not in unknown}
    with np.errstate(all="ignore"):
        return mle.maximum_likelihood(Problem.of(Model.of(truth.family, unknown), known, sample))


def usual_unknowns(family):
    held = {"burr12": "scale", "burr3": "scale", "burr12_mixture": "c"}.get(family)
    return [name for name in PARAMETERS[family] if name != held]
