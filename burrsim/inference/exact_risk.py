"""The exact MSE of an estimator that sees a sample only through S ~ Gamma(m, θ).

The estimator itself is run on one sample for each quadrature node in S, so no risk formula is
written twice. Integrands are kept in logarithms, where divergence shows as an end that does not
fall.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import betaln, gammaln

from burrsim.formulas.expression import ONE
from burrsim.formulas.program import evaluate
from burrsim.inference.entries import Entry
from burrsim.inference.methods.bayes import Bayes
from burrsim.inference.problem import Problem
from burrsim.inference.status import Status
from burrsim.models.chart import chart_of
from burrsim.models.population import Population
from burrsim.models.priors import GammaPrior, Prior
from burrsim.models.targets import Target
from burrsim.numerics.arrays import Array
from burrsim.numerics.quadrature import gauss_nodes
from burrsim.numerics.special import softplus
from burrsim.sampling.sample import Sample

_UNKNOWN = (np.nan, np.nan)


def exact_moments(
    entry: Entry, population: Population, targets: Sequence[Target]
) -> list[tuple[float, float]]:
    """Each target's MSE, and the fourth moment of its errors, on which the MSE's error bar rests.

    Each is infinite if it diverges, and NaN if it cannot be had this way.
    """
    model, pivot, known = entry.setup.model, entry.setup.conjugate, population.fixed
    if not (
        pivot
        and entry.sees_only_the_pivot
        and set(population.values) - set(known) <= {*model.unknown}
    ):
        return [_UNKNOWN] * len(targets)
    m, truth = float(entry.setup.pivotal_failures or 0), population.values[model.unknown[0]]
    if not (isinstance(truth, float) or (isinstance(truth, GammaPrior) and pivot.power is ONE)):
        return [_UNKNOWN] * len(targets)

    with np.errstate(all="ignore"):
        rate = truth
        if isinstance(truth, float):
            rate = float(
                np.exp(evaluate(pivot.power, known) * chart_of(model).point(known, 1)[0, 0])
            )
        total, log_density, weights = _nodes(m, rate, known)
        sample = Sample.at_one_time(pivot.log_time_exposed(total / m, known), m)
        problem = Problem.of(model, model.known(known), sample)

        def risk(target: Target) -> tuple[float, float]:
            estimate = entry.estimator.estimate(problem, target).settled()
            centre, spread = _truth_given_sample(problem, target, truth, known)
            log_loss = 2 * np.log(np.hypot(estimate.value - centre, spread))
            absent = (estimate.status != Status.OK) | np.isnan(log_loss)
            if (weights * np.exp(log_density))[absent].sum() > 1e-12:
                overflows = (estimate.status[absent] == Status.OVERFLOW).all()
                return (np.inf, np.inf) if overflows else _UNKNOWN
            mse, fourth = (
                _integrate((power * log_loss + log_density)[~absent], weights[~absent])
                for power in (1, 2)
            )
            return mse, fourth if isinstance(truth, float) else np.nan

        # Where a moment is infinite for some samples, the MSE is conditional on the others.
        return [_UNKNOWN if target.may_be_infinite else risk(target) for target in targets]


def _nodes(m: float, truth: float | GammaPrior, known: Any) -> tuple[Array, Array, Array]:
    """Values of S, with the log density and the weights of u = log S + constant."""
    if isinstance(truth, float):
        u, weights = _spread_out(1 / np.sqrt(m), -60, np.log(50 + 600 / m))
        return m * np.exp(u) / truth, m * (u - np.exp(u) + np.log(m)) - gammaln(m), weights
    # With θ ~ Gamma(a, b), S / b is beta prime.
    a = truth.shape
    u, weights = _spread_out(min(np.sqrt(1 / m + 1 / a), 1), -60, min(60 / min(a, 1), 600))
    u += np.log(m / a)
    return truth.rate_at(known) * np.exp(u), m * u - (m + a) * softplus(u) - betaln(m, a), weights


def _spread_out(width: float, lowest: float, highest: float) -> tuple[Array, Array]:
    """Panels that are narrow across a peak at 0, and widen away from it."""
    first, last = np.arcsinh(np.array([lowest, highest]) / width)
    # They are narrower than a smooth integrand needs, as the UMVU estimate of R(t) has a kink.
    edges = width * np.sinh(np.linspace(first, last, int((last - first) * 10)))
    return gauss_nodes(edges, 6)


def _truth_given_sample(
    problem: Problem, target: Target, truth: float | GammaPrior, known: Any
) -> tuple[Any, Any]:
    """The mean and SD of the target's true value."""
    if isinstance(truth, float):
        return target.value(known), 0.0
    posterior = Bayes(Prior({problem.unknown[0]: truth})).estimate(problem, target).settled()
    return posterior.value, posterior.se


def _integrate(log_values: Array, weights: Array) -> float:
    ends, beside = log_values[[0, -1]], log_values[[1, -2]]
    if np.any(np.isfinite(ends) & (ends > beside - 1e-9)):
        return np.inf
    total = float((weights * np.exp(log_values)).sum())
    return total if np.all(np.exp(ends) <= 1e-9 * total) else np.nan
