"""Bayes estimates from approximate expectations: Lindley's, and Tierney and Kadane's.

Both work in the parameters themselves. An estimate outside the target's range is kept, since that
is how they fail.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from burrsim.inference.losses import Loss
from burrsim.inference.methods.base import Estimator, Setup, flag_infinite
from burrsim.inference.methods.bayes import bayes_estimate
from burrsim.inference.mle import mle_cost
from burrsim.inference.posterior.laplace import laplace_ratios
from burrsim.inference.posterior.lindley import lindley_expectations
from burrsim.inference.problem import Problem
from burrsim.inference.status import Estimate, Status, flag
from burrsim.models.prior_reader import read_prior
from burrsim.models.priors import Prior
from burrsim.models.targets import Target
from burrsim.settings import Section


@dataclass(frozen=True)
class Lindley(Estimator):
    prior: Prior
    loss: Loss
    uses_only_the_likelihood = True

    @classmethod
    def read(cls, section: Section, setup: Setup) -> Estimator:
        name, loss = section.get("method"), setup.read_loss(section)
        if not loss.is_from_means:
            usable = "squared, log, linex, entropy, precautionary or weighted"
            section.refuse("loss", f"{name} approximates means: use {usable}.")
        if setup.model.simplex:
            section.refuse("method", f"{name} does not take a mixture. Use bayes, which is exact.")
        setup.read_interval(section)
        return cls(read_prior(section, setup.model), loss)

    @property
    def own_loss(self) -> Loss:
        return self.loss.plain

    def batch_size(self, setup: Setup) -> int:
        usual = super().batch_size(setup)
        return min(usual, 600) if any(target.is_dear for target in setup.targets) else usual

    def cost(self, setup: Setup) -> float:
        of_targets = sum(target.cost for target in setup.targets)
        stencil = len(setup.model.unknown) ** 2 * (0.2 * setup.n + 12 * of_targets)
        return mle_cost(setup.outline) + stencil

    def expectations(self, problem: Problem, target: Target) -> Any:
        return lindley_expectations(problem, self.prior, target)

    def estimate(self, problem: Problem, target: Target) -> Estimate:
        posterior = self.expectations(problem, target)
        value = bayes_estimate(self.loss, posterior, problem, target)
        status = flag_infinite(posterior.status, target, posterior.centre)
        status = flag(status, ~np.isfinite(value), Status.APPROXIMATION_FAILED)
        return Estimate(status, value, posterior.sd())


class TierneyKadane(Lindley):
    def cost(self, setup: Setup) -> float:
        of_targets = 15 * len(setup.model.unknown) ** 2 * sum(t.cost for t in setup.targets)
        return (3 + 2 * len(setup.targets)) * (mle_cost(setup.outline) + 1) + of_targets

    def expectations(self, problem: Problem, target: Target) -> Any:
        return laplace_ratios(problem, self.prior, target)
