"""Exact posteriors, in closed form or by quadrature."""

from dataclasses import replace

from burrsim.families.base import PowerFamily
from burrsim.families.burr12 import Burr12
from burrsim.families.mixture import Burr12Mixture
from burrsim.families.priors import GammaPrior, Prior
from burrsim.inference.posterior.base import Posterior
from burrsim.inference.posterior.burr12 import Burr12Line, Burr12Plane
from burrsim.inference.posterior.conjugate import GammaPosterior
from burrsim.inference.posterior.generic import GenericPosterior
from burrsim.inference.posterior.mixture import MixturePosterior
from burrsim.inference.problem import Problem
from burrsim.inference.status import Status, all_ok, flag
from burrsim.numerics.arrays import Array
from burrsim.sampling.sample import Sample


def posterior_under(problem: Problem, prior: Prior) -> Posterior:
    return problem.shared(prior, lambda: _posterior(problem, prior))


def empirical_posterior(problem: Problem, shape: float) -> Posterior:
    """Under Gamma(shape, β), with β = shape·S / m, which maximizes the marginal likelihood."""

    def build() -> Posterior:
        assert problem.gamma_statistics is not None
        m, total = problem.gamma_statistics
        posterior = _gamma_posterior(problem, shape + m, total * (1 + shape / m))
        posterior.status = flag(all_ok(problem.size), m == 0, Status.NO_FAILURES)
        return posterior

    return problem.shared(("empirical", shape), build)


def _posterior(problem: Problem, prior: Prior) -> Posterior:
    family = problem.family
    if isinstance(family, Burr12Mixture):
        return MixturePosterior(problem, family, prior)
    if problem.gamma_statistics is not None:
        (m, total), gamma = problem.gamma_statistics, prior[problem.unknown[0]]
        return _gamma_posterior(problem, gamma.shape + m, gamma.rate_at(problem.known) + total)
    if isinstance(family, Burr12) and problem.unknown == ("c", "k"):
        return (Burr12Plane if problem.sample.has_intervals else Burr12Line)(problem, prior)
    return _on_grid(problem, prior)


def _on_grid(problem: Problem, prior: Prior) -> Posterior:
    if isinstance(problem.family, Burr12) and problem.unknown == ("k",):
        return Burr12Plane(problem, prior)
    return GenericPosterior(problem, prior)


def _gamma_posterior(problem: Problem, shape: Array, rate: Array) -> Posterior:
    def on_grid() -> Posterior:
        assert isinstance(problem.family, PowerFamily)
        log_time = problem.family.log_time_exposed(rate / shape, problem.known)
        alike = replace(problem, sample=Sample.at_one_time(log_time, shape))
        return _on_grid(alike, Prior(((problem.unknown[0], GammaPrior(0.0, 0.0)),)))

    return GammaPosterior(problem, shape, rate, on_grid)
