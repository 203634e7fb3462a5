"""Maximum likelihood, by the first solver that applies."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, reduce

import numpy as np

from burrsim.formulas.calculus import taylor
from burrsim.formulas.program import compiled
from burrsim.inference import apart, burr
from burrsim.inference.fit import Fit
from burrsim.inference.likelihood import log_likelihood
from burrsim.inference.limits import fit_at_limit, status_at
from burrsim.inference.problem import Problem
from burrsim.inference.rates import reduced
from burrsim.inference.ridges import climbed_on
from burrsim.inference.screening import screen
from burrsim.inference.search import Search
from burrsim.inference.solver import Outline, Solver, first_to_apply
from burrsim.inference.starts import roles_of
from burrsim.inference.status import Status, flag
from burrsim.models.chart import chart_of
from burrsim.numerics.arrays import Array
from burrsim.numerics.newton import best_of
from burrsim.numerics.special import EXP_LIMIT

# A maximum must beat a limit's log-likelihood by this much to be told from it.
_MARGIN = 1e-8
# A search that is running toward a limit may seem to, by rounding.
_ROUNDING = 1e-4
# The statuses of the samples whose likelihood has no finite supremum, or none that means anything.
_DEGENERATE = (Status.NO_SPREAD, Status.OVERFLOW, Status.OUTSIDE_SUPPORT, Status.NO_FAILURES)


def maximum_likelihood(problem: Problem) -> Fit:
    def solve() -> Fit:
        return first_to_apply(SOLVERS, Outline.of(problem)).solve(problem, _screened(problem))

    return problem.shared("mle", solve)


def mle_cost(outline: Outline) -> float:
    return first_to_apply(SOLVERS, outline).cost(outline)


def mle_revision(outline: Outline) -> int:
    return first_to_apply(SOLVERS, outline).revision


def limit_fits(problem: Problem) -> list[Fit]:
    def solve() -> list[Fit]:
        status = flag(_screened(problem), problem.sample.lacks_spread, Status.NO_SPREAD)
        return [fit_at_limit(problem, limit, status) for limit in problem.model.limits]

    return problem.shared("limits", solve) if problem.model.limits else []


def supremum(problem: Problem) -> tuple[Array, Array]:
    """Of the log-likelihood, which may have one though no estimate reaches it. And a status."""
    if not problem.unknown:
        return problem.log_likelihood(problem.known), screen(problem) * np.int8(0)
    fit = maximum_likelihood(problem)
    if not fit.status.any():
        return fit.log_likelihood, fit.status
    heights = [one.height for one in (fit, *limit_fits(problem)) if one.height is not None]
    highest = np.fmax.reduce([fit.log_likelihood, *heights])
    is_known = np.isfinite(highest) & ~np.isin(fit.status, (*_DEGENERATE, Status.NOT_CONVERGED))
    return np.where(fit.status, highest, fit.log_likelihood), fit.status * ~is_known


def _screened(problem: Problem) -> Array:
    status = screen(problem)
    if not problem.sample.has_intervals:
        return status
    # Every unit failed before its first inspection: the shorter the life, the better the fit.
    return flag(status, np.isinf(problem.sample.last_alive), Status.NO_SPREAD)


def _by_search(problem: Problem, status: Array) -> Fit:
    model, chart = problem.model, problem.chart
    search = Search(problem, chart(problem.likelihood), chart)
    can_narrow = len(model.unknown) == len(model.parameters) > 1 and roles_of(model).of_log_time
    if can_narrow or (model.limits and len(model.unknown) > 2):
        status = flag(status, problem.sample.lacks_spread, Status.NO_SPREAD)
    wanted = status == Status.OK
    if problem.origin and len(model.unknown) <= 2 and not chart.folds:
        peaks = search.peaks(wanted, True, search.outer(chart.point(problem.origin, problem.size)))
    else:
        peaks = search.peaks(wanted, problem.is_unimodal, _timed_start(search))
    if model.limits:
        heights = np.array([limit.height for limit in limit_fits(problem)])
        reached = np.fmax.reduce([peak.value for peak in peaks])
        reasons = np.array([status_at(limit) for limit in model.limits])[heights.argmax(axis=0)]
        best = heights.max(axis=0)
        margin = np.where(reduce(best_of, peaks).converged, _MARGIN, _ROUNDING)
        status = flag(status, np.isfinite(best) & (reached < best + margin), reasons)
    fit = search.fit(peaks, status, Status.NO_FINITE_MLE)
    if model.limits:  # a search that gave up above them all was on its way to a peak
        fit = climbed_on(
            fit, (status == Status.OK) & (fit.status != Status.OK) & np.isfinite(reached)
        )
    if np.nanmax(np.abs(fit.point), initial=0) < EXP_LIMIT:
        return fit
    logs = [i for i, name in enumerate(chart.axes) if model.domains[name].low >= 0]
    is_beyond_doubles = (np.abs(fit.point[logs]) > EXP_LIMIT).any(axis=0)
    return replace(fit, status=flag(fit.status, is_beyond_doubles, Status.OVERFLOW))


def _timed_start(search: Search) -> Array | None:
    """Counts between inspections have no rates, but a likeness with exact times may."""
    if not search.problem.sample.has_intervals:
        return None
    timed, chart = search.problem.with_samples(lambda sample: sample.timed()), search.chart
    likeness = Search(timed, chart(timed.likelihood), chart)
    if not likeness.reduced.rates:
        return None
    outer = likeness.start() if likeness.reduced.outer else np.empty((0, timed.size))
    return search.outer(likeness.completed(outer)[0])


@lru_cache(maxsize=1_024)
def search_cost(outline: Outline) -> float:
    """From the size of the program that each step of the search runs."""
    model, chart = outline.model, chart_of(outline.model, folded=True)
    own = reduced(chart(log_likelihood(model, outline.layouts)), chart.coordinates)
    count, exact = len(own.outer), taylor(own.profile, own.outer)
    one_pass = compiled(exact or (own.profile,), own.outer).cost(outline.points / len(model.groups))
    if count == 0:
        return 0.05 + 0.007 * outline.points
    one_pass = one_pass * (1 if exact else 1 + count + count**2) + 0.03 * count**3
    is_probed = count == 1 or (len(model.unknown) == 2 and not chart.folds)
    climbs = 1 if model.is_unimodal else 1.5 if is_probed else 3 * (1 + count)
    return 0.3 + (5 + 2 * count) * climbs * one_pass


SOLVERS: tuple[Solver[Callable[[Problem, Array], Fit], float], ...] = (
    *burr.MLE_SOLVERS,
    Solver(
        lambda outline: bool(apart.parts_of(outline.model)),
        lambda problem, status: apart.fit_apart(problem, status, maximum_likelihood, supremum),
        lambda outline: apart.cost_apart(outline, mle_cost),
    ),
    Solver(lambda outline: True, _by_search, search_cost, revision=2),
)
