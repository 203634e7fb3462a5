"""Burr XII posteriors of k, or of c and k, with the scale known."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from burrsim.families.priors import GammaPrior, Prior
from burrsim.inference.burr12_profile import log_interval_exposures
from burrsim.inference.posterior.base import Query
from burrsim.inference.posterior.burr12_sums import fast_sums_at
from burrsim.inference.posterior.burr12_tails import Burr12Tails, log_rate_factor, log_rate_of_k
from burrsim.inference.posterior.generic import Lines, LinewisePosterior
from burrsim.inference.posterior.grids import GridPosterior
from burrsim.inference.posterior.laws import (
    Blend,
    Decay,
    Gamma,
    Law,
    NoClosedFormError,
    Watch,
    normalized,
)
from burrsim.inference.posterior.monitor import DEPTH, Mesh
from burrsim.inference.posterior.peaks import JointMode, climb_to_peak
from burrsim.inference.posterior.tabular import Curve
from burrsim.inference.problem import Problem
from burrsim.inference.status import Status, flag
from burrsim.inference.targets import Scale, Target
from burrsim.numerics.arrays import Array, Params, pick, take, take_params
from burrsim.numerics.quadrature import enclose
from burrsim.numerics.special import LINEAR_BELOW, log_sum_exp
from burrsim.sampling.sample import Sample

# With fewer failures log c is more skewed, and its steep side needs closer nodes.
_INFORMATION, _NODES = (10, 20), (68, 46, 34)
_THREE_POINTS = np.array([[-1.0], [0.0], [1.0]])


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
    log_sigmoids, log_exposure = fast_sums_at(sample, c)
    gamma = _RateGivenC(k.shape + r, log_rate_of_k(k, c, log_exposure), k, log_exposure)
    if c_is_known:
        return np.zeros(1), gamma
    power = prior["c"].shape + k.rate_times_c * k.shape + r
    return power * log_c - prior["c"].rate * c + log_sigmoids, gamma


def _marginal(sample: Sample, prior: Prior, log_c: Array) -> tuple[Array, Gamma]:
    """The log density of log c for a sample without intervals, and the posterior of k given c."""
    free_of_k, k = _given_c(sample, prior, log_c, c_is_known=False)
    return free_of_k - k.shape * k.log_rate, k


def _guess_c(sample: Sample, prior: Prior) -> tuple[Array, Array]:
    """A gamma's shape and log rate, with the data centred on a Weibull's moment estimate."""
    information = sample.failures + 0.5
    rate = prior["c"].rate + information * sample.location_and_spread()[1] / 1.3
    return prior["c"].shape + information, np.log(rate)


def _match_gamma(
    log_density: Callable[[Array], Array], shape: Array, log_rate: Array
) -> tuple[Array, Array]:
    """The gamma that agrees with a density of log c at three points in another gamma's bulk."""
    centre, step = np.log(shape) - log_rate, 2 / np.sqrt(shape + 4)
    before, middle, after = log_density(centre + _THREE_POINTS * step)
    decay = (2 * middle - before - after) / (2 * np.cosh(step) - 2)
    return ((after - before) / 2 + decay * np.sinh(step)) / step, np.log(decay) - centre


def _gamma_range(shape: Array, log_rate: Array, margin: Any = 1.25) -> tuple[Array, Array]:
    """The range of a gamma's logarithm, out to `margin` times a first grid's depth."""
    centre, depth = np.clip(np.log(shape) - log_rate, -1e6, 1e6), margin * DEPTH / shape
    spread = np.sqrt(2 * depth)
    below = depth + spread / (1 + spread * 2 / 3)
    return centre - np.minimum(below, 100), centre + np.log1p(depth + np.log1p(spread + depth))


def _log_chance(log_x: Array) -> Array:
    """log(1 - e^-x). A sum needs only absolute precision, which takes half as long as relative."""
    tiny = np.minimum(log_x - LINEAR_BELOW, 0)
    return tiny + np.log(-np.expm1(-np.exp(np.clip(log_x, LINEAR_BELOW, 4))))


class Burr12Plane(LinewisePosterior):
    """With nodes in log k as well, for interval counts and for targets that are not linear in k."""

    def __init__(self, problem: Problem, prior: Prior) -> None:
        super().__init__(problem, prior, Burr12Tails(problem, prior))

    def outer_range(self, index: Array) -> tuple[Array, Array]:
        return _gamma_range(*_guess_c(_in_scale_units(self.problem.take(index)), self.prior))

    def lines(self, index: Array, outer: Array | None) -> Lines:
        problem = self.problem.take(index)
        sample = _in_scale_units(problem)
        log_c = sample.each(np.log(problem.known["c"]))[None] if outer is None else outer
        free_of_k, k = _given_c(sample, self.prior, log_c, outer is None)
        log_widths = log_interval_exposures(sample, np.exp(log_c))
        log_widths = np.where(sample.grouped[:, None] > 0, log_widths, 0)

        def log_density(log_k: Array) -> Array:
            total = free_of_k + k.shape * log_k - np.exp(log_k + k.log_rate)
            for count, log_width in zip(sample.grouped, log_widths, strict=True):
                total += count * _log_chance(log_k + log_width)
            return total

        # Near its peak, each grouped failure acts like an exact one partway through its interval.
        partway = np.log(sample.grouped / 3)[:, None] + log_widths
        log_rate = log_sum_exp(np.concatenate([k.log_rate[None], partway]))
        lower, upper = _gamma_range(k.shape + sample.grouped.sum(axis=0), log_rate)
        return (log_density, lower[0], upper[0]) if outer is None else (log_density, lower, upper)

    def evaluate(self, query: Query) -> Array:
        target, growth = query.target, query.growth
        if target.kind == "mean" and growth and not np.all(self.tails.diverges(target, growth)):
            return LinewisePosterior.evaluate(self._about_pole, query)
        return super().evaluate(query)

    @cached_property
    def _about_pole(self) -> "_PlaneAboutPole":
        return _PlaneAboutPole(self.problem, self.prior)


