"""The bands, profile likelihoods and posterior densities that a fit's plots show."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from burrsim.fitting.defaults import is_profiled
from burrsim.formulas.expression import symbol
from burrsim.inference.fit import Fit
from burrsim.inference.mle import maximum_likelihood
from burrsim.inference.posterior.base import Marginal, Posterior, Query
from burrsim.inference.posterior.laws import Located
from burrsim.inference.problem import Problem
from burrsim.inference.profile_path import profile_point
from burrsim.models.chart import coordinate
from burrsim.models.targets import Target
from burrsim.numerics.arrays import Array, Params

_NODES = 41
_STANDARD_ERRORS = 3.5


def survival_band(fit: Fit, log_survival: Callable[[Params], Array], level: float) -> Array:
    """Pointwise, by the delta method on the log cumulative hazard. Rows: lower, upper."""

    def log_hazard(point: Array) -> Array:
        return np.log(-log_survival(fit.chart.params(point, fit.problem.known)))

    covariance = fit.covariance[..., 0]
    sizes, axes = np.linalg.eigh(np.nan_to_num(covariance))
    steps = 1e-4 * (axes * np.sqrt(sizes)).T[..., None]
    slopes = [
        (log_hazard(fit.point + step) - log_hazard(fit.point - step)) / 2e-4 for step in steps
    ]
    has_errors = np.isfinite(covariance).all() and not fit.on_bound[0]
    margin = ndtri((1 + level) / 2) * np.hypot.reduce(np.abs(slopes)) if has_errors else np.nan
    return np.exp(-np.exp(log_hazard(fit.point) + np.array([[1], [-1]]) * margin))


def profile(fit: Fit, target: Target) -> tuple[Array, Array]:
    """Values of a parameter and their profile log-likelihoods, or for large data its parabola."""
    aims = np.linspace(-_STANDARD_ERRORS, _STANDARD_ERRORS, _NODES)
    if not is_profiled(fit.problem):
        link, error = fit.link_and_error(target)
        return target.domain.value(link + aims * error), fit.log_likelihood - aims**2 / 2
    problem, axis = _copies(fit.problem), fit.chart(target.link)
    if target.name in fit.chart.folds:
        axis = symbol(coordinate(target.name))
    centre, gradient = fit.gradient(axis)
    error = np.sqrt(gradient[:, 0] @ fit.covariance[..., 0] @ gradient[:, 0])
    point, covariance, status = (
        np.repeat(values, _NODES, axis=-1) for values in (fit.point, fit.covariance, fit.status)
    )
    copies = Fit(problem, point, covariance, status)
    params = problem.params(profile_point(copies, axis, centre + aims * error, error, point))
    order = np.argsort(values := target.value(params))
    return values[order], problem.log_likelihood(params)[order]


def runaway_profile(problem: Problem, name: str) -> tuple[Array, Array]:
    """With no maximum to start from, the profile of a shape over several powers of ten."""
    values = np.geomspace(0.1, 1000, _NODES)
    model, known = problem.model.restricted({name: 1.0}), {**problem.known, name: values}
    return values, maximum_likelihood(
        replace(_copies(problem), model=model, known=known)
    ).log_likelihood


def posterior_density(posterior: Posterior, target: Target) -> tuple[Array, Array]:
    """A little beyond the 2.5% and 97.5% points. NaN if it cannot be computed."""
    marginal, target = Marginal(posterior, target), posterior.seen(target)
    low, high = (target.domain.link(marginal.quantile(p))[0] for p in (0.025, 0.975))
    if marginal.status[0] or not np.isfinite(width := high - low):
        return np.full(1, np.nan), np.full(1, np.nan)
    links = low + width * np.linspace(-0.2, 1.2, 2 * _NODES)
    # A sampled posterior judges an answer's error against its SD. In this unit, a few percent pass.
    unit = width**2 / 100

    def densities(law: Located) -> Array:
        each = np.zeros_like(law.quantile(0.5))
        return unit * np.array([law.distribution(z + each)[1] for z in links])

    of_links = posterior.evaluate(Query(target, densities)).ravel() / unit
    return target.domain.value(links), of_links / np.exp(target.domain.log_slope(links))


def _copies(problem: Problem) -> Problem:
    """A batch that holds the one sample once for each node."""
    return problem.with_samples(lambda sample: replace(sample, size=_NODES))
