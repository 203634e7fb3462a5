"""The MLE, and the unbiased estimator of minimum variance."""

from dataclasses import dataclass, replace

import numpy as np

from burrsim.families.base import PowerFamily
from burrsim.families.burr10 import Burr10
from burrsim.families.burr12 import Burr12
from burrsim.families.mixture import Burr12Mixture
from burrsim.inference import confidence
from burrsim.inference.methods.base import Design, Estimator, Interval, plug_in
from burrsim.inference.mle import maximum_likelihood
from burrsim.inference.problem import Problem
from burrsim.inference.status import Estimate, all_ok
from burrsim.inference.targets import Target
from burrsim.numerics.arrays import Array
from burrsim.settings import Section


def search_cost(design: Design) -> float:
    """The microseconds that one MLE takes, as measured on one core."""
    family = design.model.family
    if isinstance(family, Burr12Mixture):
        return 10 * family.components**3 + 0.1 * design.n * family.components
    return _kernel_cost(design) or climb_cost(design)


def climb_cost(design: Design) -> float:
    """The same for one search by finite differences. Three unknowns often run along a ridge."""
    unknowns = len(design.model.unknown)
    return (6 + 0.25 * design.n) * unknowns**2 + 1_200 * (unknowns > 2)


def _kernel_cost(design: Design) -> float | None:
    """None unless the model has a solver of its own."""
    model, n = design.model, design.n
    if model.estimates_only_a_rate:
        return (0.05 if design.is_conjugate else 0.2) + 0.007 * n
    if design.has_intervals:
        return None
    if isinstance(model.family, Burr12) and model.unknown == ("c", "k"):
        return 0.3 + 0.025 * n
    if isinstance(model.family, Burr10) and model.unknown == ("alpha", "lam"):
        return 1 + 0.22 * n
    return None


@dataclass(frozen=True)
class MaximumLikelihood(Estimator):
    interval: Interval | None = None
    uses_only_the_likelihood = True

    @classmethod
    def read(cls, section: Section, design: Design) -> Estimator:
        return cls(design.read_interval(section, "wald", "log_wald", "profile", "exact"))

    def batch_size(self, design: Design) -> int:
        usual = super().batch_size(design)
        if isinstance(design.model.family, Burr12) and _kernel_cost(design):
            # Its solvers make so few passes that Python's overhead counts for more than the cache.
            return max(usual, min(150_000 // design.n, 5_000))
        return usual

    def cost(self, design: Design) -> float:
        if self.interval is None or self.interval.kind != "profile":
            return search_cost(design)
        per_target = 8 * climb_cost(design) + 400 * (len(design.model.unknown) > 1)
        return search_cost(design) + per_target * len(design.targets)

    def estimate(self, problem: Problem, target: Target) -> Estimate:
        fit = maximum_likelihood(problem)
        score, error = fit.score_and_error(target)
        # An infinite score is a reliability that has rounded to 0 or 1.
        se = error * np.exp(target.scale.log_slope(score))
        np.copyto(se, 0, where=np.isinf(score))
        estimate = replace(plug_in(fit, target), se=se)
        if self.interval is None:
            return estimate
        if self.interval.kind != "profile":
            return _with_interval(estimate, problem, target, self.interval)
        lower, upper = confidence.profile(fit, target, self.interval.level)
        return replace(estimate, lower=lower, upper=upper)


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
        return search_cost(design)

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