class _PlaneAboutPole(Burr12Plane):
    """For expectations of the mean life, which has a pole at ck = 1 and is infinite beyond.

    The nodes s of a line linger there, with log ck = s - tanh s - tanh³ s / 3 ≈ s⁵ / 5. That
    smooths the kink in an integrand, but leaves the nodes too uneven for a cdf.
    """

    line_nodes = 3 * Burr12Plane.line_nodes

    def last_unknown(self, index: Array, outer: Array | None, nodes: Array) -> Array:
        level = np.tanh(nodes)
        return nodes - level - level**3 / 3 - self._log_c(index, outer)

    def lines(self, index: Array, outer: Array | None) -> Lines:
        log_density, lower, upper = super().lines(index, outer)

        def of_nodes(s: Array) -> Array:
            return log_density(self.last_unknown(index, outer, s)) + 4 * np.log(np.abs(np.tanh(s)))

        lower, upper = (end + self._log_c(index, outer) for end in (lower, upper))
        return of_nodes, lower - 4 / 3, upper + 4 / 3

    def _log_c(self, index: Array, outer: Array | None) -> Array:
        return np.log(take(self.problem.known["c"], index)) if outer is None else outer


@dataclass(frozen=True)
class _RateGivenC(Gamma):
    """Remembers Y(c), which is all that is left of its rate if LINEX cancels the prior's."""

    prior: GammaPrior
    log_exposure: Array

    def log_mgf(self, s: float) -> Array:
        if s == self.prior.rate and not self.prior.rate_times_c:
            return self.shape * (self.log_rate - self.log_exposure)
        return super().log_mgf(s)


@dataclass(frozen=True)
class _GammaGrid:
    """Nodes in log c, and the gamma posterior of k at each."""

    known: Params
    log_density: Callable[[Array], Array]
    log_c: Array
    log_weight: Array
    k: Gamma
    line_ends = None

    def law(self, target: Target, watch: Watch) -> Law:
        if target.name == "c":
            return Curve(self.log_weight, self.log_c, self.log_density, watch)
        if target.name == "k":
            return Blend(self.log_weight, self.k, watch)
        params = {**self.known, "c": np.exp(self.log_c)}
        return Blend(self.log_weight, law_of_rate_target(target, self.k, params), watch)


class Burr12Line(GridPosterior):
    """c and k from exact failures and survivors. Given c, k is gamma, so only c needs nodes."""

    def __init__(self, problem: Problem, prior: Prior) -> None:
        self._sample = _in_scale_units(problem)
        super().__init__(problem, prior, Burr12Tails(problem, prior))

    def first_meshes(self, index: Array) -> Iterator[Mesh]:
        """c is nearly gamma, so a few values of its density tell its range."""
        log_density, guess = self._log_density_of(index), _guess_c(self._take(index), self.prior)
        rough = _match_gamma(log_density, *guess)
        shape, log_rate = _match_gamma(log_density, *rough)
        # The less information, the further a second moment's tails reach beyond the density's.
        lower, upper = _gamma_range(shape, log_rate, margin=1 + 4 / shape)
        shift = np.log(shape / rough[0]) - log_rate + rough[1]
        if (unlike := ~((shape * shift**2 < 1) & (shape > 3))).any():
            start = _gamma_range(*(values[unlike] for values in guess))
            ends = enclose(self._log_density_of(index[unlike]), *start, DEPTH)
            lower[unlike], upper[unlike] = ends
        tier = np.digitize(guess[0], _INFORMATION)
        for which in np.unique(tier):
            yield Mesh(index, lower, upper, _NODES[which]).select(tier == which)

    def fill(self, mesh: Mesh) -> _GammaGrid:
        log_c = mesh.outer
        log_density, k = _marginal(self._take(mesh.index), self.prior, log_c)
        known = take_params(self.problem.known, mesh.index)
        between = self._log_density_of(mesh.index)
        return _GammaGrid(known, between, log_c, normalized(log_density), k)

    def evaluate(self, query: Query) -> Array:
        try:
            return super().evaluate(query)
        except NoClosedFormError:
            return self._plane.evaluate(query)

    def find_joint_mode(self) -> JointMode:
        """Given c the mode of k is its gamma's, which leaves a climb in c alone."""

        def crest(log_c: Array) -> Array:
            log_density, k = _marginal(self._sample, self.prior, log_c)
            return log_density - log_c + k.log_rate

        start, width = np.full((2, self.problem.size), np.nan)
        for mesh, resolved, grid in self.resolving_grids():
            index, log_c = mesh.index[resolved], mesh.outer
            start[index] = pick(log_c, (grid.log_weight - log_c).argmax(axis=0))[resolved]
            width[index] = (mesh.upper - mesh.lower)[resolved] / 16
        log_c = climb_to_peak(crest, start, width)
        log_k = _marginal(self._sample, self.prior, log_c[None])[1].mode(Scale.LOG)[0]
        status = flag(self.status, np.isinf(log_c) | np.isneginf(log_k), Status.NO_MODE)
        return JointMode(self.problem.params([log_c, log_k]), status)

    @cached_property
    def _plane(self) -> Burr12Plane:
        return Burr12Plane(self.problem, self.prior)

    def _take(self, index: Array) -> Sample:
        return self._sample if len(index) == self._sample.size else self._sample.take(index)

    def _log_density_of(self, index: Array) -> Callable[[Array], Array]:
        sample, prior = self._take(index), self.prior
        return lambda log_c: _marginal(sample, prior, log_c)[0]
