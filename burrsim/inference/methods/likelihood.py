"""The MLE, and the unbiased estimator of minimum variance."""

from dataclasses import dataclass, replace

import numpy as np

from burrsim.families.base import PowerFamily
from burrsim.families.burr12 import Burr12
from burrsim.inference import confidence
from burrsim.inference.methods.base import Design, Estimator, Interval, plug_in
from burrsim.inference.mle import maximum_likelihood
from burrsim.inference.problem import Problem
from burrsim.inference.status import Estimate, Status, all_ok, flag
from burrsim.inference.targets import Target
from burrsim.numerics.arrays import Array
from burrsim.settings import Section


def search_cost(design: Design) -> float:
    if design.is_conjugate:
        return 0.1
    model = design.model
    if (
        isinstance(model.family, Burr12)
        and model.unknown == ("c", "k")
        and not design.has_intervals
    ):
        return 0.03 * design.n
    return (0.15 * design.n + 2) * len(model.unknown) ** 2


@dataclass(frozen=True)
class MaximumLikelihood(Estimator):
    interval: Interval | None = None
    uses_only_the_likelihood = True

    @classmethod
    def read(cls, section: Section, design: Design) -> Estimator:
        return cls(design.read_interval(section, "wald", "log_wald", "profile", "exact"))

    def batch_size(self, design: Design) -> int:
        return max(super().batch_size(design), min(150_000 // design.n, 5_000))

    def cost(self, design: Design) -> float:
        profiled = self.interval is not None and self.interval.kind == "profile"
        return search_cost(design) + profiled * 3 * design.n * len(design.targets)

    def estimate(self, problem: Problem, target: Target) -> Estimate:
        fit = maximum_likelihood(problem)
        score, error = fit.score_and_error(target)
        # An infinite score is a reliability that has rounded to 0 or 1.
        se = np.where(np.isinf(score), 0, error * np.exp(target.scale.log_slope(score)))
        estimate = replace(plug_in(fit, target), se=se)
        if self.interval is None:
            return estimate
        if self.interval.kind != "profile":
            return _with_interval(estimate, problem, target, self.interval)
        lower, upper = confidence.profile(fit, target, self.interval.level)
        status = flag(estimate.status, np.isnan(lower) | np.isnan(upper), Status.NOT_CONVERGED)
        return replace(estimate, status=status, lower=lower, upper=upper)


@dataclass(frozen=True)
class Umvu(Estimator):
    """Its `se` is the root of the unbiased estimate of its variance."""

    interval: Interval | None = None
    uses_only_the_likelihood = True

    @classmethod
    def read(cls, section: Section, design: Design) -> Estimator:
        design.require_pivot(section, "method", "umvu")
        hazard = ["hazard"] if isinstance(design.model.family, Burr12) else []
        design.require_targets(section, "umvu", "parameter", "reliability", *hazard)
        if design.pivotal_failures == 1 and any(t.kind != "reliability" for t in design.targets):
            section.refuse("method", "with one failure, a rate has no unbiased estimator.")
        return cls(design.read_interval(section, "exact", "wald", "log_wald"))

    def cost(self, design: Design) -> float:
        return 0.1

    def estimate(self, problem: Problem, target: Target) -> Estimate:
        family = problem.family
        assert problem.gamma_statistics is not None and isinstance(family, PowerFamily)
        m, total = problem.gamma_statistics
        if target.kind == "reliability":
            share = family.exposure(np.log(target.at), problem.known) / total

            def decay(power: int) -> Array:
                """Unbiased for exp(-power·θ·y)."""
                return np.where(power * share < 1, np.exp((m - 1) * np.log1p(-power * share)), 0)

            first = decay(1)
            value = first if family.powers_survival else 1 - first
            se = np.sqrt(np.maximum(first**2 - decay(2), 0))
        else:
            value = target.value(family, {**problem.known, family.rate: (m - 1) / total})
            se = value / np.sqrt(m - 1)
        estimate = Estimate(all_ok(problem.size), value, se)
        return (
            _with_interval(estimate, problem, target, self.interval) if self.interval else estimate
        )


def _with_interval(
    estimate: Estimate, problem: Problem, target: Target, interval: Interval
) -> Estimate:
    assert estimate.se is not None
    if interval.kind == "exact":
        lower, upper = confidence.exact(problem, target, interval.level)
    else:
        formula = confidence.wald if interval.kind == "wald" else confidence.log_wald
        lower, upper = formula(estimate.value, estimate.se, interval.level)
    return replace(estimate, lower=lower, upper=upper)
