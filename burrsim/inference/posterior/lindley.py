"""Lindley's approximation to posterior expectations, an expansion about the MLE.

In coordinates where the observed information is the identity,

    E g ≈ g + ½ ∇²g + ∇g · (∇ log prior + ½ ∇ ∇² log L),

which differences along those coordinates give for any family, target and loss.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from burrsim.formulas.program import evaluate
from burrsim.inference.mle import maximum_likelihood
from burrsim.inference.problem import Problem
from burrsim.inference.status import Status, flag
from burrsim.models.priors import Prior
from burrsim.models.targets import Target
from burrsim.numerics.arrays import Array, Params
from burrsim.numerics.matrices import diagonal


def lindley_expectations(problem: Problem, prior: Prior, target: Target) -> "_Expectations":
    expansion = problem.shared(("lindley", prior), lambda: _Expansion(problem, prior))
    return _Expectations(expansion, target.value, expansion.status)


class _Expansion:
    def __init__(self, problem: Problem, prior: Prior) -> None:
        fit = maximum_likelihood(problem)
        self.status, self._problem = flag(fit.status, fit.on_bound, Status.ON_BOUND), problem
        self._centre = np.array([problem.each(fit.params[name]) for name in problem.unknown])
        for name, value in zip(problem.unknown, self._centre, strict=True):
            low, high = prior[name].support
            self.status = flag(
                self.status, (value <= low) | (value >= high), Status.APPROXIMATION_FAILED
            )
        # Each parameter is measured in units of its own slope in the fit's coordinate.
        slopes = [fit.gradient(fit.chart.values[name])[1] for name in problem.unknown]
        self._units = diagonal(np.array(slopes))
        identity = np.eye(len(fit.point))[..., None]
        variances, axes = np.linalg.eigh(np.where(self.status, identity, fit.covariance).T)
        # In standard errors. It balances the third differences' truncation and rounding, at 1e-8.
        self._step = np.minimum(0.04, 5e-3 / np.sqrt(variances.T))
        self._offsets = axes.T * (np.sqrt(variances.T) * self._step)[:, None]

        def bend(offset: Any) -> Array:
            return self._laplacian(problem.log_likelihood, offset)

        skew = self._slopes(bend)
        log_prior = prior.log_density(problem.model.domains)
        self._drift = (
            self._gradient(lambda params: problem.each(evaluate(log_prior, params))) + skew / 2
        )

    def at(self, offset: Any = 0.0) -> Params:
        unknown = zip(self._problem.unknown, self._centre + self._units * offset, strict=True)
        return {**self._problem.known, **dict(unknown)}

    def shift(self, g: Callable[[Params], Array]) -> Array:
        """E g less its value at the MLE."""
        return self._laplacian(g, 0.0) / 2 + (self._gradient(g) * self._drift).sum(axis=0)

    def _gradient(self, g: Callable[[Params], Array]) -> Array:
        return self._slopes(lambda offset: g(self.at(offset)))

    def _slopes(self, f: Callable[[Array], Array]) -> Array:
        """By differences of the fourth order, as the Laplacian is."""
        rises = [8 * (f(step) - f(-step)) - (f(2 * step) - f(-2 * step)) for step in self._offsets]
        return np.array(rises) / (12 * self._step)

    def _laplacian(self, g: Callable[[Params], Array], base: Any) -> Array:
        middle = 2 * g(self.at(base))

        def bend(step: Array) -> Array:
            return g(self.at(base + step)) + g(self.at(base - step)) - middle

        bends = [16 * bend(step) - bend(2 * step) for step in self._offsets]
        return (np.array(bends) / (12 * self._step**2)).sum(axis=0)


@dataclass
class _Expectations:
    """What the losses ask of a posterior. Each is taken relative to the MLE, against overflow."""

    expansion: _Expansion
    value: Callable[[Params], Array]
    status: Array

    @property
    def centre(self) -> Array:
        return self.value(self.expansion.at())

    def _shift(self, g: Callable[[Array, Array], Array]) -> Array:
        centre = self.centre
        return self.expansion.shift(lambda params: g(self.value(params), centre))

    def mean(self) -> Array:
        return self.centre + self._shift(lambda u, centre: u)

    def sd(self) -> Array:
        square = self._shift(lambda u, centre: (u - centre) ** 2)
        return np.sqrt(square - (self.mean() - self.centre) ** 2)

    def mean_log(self) -> Array:
        return np.log(self.centre) + self._shift(lambda u, centre: np.log(u / centre))

    def log_moment(self, power: float) -> Array:
        shift = self._shift(lambda u, centre: (u / centre) ** power)
        return power * np.log(self.centre) + np.log1p(shift)

    def log_mgf(self, s: float) -> Array:
        return s * self.centre + np.log1p(self._shift(lambda u, centre: np.expm1(s * (u - centre))))
