"""Estimators that read a posterior."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from burrsim.formulas.expression import ONE
from burrsim.inference.losses import Absolute, Balanced, Loss, Squared
from burrsim.inference.methods.base import Estimator, Interval, Setup, flag_infinite, plug_in
from burrsim.inference.mle import maximum_likelihood, mle_cost
from burrsim.inference.posterior.base import Effort, Marginal, Posterior
from burrsim.inference.posteriors import effort_of, empirical_posterior, posterior_under
from burrsim.inference.problem import Problem
from burrsim.inference.status import Estimate, Status, flag
from burrsim.models.prior_reader import NAMED_PRIORS, read_prior
from burrsim.models.priors import GammaPrior, Prior
from burrsim.models.targets import Target
from burrsim.numerics.arrays import Array
from burrsim.settings import POSITIVE, Section

CREDIBLE_INTERVALS = ("equal_tail", "hpd")
MAX_UNKNOWNS = 8


def bayes_estimate(loss: Loss, posterior: Any, problem: Problem, target: Target) -> Array:
    """`posterior` is a `Marginal` or an approximation, and its `status` takes any reasons."""
    if not isinstance(loss, Balanced):
        return loss.bayes(posterior)
    mle = plug_in(maximum_likelihood(problem), target)
    value = loss.balance(posterior, mle.value)
    posterior.status = flag(posterior.status, mle.status != Status.OK, mle.status)
    return value


class PosteriorEstimator(Estimator):
    """A point from a posterior, with the posterior's SD and a credible interval."""

    interval: Interval | None
    uses_only_the_likelihood = True

    @abstractmethod
    def posterior(self, problem: Problem) -> Posterior: ...

    @abstractmethod
    def point(self, problem: Problem, target: Target, marginal: Marginal) -> Array: ...

    def effort(self, setup: Setup) -> Effort:
        prior = getattr(self, "prior", None) or Prior.fromkeys(
            setup.model.unknown, NAMED_PRIORS["jeffreys"]
        )
        return effort_of(setup.outline, Prior(prior), tuple(setup.targets))

    def revision(self, setup: Setup) -> int:
        # An interval no longer falls with an estimate, which only these can lack by themselves.
        may_lack = self.own_loss != Squared() or any(t.kind != "parameter" for t in setup.targets)
        return 2 if self.interval and may_lack else super().revision(setup)

    def batch_size(self, setup: Setup) -> int:
        # It must not vary with the estimator or its targets, or they could share no posterior.
        return min(super().batch_size(setup), self.effort(setup).batch_size)

    def cost(self, setup: Setup) -> float:
        effort, loss = self.effort(setup), self.own_loss
        locations = bool(self.interval) or loss == Absolute()
        searches = not loss.is_from_means and loss != Absolute()
        searching = 3 * effort.location + 300 * len(setup.targets) * len(setup.model.unknown)
        locating = locations * effort.location + searches * searching
        return effort.build + effort.expectation + locating

    def shared_cost(self, setup: Setup) -> tuple[Any, float]:
        effort = self.effort(setup)
        own = effort.build + bool(self.interval) * effort.location
        return (getattr(self, "prior", None), bool(self.interval)), own

    def estimate(self, problem: Problem, target: Target) -> Estimate:
        if target.formula.symbols.isdisjoint(problem.unknown):  # as an exponential's cv is
            value = problem.each(target.value(problem.known))
            ends = (value, value) if self.interval else (None, None)
            return Estimate(self.posterior(problem).status, value, np.zeros_like(value), *ends)
        marginal = Marginal(self.posterior(problem), target)
        value, lower, upper = self.point(problem, target, marginal), None, None
        status, sd = flag(marginal.status, np.isnan(value), Status.NOT_CONVERGED), marginal.sd()
        marginal = Marginal(self.posterior(problem), target)
        if self.interval and self.interval.kind == "hpd":
            # There is only one row if no replicate has a posterior.
            lower, upper = np.broadcast_to(
                marginal.shortest_interval(self.interval.level), (2, problem.size)
            )
        elif self.interval:
            tail = (1 - self.interval.level) / 2
            lower, upper = marginal.quantile(tail), marginal.quantile(1 - tail)
        return Estimate(status, value, sd, lower, upper, marginal.status)


class LossMinimizer(PosteriorEstimator):
    """The estimate of least posterior expected loss."""

    loss: Loss

    @property
    def own_loss(self) -> Loss:
        return self.loss.plain

    def point(self, problem: Problem, target: Target, marginal: Marginal) -> Array:
        return bayes_estimate(self.loss, marginal, problem, target)


def read_posterior_prior(section: Section, setup: Setup) -> Prior:
    model = setup.model
    prior = read_prior(section, model)
    if model.simplex:
        setup.require_targets(
            section, "a mixture's posterior", lambda t: t.kind in ("parameter", "reliability")
        )
        if not all(isinstance(own, GammaPrior) for own in prior.values()):
            section.refuse("prior", "a mixture's rates take gamma priors only.")
    elif len(model.unknown) > MAX_UNKNOWNS:
        section.refuse(
            "method", f"a posterior takes {MAX_UNKNOWNS} unknowns, not {len(model.unknown)}."
        )
    return prior


@dataclass(frozen=True)
class Bayes(LossMinimizer):
    prior: Prior
    loss: Loss = Squared()  # noqa: RUF009
    interval: Interval | None = None

    @classmethod
    def read(cls, section: Section, setup: Setup) -> Estimator:
        loss, interval = setup.read_loss(section), setup.read_interval(section, *CREDIBLE_INTERVALS)
        return cls(read_posterior_prior(section, setup), loss, interval)

    def posterior(self, problem: Problem) -> Posterior:
        return posterior_under(problem, self.prior)


@dataclass(frozen=True)
class EmpiricalBayes(LossMinimizer):
    shape: float
    loss: Loss
    interval: Interval | None

    @classmethod
    def read(cls, section: Section, setup: Setup) -> Estimator:
        if not (setup.conjugate and setup.conjugate.power is ONE):
            section.refuse(
                "method",
                "empirical_bayes needs a gamma posterior, as of burr12 with `estimate: [k]` and no "
                "grouping, or burr10 with `estimate: [alpha]` and a complete sample.",
            )
        loss, interval = setup.read_loss(section), setup.read_interval(section, *CREDIBLE_INTERVALS)
        return cls(section.number("shape", POSITIVE, 1.0), loss, interval)

    def posterior(self, problem: Problem) -> Posterior:
        return empirical_posterior(problem, self.shape)


@dataclass(frozen=True)
class PosteriorMode(PosteriorEstimator):
    """The target at the parameters' joint mode, or the mode of the target's own posterior."""

    prior: Prior
    kind: str
    interval: Interval | None

    @classmethod
    def read(cls, section: Section, setup: Setup) -> Estimator:
        kind = section.choice("kind", ("joint", "marginal"), "joint")
        interval = setup.read_interval(section, *CREDIBLE_INTERVALS)
        return cls(read_posterior_prior(section, setup), kind, interval)

    def cost(self, setup: Setup) -> float:
        own = (
            5 * mle_cost(setup.outline) if self.kind == "joint" else 3 * self.effort(setup).location
        )
        return super().cost(setup) + own

    def posterior(self, problem: Problem) -> Posterior:
        return posterior_under(problem, self.prior)

    def point(self, problem: Problem, target: Target, marginal: Marginal) -> Array:
        if self.kind == "marginal":
            return marginal.mode()
        params, status = self.posterior(problem).joint_mode
        value = problem.each(target.value(params))
        marginal.status = flag_infinite(status, target, value)
        return value
