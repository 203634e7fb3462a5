"""The profile likelihoods and posterior densities that a fit's plots show."""

from dataclasses import replace

import numpy as np

from burrsim.fitting.specification import is_profiled
from burrsim.inference.confidence import profile_point
from burrsim.inference.mle import maximum_likelihood
from burrsim.inference.posterior.base import Marginal, Posterior
from burrsim.inference.posterior.laws import Law
from burrsim.inference.problem import Problem
from burrsim.inference.search import Fit
from burrsim.inference.targets import Scale, Target
from burrsim.numerics.arrays import Array

_NODES = 41
_STANDARD_ERRORS = 3.5


def profile(fit: Fit, target: Target) -> tuple[Array, Array]:
    """Values of a target and their profile log-likelihoods, or for large data its parabola."""
    aims = np.linspace(-_STANDARD_ERRORS, _STANDARD_ERRORS, _NODES)
    if not is_profiled(fit.problem.family, fit.problem.sample):
        score, error = fit.score_and_error(target)
        return target.scale.value(score + aims * error), fit.log_likelihood - aims**2 / 2
    problem = _copies(fit.problem.reduced)
    point, covariance, status = (
        np.repeat(values, _NODES, axis=-1) for values in (fit.point, fit.covariance, fit.status)
    )
    params = problem.params(
        profile_point(Fit(problem, point, covariance, status), target, aims, point)
    )
    heights = problem.log_likelihood(params) - problem.log_likelihood(fit.params)
    return target.value(problem.family, params), fit.log_likelihood + heights


def runaway_profile(problem: Problem, name: str) -> tuple[Array, Array]:
    """With no maximum to start from, the profile of a shape over several powers of ten."""
    values = np.geomspace(0.1, 1000, _NODES)
    others = tuple(other for other in problem.unknown if other != name)
    held = replace(_copies(problem), unknown=others, known={**problem.known, name: values})
    return values, maximum_likelihood(held).log_likelihood


def posterior_density(posterior: Posterior, target: Target) -> tuple[Array, Array]:
    """Between the 0.2% and 99.8% points. NaN if the posterior does not exist."""

    def on_grid(law: Law, scale: Scale) -> Array:
        scores = np.linspace(law.quantile(0.002), law.quantile(0.998), 2 * _NODES)
        densities = [law.distribution(z)[1] / np.exp(scale.log_slope(z)) for z in scores]
        return np.vstack([scale.value(scores), densities])

    marginal = Marginal(posterior, target)
    curve = marginal.apply("density", on_grid)
    if marginal.status[0]:
        return np.full(1, np.nan), np.full(1, np.nan)
    values, densities = curve.reshape(2, -1)
    return values, densities


def _copies(problem: Problem) -> Problem:
    """A batch that holds the one sample once for each node."""
    return replace(problem, sample=replace(problem.sample, size=_NODES))
