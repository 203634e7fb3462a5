"""Which Burr XII posterior integrals are finite, decided at the four edges of the (c, k) plane.

With priors Gamma(a_c, b_c) and Gamma(a_k, b_k), and a sample in units of its scale:

- as k → 0 the density goes like k^(a_k + failures - 1);
- as k → ∞ it decays like exp(-k·B(c)), where B(c) = b_k + Y(c), or b_k·c + Y(c) if linked;
- as c → 0 it goes like a power of c, raised by each failure that is bounded away from time 0;
- as c → ∞ along k = exp(a·c), it changes like exp(-rate·c), at a rate that is piecewise linear in
  a. If the slowest rate is 0, what remains is a power of c along k ∝ 1/c: the Pareto limit.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from burrsim.inference.burr.burr12_profile import sums_at
from burrsim.inference.posterior.base import Growth
from burrsim.inference.posterior.kernel import View
from burrsim.inference.posterior.probes import Tails
from burrsim.inference.problem import Problem
from burrsim.models.priors import GammaPrior, Prior
from burrsim.models.targets import Target
from burrsim.numerics.arrays import Array, Params, pick, weighted_sum
from burrsim.numerics.quadrature import uniform_nodes, without_nan


def log_rate_factor(target: Target, params: Params) -> Any:
    """log g, where the target is k·g or, for a reliability, exp(-k·g)."""
    if target.kind == "reliability":
        return -target.link_value({**params, "k": 1.0})
    return target.link_value({**params, "k": 1.0})


def log_rate_of_k(prior: GammaPrior, c: Array, log_exposure: Array) -> Array:
    """log B(c). Only without the prior's rate can it be too small for a double."""
    return np.log(prior.rate_at({"c": c}) + np.exp(log_exposure)) if prior.rate else log_exposure


