"""Burr XII posteriors of k, or of c and k, with the scale known."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from burrsim.families.priors import Prior
from burrsim.inference.burr12_profile import log_interval_exposures, sums_at
from burrsim.inference.posterior.base import Functional, Growth
from burrsim.inference.posterior.burr12_tails import Burr12Tails, log_rate_factor
from burrsim.inference.posterior.generic import Lines, LinewisePosterior
from burrsim.inference.posterior.grids import DEPTH, GridPosterior, Mesh
from burrsim.inference.posterior.laws import (
    Blend,
    Decay,
    Gamma,
    Law,
    NoClosedFormError,
    Watch,
    normalized,
)
from burrsim.inference.posterior.tabular import Tabular
from burrsim.inference.problem import Problem
from burrsim.inference.targets import Target
from burrsim.numerics.arrays import Array, Params
from burrsim.numerics.quadrature import enclose
from burrsim.numerics.special import log_exponential_cdf, log_sum_exp
from burrsim.sampling.sample import Sample


def law_of_rate_target(target: Target, k: Gamma, params: Params) -> Law:
    """The law of k, a hazard or a reliability, when k is gamma and the rest is given."""
    if target.kind not in ("parameter", "hazard", "reliability"):
        raise NoClosedFormError
    scaled = Gamma(k.shape, k.log_rate - log_rate_factor(target, params))
    return Decay(scaled) if target.kind == "reliability" else scaled


def _in_scale_units(problem: Problem) -> Sample:
    return problem.sample.rescaled(np.log(problem.known["scale"]))


def _given_c(sample: Sample, prior: Prior, log_c: Array, c_is_known: bool) -> tuple[Array, Gamma]:
    """The factor of the posterior that is free of k, and the gamma kernel that multiplies it."""
    c, k, r = np.exp(log_c), prior["k"], sample.failed.sum(axis=0)
    log_sigmoids, log_rate = sums_at(sample, c)
    if k.rate > 0:
        log_rate = np.logaddexp(np.log(k.rate) + k.rate_times_c * log_c, log_rate)
    if c_is_known:
        return np.zeros(1), Gamma(k.shape + r, log_rate)
    power = prior["c"].shape + k.rate_times_c * k.shape + r
    return power * log_c - prior["c"].rate * c + log_sigmoids, Gamma(k.shape + r, log_rate)


def _guess_log_c(sample: Sample, prior: Prior) -> tuple[Array, Array]:
    """As if the data were gamma information about c, centred on a Weibull's moment estimate."""
    information = sample.failures + 0.5
    shape = prior["c"].shape + information
    rate = prior["c"].rate + information * sample.location_and_spread()[1] / 1.3
    return _gamma_range(shape, np.log(rate))


def _gamma_range(shape: Array, log_rate: Array) -> tuple[Array, Array]:
    """A little more than the range of a gamma's logarithm."""
    centre, depth = np.clip(np.log(shape) - log_rate, -1e6, 1e6), 1.25 * DEPTH / shape
    spread = np.sqrt(2 * depth)
    return centre - np.minimum(spread + 0.6 * depth, 100), centre + np.log1p(spread + depth)


class Burr12Plane(LinewisePosterior):
    """With nodes in log k as well, for interval counts and for targets that are not linear in k."""

    def __init__(self, problem: Problem, prior: Prior) -> None:
        self._prior = prior
        super().__init__(problem, Burr12Tails(problem, prior))

    def outer_range(self, index: Array) -> tuple[Array, Array]:
        return _guess_log_c(_in_scale_units(self.problem.take(index)), self._prior)

    def lines(self, index: Array, outer: Array | None) -> Lines:
        problem = self.problem.take(index)
        sample = _in_scale_units(problem)
        log_c = sample.each(np.log(problem.known["c"]))[None] if outer is None else outer
        free_of_k, k = _given_c(sample, self._prior, log_c, outer is None)
        log_widths = log_interval_exposures(sample, np.exp(log_c))

        def log_density(log_k: Array) -> Array:
            total = free_of_k + k.shape * log_k - np.exp(log_k + k.log_rate)
            for count, log_width in zip(sample.grouped, log_widths, strict=True):
                total += np.where(count > 0, count * log_exponential_cdf(log_k + log_width), 0)
            return total

        # Near its peak, each grouped failure acts like an exact one partway through its interval.
        partway = np.log(sample.grouped / 3)[:, None] + log_widths
        log_rate = log_sum_exp(np.concatenate([k.log_rate[None], partway]))
        lower, upper = _gamma_range(k.shape + sample.grouped.sum(axis=0), log_rate)
        return (log_density, lower[0], upper[0]) if outer is None else (log_density, lower, upper)


@dataclass(frozen=True)
class _GammaGrid:
    """Nodes in log c, and the gamma posterior of k at each."""

    problem: Problem
    log_c: Array
    log_weight: Array
    k: Gamma

    def law(self, target: Target, watch: Watch) -> Law:
        if target.name == "c":
            return Tabular(self.log_weight[:, None], self.log_c[:, None], target.scale, None, watch)
        if target.name == "k":
            return Blend(self.log_weight, self.k, watch)
        params = {**self.problem.known, "c": np.exp(self.log_c)}
        return Blend(self.log_weight, law_of_rate_target(target, self.k, params), watch)


class Burr12Line(GridPosterior):
    """c and k from exact failures and survivors. Given c, k is gamma, so only c needs nodes."""

    def __init__(self, problem: Problem, prior: Prior) -> None:
        self._prior = prior
        super().__init__(problem, Burr12Tails(problem, prior))

    def first_mesh(self, index: Array) -> Mesh:
        sample = _in_scale_units(self.problem.take(index))
        guess = _guess_log_c(sample, self._prior)
        lower, upper = enclose(lambda log_c: self._marginal(sample, log_c)[0], *guess, DEPTH)
        # With little information the density is skewed, and its steep side needs closer nodes.
        skewed = np.median(sample.failures) + self._prior["c"].shape < 15
        return Mesh(index, lower, upper, 64 if skewed else 40)

    def fill(self, mesh: Mesh) -> _GammaGrid:
        problem, log_c = self.problem.take(mesh.index), mesh.outer
        log_density, k = self._marginal(_in_scale_units(problem), log_c)
        return _GammaGrid(problem, log_c, normalized(log_density), k)

    def evaluate(self, target: Target, functional: Functional, growth: Growth | None) -> Array:
        try:
            return super().evaluate(target, functional, growth)
        except NoClosedFormError:
            return self._plane.evaluate(target, functional, growth)

    @cached_property
    def _plane(self) -> Burr12Plane:
        return Burr12Plane(self.problem, self._prior)

    def _marginal(self, sample: Sample, log_c: Array) -> tuple[Array, Gamma]:
        free_of_k, k = _given_c(sample, self._prior, log_c, c_is_known=False)
        return free_of_k - k.shape * k.log_rate, k
