"""Maximum likelihood, by the most exact route that a problem allows."""

import numpy as np

from burrsim.families.base import PowerFamily
from burrsim.families.burr10 import Burr10
from burrsim.families.burr12 import Burr12
from burrsim.families.mixture import Burr12Mixture
from burrsim.inference import burr10_mle, burr12_mle, mixture_mle
from burrsim.inference.problem import Problem
from burrsim.inference.rates import Rate, best_rate
from burrsim.inference.search import Fit, climb, conclude, screen, starting_points
from burrsim.inference.status import Status, flag
from burrsim.numerics.arrays import Array, Params, rows_in_use, weighted_sum
from burrsim.sampling.sample import Sample


def maximum_likelihood(problem: Problem) -> Fit:
    return problem.shared("mle", lambda: _maximize(problem))


def _maximize(problem: Problem) -> Fit:
    family, sample = problem.family, problem.sample
    status = screen(sample)
    if problem.gamma_statistics is not None:
        m, total = problem.gamma_statistics
        return _of_rate(problem, m / total, sample.each(1 / m), status)

    # Every unit failed before its first inspection: the shorter the life, the better the fit.
    status = flag(status, np.isinf(sample.last_alive), Status.NO_SPREAD)
    if isinstance(family, PowerFamily) and problem.unknown == (family.rate,):
        rate = _censored_rate(family, problem.known, sample)
        return _of_rate(problem, rate.value, rate.variance, status)
    if isinstance(family, Burr12) and problem.unknown == ("c", "k"):
        return burr12_mle.fit_shapes(problem, status)
    if isinstance(family, Burr12) and problem.unknown[-2:] == ("k", "scale"):
        return burr12_mle.fit_with_scale(problem, status)
    if isinstance(family, Burr10) and problem.unknown == ("alpha", "lam"):
        status = flag(status, sample.lacks_spread, Status.NO_SPREAD)
        if not sample.has_intervals:
            return burr10_mle.fit_both(problem, status)
    if isinstance(family, Burr12Mixture):
        return mixture_mle.fit_mixture(problem, status)

    (start,) = starting_points(problem, Problem.log_likelihood)
    best = climb(problem, Problem.log_likelihood, [np.where(status, np.nan, start)])
    return conclude(problem, best, status, Status.NO_FINITE_MLE)


def _of_rate(problem: Problem, rate: Array, variance: Array, status: Array) -> Fit:
    status = flag(status, ~np.isfinite(rate), Status.OVERFLOW)
    return Fit(problem, np.log(rate)[None], variance[None, None], status)


def _censored_rate(family: PowerFamily, known: Params, sample: Sample) -> Rate:
    """Where the rate is a power of the cdf, exposure runs backward from the end of time."""
    timed, lower, upper = (
        family.exposure(t, known) for t in (sample.log_time, sample.log_lower, sample.log_upper)
    )
    if family.powers_survival:
        exposure = weighted_sum(sample.leaving, timed) + weighted_sum(sample.grouped, lower)
        counts, widths = sample.grouped, upper - lower
    else:
        exposure = weighted_sum(sample.failed, timed) + weighted_sum(sample.grouped, upper)
        rows = rows_in_use(sample.removed)
        # A first interval is infinitely wide, and certain to hold what its end does.
        counts = sample.stack(sample.removed[rows], sample.grouped * np.isfinite(lower))
        widths = sample.stack(timed[rows], lower - upper)
    return best_rate(sample.exact_failures, sample.each(exposure), counts, widths)
