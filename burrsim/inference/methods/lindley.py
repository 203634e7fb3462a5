"""Lindley's approximation to posterior expectations, an expansion about the MLE.

In coordinates where the observed information is the identity,

    E g ≈ g + ½ ∇²g + ∇g · (∇ log prior + ½ ∇ ∇² log L),

which differences along those coordinates give for any family, target and loss.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from burrsim.families.mixture import Burr12Mixture
from burrsim.families.priors import Prior, read_prior
from burrsim.inference.losses import Entropy, Linex, Log, Loss, Squared, read_loss
from burrsim.inference.methods.base import Design, Estimator, flag_infinite
from burrsim.inference.methods.likelihood import search_cost
from burrsim.inference.mle import maximum_likelihood
from burrsim.inference.problem import Problem
from burrsim.inference.status import Estimate, Status, flag
from burrsim.inference.targets import Target
from burrsim.numerics.arrays import Array, Params
from burrsim.settings import Section


class _Expansion:
    def __init__(self, problem: Problem, prior: Prior) -> None:
        fit = maximum_likelihood(problem)
        self.status, self._problem = fit.status, problem
        # The expansion is in the parameters themselves, whose relative errors the fit holds.
        self._centre = np.exp(fit.point)
        identity = np.eye(len(fit.point))[..., None]
        variances, axes = np.linalg.eigh(np.where(fit.status, identity, fit.covariance).T)
        # In standard errors. It balances the third differences' truncation and rounding, at 1e-7.
        self._step = np.minimum(0.01, 6e-4 / np.sqrt(variances.T))
        self._offsets = axes.T * (np.sqrt(variances.T) * self._step)[:, None]

        def bend(offset: Any) -> Array:
            return self._laplacian(problem.log_likelihood, offset)

        skew = np.array([bend(offset) - bend(-offset) for offset in self._offsets]) / (
            2 * self._step
        )
        self._drift = self._gradient(prior.log_density) + skew / 2

    def at(self, offset: Any = 0.0) -> Params:
        unknown = zip(self._problem.unknown, self._centre * (1 + offset), strict=True)
        return {**self._problem.known, **dict(unknown)}

    def shift(self, g: Callable[[Params], Array]) -> Array:
        """E g less its value at the MLE."""
        return self._laplacian(g, 0.0) / 2 + (self._gradient(g) * self._drift).sum(axis=0)

    def _gradient(self, g: Callable[[Params], Array]) -> Array:
        rises = [g(self.at(offset)) - g(self.at(-offset)) for offset in self._offsets]
        return np.array(rises) / (2 * self._step)

    def _laplacian(self, g: Callable[[Params], Array], base: Any) -> Array:
        middle = 2 * g(self.at(base))
        bends = [
            g(self.at(base + step)) + g(self.at(base - step)) - middle for step in self._offsets
        ]
        return (np.array(bends) / self._step**2).sum(axis=0)


@dataclass(frozen=True)
class _Expectations:
    """What the losses ask of a posterior. Each is taken relative to the MLE, against overflow."""

    expansion: _Expansion
    value: Callable[[Params], Array]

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


@dataclass(frozen=True)
class Lindley(Estimator):
    """An estimate outside the target's range is kept, since that is how the method fails."""

    prior: Prior
    loss: Loss
    uses_only_the_likelihood = True

    @classmethod
    def read(cls, section: Section, design: Design) -> Estimator:
        model, loss = design.model, read_loss(section.section("loss", shorthand="name"))
        if not isinstance(loss, Squared | Log | Linex | Entropy):
            section.refuse(
                "loss", "lindley approximates means: use squared, log, linex or entropy."
            )
        if isinstance(model.family, Burr12Mixture):
            section.refuse("method", "lindley does not take a mixture. Use bayes, which is exact.")
        return cls(read_prior(section, model.family, model.unknown), loss)

    @property
    def own_loss(self) -> Loss:
        return self.loss

    def cost(self, design: Design) -> float:
        return search_cost(design) + 0.06 * design.n * len(design.model.unknown) ** 2

    def estimate(self, problem: Problem, target: Target) -> Estimate:
        expansion = problem.shared(("lindley", self.prior), lambda: _Expansion(problem, self.prior))
        posterior = _Expectations(expansion, lambda params: target.value(problem.family, params))
        value = self.loss.bayes(posterior)
        status = flag_infinite(expansion.status, target, posterior.centre)
        status = flag(status, ~np.isfinite(value), Status.APPROXIMATION_FAILED)
        return Estimate(status, value, posterior.sd())
