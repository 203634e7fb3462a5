"""Confidence intervals in closed form: Wald, log-Wald and exact."""

import numpy as np
from scipy.special import gammaincinv, ndtri

from burrsim.inference.pivot import pivot_of
from burrsim.inference.problem import Problem
from burrsim.models.targets import Target
from burrsim.numerics.arrays import Array


def wald(value: Array, se: Array, level: float) -> tuple[Array, Array]:
    margin = ndtri((1 + level) / 2) * se
    return value - margin, value + margin


def log_wald(value: Array, se: Array, level: float) -> tuple[Array, Array]:
    lower, upper = wald(np.log(value), np.where(se == 0, 0, se / value), level)
    return np.exp(lower), np.exp(upper)


def exact(problem: Problem, target: Target, level: float) -> tuple[Array, Array]:
    """From the pivot θS ~ Gamma(m, 1), as the range of the target over the interval for θ."""
    pivot = pivot_of(problem.model)
    assert pivot is not None and problem.gamma_statistics is not None
    m, total = problem.gamma_statistics
    low, high = (gammaincinv(m, p) / total for p in ((1 - level) / 2, (1 + level) / 2))
    is_monotone = target.kind in ("parameter", "reliability", "quantile", "median", "mean")
    is_monotone |= target.kind == "hazard" and pivot.powers_survival
    shares = np.linspace(0, 1, 2 if is_monotone else 65)
    rates = [low, *(low * (high / low) ** share for share in shares[1:-1]), high]
    values = [problem.each(target.value(pivot.params(rate, problem.known))) for rate in rates]
    return np.minimum.reduce(values), np.maximum.reduce(values)
