"""The Burr XII MLE of c and k, with the proofs of when there is none."""

from dataclasses import replace

import numpy as np

from burrsim.inference.burr.burr12_profile import maximize_profile, maximize_shared, sums_at
from burrsim.inference.burr.rates import best_rate
from burrsim.inference.fit import Fit
from burrsim.inference.problem import Problem
from burrsim.inference.search import Search
from burrsim.inference.status import Status, flag
from burrsim.numerics.arrays import Array, masked_sum, weighted_sum
from burrsim.numerics.special import EXP_LIMIT, log_complement
from burrsim.sampling.sample import Sample

# A maximum must beat a limit's log-likelihood by this much to be told from it.
_MARGIN = 1e-8


def fit_shapes(problem: Problem, status: Array) -> Fit:
    """c and k, with the scale known."""
    sample = problem.sample.rescaled(np.log(problem.known["scale"]))
    status = flag(status, _fails_above_1(sample), Status.ALL_FAILURES_ABOVE_1)
    no_spread = sample.lacks_spread & (sample.last_alive <= 0)
    status = flag(status, no_spread, Status.NO_SPREAD)
    if not sample.has_intervals:
        point, covariance = maximize_profile(sample, status == Status.OK)
        status = flag(status, np.isnan(point[0]), Status.NOT_CONVERGED)
        return Fit(problem, point, covariance, flag(status, point[1] > EXP_LIMIT, Status.OVERFLOW))

    # Start as if the grouped units had lived to the ends of their intervals.
    c = 1.2 / sample.location_and_spread[1]
    _, (log_exposure,) = sums_at(replace(sample, log_lower=sample.log_upper), c[None])
    start = np.array([np.log(c), np.log(sample.failures) - log_exposure])
    search = Search(problem, problem.chart(problem.likelihood), problem.chart)
    best = search.climb(status == Status.OK, start)
    # In the limit a failure at exactly 1 has half the Pareto's density.
    at_1 = weighted_sum(sample.failed, 1.0 * (sample.log_time == 0))
    limit = _pareto_from(sample, np.zeros(sample.size)) - at_1 * np.log(2)
    limit -= sample.exact_failures * np.log(problem.known["scale"])
    below_limit = (sample.first_dead >= 0) & (best.value < limit + _MARGIN)
    status = flag(status, below_limit, Status.PARETO_LIMIT)
    return search.fit([best], status, Status.NO_FINITE_MLE)


def fit_shared_c(problem: Problem, status: Array) -> Fit:
    """c, and a k for each group. There is no MLE if no group holds c back."""
    scales = (problem.known[repr(g.meanings["scale"])] for g in problem.model.groups.values())
    samples = [s.rescaled(np.log(x)) for s, x in zip(problem.samples.values(), scales, strict=True)]
    above_1 = np.array([_fails_above_1(sample) for sample in samples])
    no_spread = np.array([sample.lacks_spread for sample in samples])
    status = flag(status, above_1.all(axis=0), Status.ALL_FAILURES_ABOVE_1)
    status = flag(status, (above_1 | no_spread).all(axis=0), Status.NO_SPREAD)
    point, covariance = maximize_shared(samples, status == Status.OK)
    status = flag(status, np.isnan(point[0]), Status.NOT_CONVERGED)
    overflows = (point[1:] > EXP_LIMIT).any(axis=0)
    return Fit(problem, point, covariance, flag(status, overflows, Status.OVERFLOW))


def _fails_above_1(sample: Sample) -> Array:
    """Then the likelihood rises with c for ever, toward a Pareto law that starts at 1."""
    if not sample.has_intervals:
        return sample.first_dead >= 0
    early = weighted_sum(sample.failed, 1.0 * (sample.log_time < 0))
    return early + weighted_sum(sample.grouped, 1.0 * (sample.log_lower < 0)) == 0


def _pareto_from(sample: Sample, log_start: Array) -> Array:
    """The log-likelihood of the best Pareto law that starts at a time before any failure."""
    timed, lower, upper = (
        np.maximum(t - log_start, 0) for t in (sample.log_time, sample.log_lower, sample.log_upper)
    )
    r, counts = sample.exact_failures, sample.grouped
    exposure = weighted_sum(sample.leaving, timed) + weighted_sum(counts, lower)
    index = best_rate(r, exposure, counts, upper - lower).value
    of_intervals = masked_sum(counts, log_complement(-index * (upper - lower)))
    of_failures = r * np.log(index) - weighted_sum(sample.failed, sample.log_time)
    return of_failures + of_intervals - index * exposure
