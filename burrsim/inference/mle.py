"""Maximum likelihood, by the most exact route that a problem allows."""

import numpy as np

from burrsim.families.burr10 import Burr10
from burrsim.families.burr12 import Burr12
from burrsim.families.mixture import Burr12Mixture
from burrsim.inference import burr10_mle, burr12_mle
from burrsim.inference.problem import Problem
from burrsim.inference.search import Fit, climb, conclude, starting_points
from burrsim.inference.status import Status, all_ok, flag


def maximum_likelihood(problem: Problem) -> Fit:
    return problem.shared("mle", lambda: _maximize(problem))


def _maximize(problem: Problem) -> Fit:
    family, sample = problem.family, problem.sample
    status = flag(all_ok(problem.size), sample.failures == 0, Status.NO_FAILURES)
    if problem.gamma_statistics is not None:
        m, total = problem.gamma_statistics
        return Fit(problem, np.log(m / total)[None], sample.each(1 / m)[None, None], status)

    # Every unit failed before its first inspection: the shorter the life, the better the fit.
    status = flag(status, np.isinf(sample.last_alive), Status.NO_SPREAD)
    if isinstance(family, Burr12) and problem.unknown == ("c", "k"):
        return burr12_mle.fit_shapes(problem, status)
    if isinstance(family, Burr12) and problem.unknown[-2:] == ("k", "scale"):
        return burr12_mle.fit_with_scale(problem, status)
    if isinstance(family, Burr10) and len(problem.unknown) == 2 and not sample.has_intervals:
        return burr10_mle.fit_both(problem, status)
    if isinstance(family, Burr12Mixture):
        empty = (problem.reduced.sample.failed[: family.components] == 0).any(axis=0)
        status = flag(status, empty, Status.EMPTY_COMPONENT)

    starts = starting_points(problem, Problem.log_likelihood)
    best = climb(
        problem.reduced, Problem.log_likelihood, (np.where(status, np.nan, s) for s in starts)
    )
    return conclude(problem, best, status, Status.NO_FINITE_MLE)
