"""Estimators that read an exact posterior."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from burrsim.families.mixture import Burr12Mixture
from burrsim.families.priors import Prior, read_prior
from burrsim.inference.losses import Absolute, Entropy, Linex, Log, Loss, Squared, read_loss
from burrsim.inference.methods.base import Design, Estimator, Interval, flag_infinite
from burrsim.inference.posterior import empirical_posterior, posterior_under
from burrsim.inference.posterior.base import Marginal, Posterior
from burrsim.inference.posterior.effort import Effort, effort_of
from burrsim.inference.problem import Problem
from burrsim.inference.status import Estimate, Status, flag
from burrsim.inference.targets import Target
from burrsim.numerics.arrays import Array
from burrsim.settings import POSITIVE, Section

CREDIBLE_INTERVALS = ("equal_tail", "hpd")


class PosteriorEstimator(Estimator):
    """A point from a posterior, with the posterior's SD and a credible interval."""

    interval: Interval | None
    uses_only_the_likelihood = True

    @abstractmethod
    def posterior(self, problem: Problem) -> Posterior: ...

    @abstractmethod
    def point(self, problem: Problem, target: Target, marginal: Marginal) -> Array: ...

    def batch_size(self, design: Design) -> int:
        # It must not vary with the estimator or its targets, or they could share no posterior.
        return min(super().batch_size(design), _effort(design).batch_size)

    def cost(self, design: Design) -> float:
        efforts = [_effort(design, target) for target in design.targets]
        return max((effort.build for effort in efforts), default=0) + sum(
            effort.expectation + self.point_cost(effort) + self._interval_cost(effort)
            for effort in efforts
        )

    def point_cost(self, effort: Effort) -> float:
        """Beyond that of the mean and SD."""
        match self.own_loss:
            case Squared():
                return 0
            case Absolute():
                return effort.quantile
            case Linex(a) if a < 0:  # most of which goes on deciding whether it exists
                return effort.other_expectation + effort.quantile / 2
            case Log() | Entropy() | Linex():
                return effort.other_expectation
        return 20 * effort.quantile

    def _interval_cost(self, effort: Effort) -> float:
        if self.interval is None:
            return 0
        return effort.shortest if self.interval.kind == "hpd" else 2 * effort.quantile

    def estimate(self, problem: Problem, target: Target) -> Estimate:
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
        return self.loss

    def point(self, problem: Problem, target: Target, marginal: Marginal) -> Array:
        return self.loss.bayes(marginal)


def _effort(design: Design, target: Target | None = None) -> Effort:
    # Where the scheme does not fix the failures, a fifth of the units is a usual share to censor.
    survivors = design.n - (design.pivotal_failures or round(0.8 * design.n))
    return effort_of(
        design.model,
        design.n,
        survivors,
        conjugate=design.is_conjugate,
        grouped=design.has_intervals,
        target=target,
    )


def _read_exact_prior(section: Section, design: Design) -> Prior:
    model = design.model
    if isinstance(model.family, Burr12Mixture):
        design.require_targets(section, "a mixture's posterior", "parameter", "reliability")
    elif len(model.unknown) > 2:
        section.refuse(
            "method", f"a posterior takes one or two unknowns, not {len(model.unknown)}."
        )
    return read_prior(section, model.family, model.unknown)


@dataclass(frozen=True)
class Bayes(LossMinimizer):
    prior: Prior
    loss: Loss = Squared()  # noqa: RUF009
    interval: Interval | None = None

    @classmethod
    def read(cls, section: Section, design: Design) -> Estimator:
        loss = read_loss(section.section("loss", shorthand="name"))
        interval = design.read_interval(section, *CREDIBLE_INTERVALS)
        return cls(_read_exact_prior(section, design), loss, interval)

    def posterior(self, problem: Problem) -> Posterior:
        return posterior_under(problem, self.prior)


@dataclass(frozen=True)
class EmpiricalBayes(LossMinimizer):
    shape: float
    loss: Loss
    interval: Interval | None

    @classmethod
    def read(cls, section: Section, design: Design) -> Estimator:
        if not design.is_conjugate:
            section.refuse(
                "method",
                "empirical_bayes needs a gamma posterior: burr12 with `estimate: [k]` and no "
                "grouping, or burr10 with `estimate: [alpha]` and a complete sample.",
            )
        loss = read_loss(section.section("loss", shorthand="name"))
        interval = design.read_interval(section, *CREDIBLE_INTERVALS)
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
    def read(cls, section: Section, design: Design) -> Estimator:
        kind = section.choice("kind", ("joint", "marginal"), "joint")
        interval = design.read_interval(section, *CREDIBLE_INTERVALS)
        return cls(_read_exact_prior(section, design), kind, interval)

    def cost(self, design: Design) -> float:
        return super().cost(design) + (self.kind == "joint") * _effort(design).joint_mode

    def point_cost(self, effort: Effort) -> float:
        return effort.mode if self.kind == "marginal" else 0

    def posterior(self, problem: Problem) -> Posterior:
        return posterior_under(problem, self.prior)

    def point(self, problem: Problem, target: Target, marginal: Marginal) -> Array:
        if self.kind == "marginal":
            return marginal.mode()
        params, status = self.posterior(problem).joint_mode
        value = problem.sample.each(target.value(problem.family, params))
        marginal.status = flag_infinite(status, target, value)
        return value
