"""The Burr XII MLE with two or three unknowns, and the limits at which there is none."""

from dataclasses import replace
from functools import partial

import numpy as np

from burrsim.families.standard import Weibull
from burrsim.inference.burr12_profile import maximize_profile, sums_at
from burrsim.inference.problem import Problem
from burrsim.inference.rates import best_rate
from burrsim.inference.search import Fit, climb, conclude, starting_points
from burrsim.inference.status import Status, flag
from burrsim.numerics.arrays import Array, masked_sum, weighted_sum
from burrsim.numerics.golden import highest_value
from burrsim.numerics.newton import Maximum, best_of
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
    c = 1.2 / sample.location_and_spread()[1]
    _, (log_exposure,) = sums_at(replace(sample, log_lower=sample.log_upper), c[None])
    start = np.where(status, np.nan, [np.log(c), np.log(sample.failures) - log_exposure])
    best = climb(problem, Problem.log_likelihood, [start])
    # In the limit a failure at exactly 1 has half the Pareto's density.
    at_1 = weighted_sum(sample.failed, 1.0 * (sample.log_time == 0))
    limit = _pareto_from(sample, np.zeros(sample.size)) - at_1 * np.log(2)
    limit -= sample.exact_failures * np.log(problem.known["scale"])
    below_limit = (sample.first_dead >= 0) & (best.value < limit + _MARGIN)
    status = flag(status, below_limit, Status.PARETO_LIMIT)
    return conclude(problem, best, status, Status.NO_FINITE_MLE)


def _fails_above_1(sample: Sample) -> Array:
    """Then the likelihood rises with c for ever, toward a Pareto law that starts at 1."""
    if not sample.has_intervals:
        return sample.first_dead >= 0
    early = weighted_sum(sample.failed, 1.0 * (sample.log_time < 0))
    return early + weighted_sum(sample.grouped, 1.0 * (sample.log_lower < 0)) == 0


def fit_with_scale(problem: Problem, status: Array) -> Fit:
    """k and the scale, with or without c. An interior maximum counts only if it beats both limits.

    As k and the scale grow, Burr XII tends to a Weibull. As c grows and k shrinks, it tends to a
    Pareto that starts at the scale.
    """
    sample, c_is_free = problem.sample, "c" in problem.unknown
    if c_is_free:
        status = flag(status, sample.lacks_spread, Status.NO_SPREAD)
    weibull, shape, log_scale = _weibull_limit(problem, status)
    pareto = _pareto_limit(sample) if c_is_free else -np.inf
    limit = np.maximum(weibull, pareto)

    def search(wanted: Array, c: Array, k: float | Array, log_scale: Array) -> Maximum:
        start = problem.free({"c": c, "k": k, "scale": np.exp(log_scale)})
        return climb(problem, Problem.log_likelihood, [np.where(wanted, start, np.nan)])

    wanted = status == Status.OK
    best = search(wanted, 1.3 * shape, 1.5, log_scale)
    if c_is_free:  # a second mode may lie toward the Pareto limit
        centre, spread = sample.location_and_spread()
        best = best_of(best, search(wanted, 6 / spread, 0.17, centre - spread))
    unexplained = wanted & ~(best.converged & (best.value > limit + _MARGIN))
    best = best_of(best, search(unexplained, shape, 30.0, log_scale + np.log(30) / shape))

    below_limit = best.value < limit + _MARGIN
    reached = np.where(weibull >= pareto, Status.WEIBULL_LIMIT, Status.PARETO_LIMIT)
    status = flag(status, below_limit & np.isfinite(limit), reached)
    status = flag(status, best.flat & (best.point[-2] > 0), Status.WEIBULL_LIMIT)
    return conclude(problem, best, status, Status.NO_FINITE_MLE)


def _weibull_limit(problem: Problem, status: Array) -> tuple[Array, Array, Array]:
    """The limit's log-likelihood, shape and log scale."""
    known = {"shape": problem.known["c"]} if "c" in problem.known else {}
    unknown = tuple(name for name in Weibull.parameters if name not in known)
    weibull = Problem(Weibull(), unknown, known, problem.sample)
    (start,) = starting_points(weibull, Problem.log_likelihood)
    best = climb(weibull, Problem.log_likelihood, [np.where(status, np.nan, start)])
    return best.value, problem.sample.each(weibull.params(best.point)["shape"]), best.point[-1]


def _pareto_limit(sample: Sample) -> Array:
    """The log-likelihood of the best Pareto law.

    Without intervals it starts at the first failure. With them it may start sooner: the height has
    one peak in that time, though with corners, so it is found by golden section.
    """
    height, end = partial(_pareto_from, sample), sample.first_dead
    if not sample.has_intervals:
        return height(end)
    # This maps (0, 1) onto all the earlier starts, on the scale of the sample's range.
    unit = 10 * (sample.last_alive - end)
    inside = highest_value(lambda x: height(end + unit * np.log(x)), sample.size)
    return np.fmax(inside, height(end))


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
