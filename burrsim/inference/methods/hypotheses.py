"""Tests, run as estimators whose targets are the statistic, the p-value and the decision."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from burrsim.errors import suggest
from burrsim.families.mixture import Burr12Mixture
from burrsim.inference.methods.base import Design, Estimator
from burrsim.inference.methods.likelihood import search_cost
from burrsim.inference.mle import maximum_likelihood
from burrsim.inference.problem import Problem
from burrsim.inference.status import Estimate, Status, all_ok, flag
from burrsim.inference.targets import Target
from burrsim.numerics.arrays import Array, Params
from burrsim.numerics.roots import solve_increasing
from burrsim.settings import FRACTION, POSITIVE, REAL, Section

OUTCOMES = tuple(Target(name, "outcome") for name in ("statistic", "p_value", "reject"))


@dataclass(frozen=True)
class HypothesisTest(Estimator):
    h0: tuple[tuple[str, float], ...]
    size: float
    alternative: str = "two_sided"

    @abstractmethod
    def run(self, problem: Problem) -> tuple[Array, Array, Array]:
        """The status, the statistic and the p-value."""

    def targets(self, design: Design) -> Sequence[Target]:
        return OUTCOMES

    def holds(self, truth: Params) -> bool:
        """Whether fixed true parameters satisfy the null, so that rejections measure the size."""
        compare = {"greater": np.less_equal, "less": np.greater_equal, "two_sided": np.equal}
        return all(
            name in truth and compare[self.alternative](truth[name], value)
            for name, value in self.h0
        )

    def estimate(self, problem: Problem, target: Target) -> Estimate:
        status, statistic, p_value = problem.shared(self, lambda: self.run(problem))
        reject = np.where(np.isnan(p_value), np.nan, p_value <= self.size)
        outcomes = {"statistic": statistic, "p_value": p_value, "reject": reject}
        return Estimate(status, outcomes[target.name])


def _read_null(section: Section, design: Design) -> tuple[tuple[tuple[str, float], ...], float]:
    model, h0 = design.model, section.section("h0")
    if all(value is None for value in h0.raw.values()):
        section.refuse("h0", f"is missing. Give the null, as in {{{model.unknown[0]}: 1}}.")
    for name in h0.raw:
        if name not in model.unknown:
            h0.refuse(name, f"is not estimated. {suggest(name, model.unknown)}")
    real = model.family.real_parameters
    values = {n: h0.number(n, REAL if n in real else POSITIVE) for n in model.unknown if h0.has(n)}
    return tuple(values.items()), section.number("size", FRACTION, 0.05)


class LikelihoodRatio(HypothesisTest):
    """Twice the log ratio, against its asymptotic chi-square distribution."""

    @classmethod
    def read(cls, section: Section, design: Design) -> Estimator:
        if isinstance(design.model.family, Burr12Mixture):
            section.refuse("method", "lrt does not take a mixture.")
        return cls(*_read_null(section, design))

    def cost(self, design: Design) -> float:
        unknown = tuple(name for name in design.model.unknown if name not in dict(self.h0))
        null = replace(design, model=replace(design.model, unknown=unknown))
        return search_cost(design) + (search_cost(null) if unknown else 0) + 0.03 * design.n

    def run(self, problem: Problem) -> tuple[Array, Array, Array]:
        full, known = maximum_likelihood(problem), {**problem.known, **dict(self.h0)}
        status = full.status
        if unknown := tuple(name for name in problem.unknown if name not in known):
            null = maximum_likelihood(replace(problem, unknown=unknown, known=known))
            status = flag(status, null.status != Status.OK, null.status)
            restricted = null.log_likelihood
        else:
            restricted = problem.log_likelihood(known)
        statistic = 2 * (full.log_likelihood - restricted)
        status = flag(status, statistic < -1e-6, Status.NOT_CONVERGED)
        statistic = np.maximum(statistic, 0)
        return status, statistic, special.chdtrc(len(self.h0), statistic)


class MostPowerful(HypothesisTest):
    """Exact tests of a rate from 2θ₀S ~ χ²(2m). A small S is evidence of a large rate."""

    @classmethod
    def read_one_sided(cls, section: Section, design: Design) -> Estimator:
        design.require_pivot(section, "method", "ump")
        return cls(*_read_null(section, design), section.choice("alternative", ("greater", "less")))

    @classmethod
    def read_unbiased(cls, section: Section, design: Design) -> Estimator:
        design.require_pivot(section, "method", "umpu")
        return cls(*_read_null(section, design))

    def cost(self, design: Design) -> float:
        return search_cost(design) + (0.5 if self.alternative == "two_sided" else 0.1)

    def run(self, problem: Problem) -> tuple[Array, Array, Array]:
        assert problem.gamma_statistics is not None
        m, total = problem.gamma_statistics
        pivot = self.h0[0][1] * total
        if self.alternative == "two_sided":
            twin = m * _equally_likely(pivot / m)
            low, high = np.minimum(pivot, twin), np.maximum(pivot, twin)
            p_value = special.gammainc(m, low) + special.gammaincc(m, high)
        else:
            tail = special.gammainc if self.alternative == "greater" else special.gammaincc
            p_value = tail(m, pivot)
        return all_ok(problem.size), 2 * pivot, p_value


def _equally_likely(x: Array) -> Array:
    """The other y with y·e^-y = x·e^-x. Critical values so paired make the test unbiased."""

    def signed_root(log_y: Array) -> Array:
        return np.sign(log_y) * np.sqrt(np.maximum(np.expm1(log_y) - log_y, 0))

    goal = -signed_root(np.log(x))
    return np.exp(solve_increasing(lambda log_y: signed_root(log_y) - goal, -np.log(x), 1.0))