class Burr12Tails:
    """A target that it has no proof for is left to the `others`."""

    def __init__(self, problem: Problem, prior: Prior, others: Callable[[], Tails]) -> None:
        self._known = problem.known
        self._prior = prior
        self._k = prior.gamma("k")
        self._others = others
        self._problem = problem
        self._log_scale = np.log(problem.known["scale"])
        self._sample = problem.sample.rescaled(self._log_scale)
        self._c_is_known = "c" in problem.known

    def improper(self) -> Array:
        return ~self._finite()

    def proves(self, target: Target) -> bool:
        return target.kind in ("parameter", "reliability", "hazard", "quantile", "median", "mean")

    def diverges(self, view: View, growth: Growth) -> Any:
        target, order = view.target, growth.order
        if not self.proves(target):
            return self._others().diverges(view, growth)
        if growth.kind == "exp" and (order < 0 or target.kind == "reliability"):
            return False
        if target.kind in ("quantile", "median", "mean"):
            return self._lifetime_diverges(target, growth)
        # As c grows, hazards before time 1 die away exponentially.
        log_at = np.log(target.at or 1.0) - self._log_scale
        early = np.minimum(log_at, 0)
        match growth.kind, repr(target.formula) if target.kind == "parameter" else target.kind:
            case "power", "k":
                return ~self._finite(k_power=order)
            case "power", "c":
                return ~self._finite(c_power=order)
            case "power", "hazard":
                return ~self._finite(k_power=order, c_power=order, c_growth=order * early)
            case "power", "reliability":
                return order < 0 and self._outlived(target, -order)
            case "exp", "c":
                return ~self._finite(c_growth=order)
            case "exp", "k" if order == self._k.rate and not self._k.rate_times_c:
                return ~self._finite(k_is_damped=False)
            case "exp", _:
                return self._overtakes(target, order)
            case "log", "reliability":
                return ~self._finite(k_power=1, c_power=1.0 * (log_at > 0), c_growth=early)
            case "log", "hazard":
                return (log_at < 0) & ~self._finite(c_power=1)
        return False

    def _lifetime_diverges(self, target: Target, growth: Growth) -> Any:
        """A quantile grows like exp(1 / ck) as k → 0, and the mean is infinite once ck ≤ 1."""
        if growth.kind == "log":
            return target.kind == "mean" or ~(
                self._finite(k_power=-1, c_power=-1) & self._finite(c_power=-1)
            )
        if growth.order > 0 or self._c_is_known:
            return growth.order > 0
        if target.kind != "mean":
            return True
        # As c → 0, mean^-q peaks along k = 2 / c, where it grows like 2^(qk).
        log_rate = self._log_rate(np.full((1, self._sample.size), 1e-300))[0]
        return np.log(-growth.order * np.log(2)) > log_rate

    def _finite(
        self, k_power: float = 0, c_power: Any = 0, c_growth: Any = 0, k_is_damped: bool = True
    ) -> Array:
        """Whether k^k_power · c^c_power · exp(c·c_growth) has a finite integral."""
        sample, k = self._sample, self._k
        damped = k_is_damped and k.rate > 0
        survived = np.isfinite(sample.last_alive)
        finite = (k.shape + sample.failures + k_power > 0) & (survived | damped)
        if self._c_is_known:
            return finite

        c, linked = self._prior.gamma("c"), k.rate_times_c
        near_zero = c.shape + c_power + linked * k.shape + self._bounded_below
        finite &= np.where(linked & ~survived, c.shape + c_power - k_power, near_zero) > 0

        rate = c.rate - c_growth - self._steepest_rise(k.shape + k_power, damped)
        power = c.shape + c_power - k_power - (not linked) * k.shape - self._grouped_by_1
        pareto = (sample.last_alive > 0) | (linked and damped)
        return finite & ((rate > 0) | ((rate == 0) & pareto & (power < 0)))

    @cached_property
    def _bounded_below(self) -> Array:
        """The failures that are known to be later than some positive time."""
        sample = self._sample
        return sample.exact_failures + weighted_sum(
            sample.grouped, 1.0 * (sample.log_lower > -np.inf)
        )

    @cached_property
    def _grouped_by_1(self) -> Array:
        return weighted_sum(self._sample.grouped, 1.0 * (self._sample.log_upper <= 0))

    @cached_property
    def _early_log_times(self) -> Array:
        return weighted_sum(self._sample.failed, np.minimum(self._sample.log_time, 0))

    def _steepest_rise(self, k_power: float, damped: bool) -> Array:
        """The most that log(k^k_power × likelihood) / c reaches as c → ∞, over all k = exp(a·c)."""
        sample = self._sample
        limit = sample.each(0.0 if damped else -np.minimum(sample.last_alive, 0))
        upper = np.minimum(sample.log_upper, 0)

        def rise(a: Array) -> Array:
            grouped = weighted_sum(sample.grouped, np.minimum(a + upper, 0))
            return (k_power + sample.exact_failures) * a + self._early_log_times + grouped

        # The rise is concave in a, and climbs all the way unless the power of k is negative.
        corners = [np.minimum(-bound, limit) for bound in upper] if k_power < 0 else []
        return np.max([rise(a) for a in (limit, *corners)], axis=0)

    def _log_rate(self, c: Array) -> Array:
        return log_rate_of_k(self._k, c, sums_at(self._sample, c)[1])

    def _outlived(self, target: Target, s: float) -> Any:
        """Whether R^-s diverges. It cannot if more than s units have outlived its time."""
        sample, log_at = self._sample, np.log(target.at) - self._log_scale
        alive = sample.each(weighted_sum(sample.leaving, 1.0 * (sample.log_time >= log_at)))
        diverges, index = np.zeros(sample.size, dtype=bool), np.flatnonzero(alive <= s)
        if index.size:
            some = Burr12Tails(self._problem.take(index), self._prior, self._others)
            diverges[index] = some._overtakes(target, s)
        return diverges

    def _overtakes(self, target: Target, s: float) -> Array:
        """Whether exp(s·k·g(c)) outgrows exp(-k·B(c)) at any c, by a scan that zooms in."""

        def lead(log_c: Array) -> Array:
            c = np.exp(log_c)
            factor = log_rate_factor(target, {**self._known, "c": c})
            return without_nan(np.log(s) + factor - self._log_rate(c))

        each = self._sample.each
        if self._c_is_known:
            return lead(each(np.log(self._known["c"]))[None])[0] >= 0
        centre, highest = each(0.0), each(-np.inf)
        for half_width, count in ((18.0, 73), (0.5, 11), (0.1, 11), (0.02, 11)):
            nodes = uniform_nodes(centre - half_width, centre + half_width, count)
            leads = lead(nodes)
            centre = pick(nodes, leads.argmax(axis=0))
            highest = np.maximum(highest, leads.max(axis=0))
        return highest >= 0
