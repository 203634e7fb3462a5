"""The families that a model tends to, in which the supremum of a likelihood may lie."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from burrsim.families.base import Limit, LogFamily
from burrsim.families.domains import POSITIVE
from burrsim.families.numerical import T
from burrsim.formulas.expression import Expr, symbol
from burrsim.formulas.functions import exp, log, maximum, select
from burrsim.frozen import Frozen
from burrsim.inference.fit import Fit
from burrsim.inference.problem import Problem
from burrsim.inference.search import Search
from burrsim.inference.status import Status, flag
from burrsim.models.chart import Chart, chart_of, coordinate
from burrsim.models.model import Model
from burrsim.numerics.arrays import Array
from burrsim.numerics.golden import golden_section
from burrsim.numerics.newton import maximize

_BOUND, _SPREAD = symbol("bound of edge"), POSITIVE.symbol("spread of log times")


def fit_at_limit(problem: Problem, limit: Limit, status: Array) -> Fit:
    """Its `height` is -inf where the limit gives the data no likelihood."""
    model, chart = _model_at(problem.model, limit)
    known, sample = dict(problem.known), problem.sample
    if limit.edge:
        name, side, power = limit.edge
        bound = sample.first_dead if side > 0 else sample.last_alive
        known |= {_BOUND.name: bound, _SPREAD.name: sample.location_and_spread[1]}
        if name in problem.known:
            is_outside = side * (bound - power * np.log(known[name])) < 0
            status = flag(status, is_outside, Status.OUTSIDE_SUPPORT)
    limiting = Problem(model, known, problem.samples)
    search = Search(limiting, chart(limiting.likelihood), chart)
    wanted = status == Status.OK
    peaks = search.peaks(wanted, True, _start_at_edge(search, wanted) if chart.folds else None)
    fit = search.fit(peaks, status, Status.NO_FINITE_MLE)
    # A likelihood with corners may have its top at one, where no search converges.
    reached = np.fmax.reduce([peak.value for peak in peaks])
    return replace(fit, height=np.where(status, -np.inf, np.fmax(reached, -np.inf)))


def _start_at_edge(search: Search, wanted: Array) -> Array:
    """Exact failures hold an edge at the data's own. Counts put corners short of that."""
    problem, outer = search.problem, search.reduced.outer
    start = np.zeros((len(outer), problem.size))
    place = outer.index(name := coordinate(*search.chart.folds))
    others = [i for i in range(len(outer)) if i != place]
    if not (problem.sample.has_intervals and others):
        return start + 0.01

    def height(share: Array) -> Array:
        held = replace(problem, known={**problem.known, name: 3 * share / (1 - share)})
        objective = held.objective(search.formula, [outer[i] for i in others])
        peak = maximize(objective, np.where(wanted, start[others], np.nan))
        start[others] = np.where(peak.converged, peak.point, start[others])
        held.release()
        return peak.value

    height(share := golden_section(height, problem.size, 45)[0])
    start[place] = 3 * share / (1 - share)
    return start


def status_at(limit: Limit) -> Status:
    return Status.__members__.get(f"{limit.name.upper()}_LIMIT", Status.NO_FINITE_MLE)


@lru_cache(maxsize=256)
def _model_at(model: Model, limit: Limit) -> tuple[Model, Chart]:
    if not limit.edge:
        return (limiting := model.at_limit(limit)), chart_of(limiting)
    name, side, power = limit.edge
    log_edge = power * log(POSITIVE.symbol(name))
    limiting = model.at_limit(replace(limit, family=_ending_at(limit.family, log_edge, side)))
    chart = chart_of(limiting)
    if name in limiting.unknown:
        distance = _SPREAD * symbol(coordinate(name)) ** 2
        values = Frozen(chart.values | {name: exp(power * (_BOUND - side * distance))})
        chart = replace(chart, values=values, folds=(name,))
    return limiting, chart


def _ending_at(family: LogFamily, log_edge: Expr, side: int) -> LogFamily:
    """No failure lies beyond the edge, so the density need not know of it."""
    # Clamped just inside, the log hazard at the start of an interval stays finite.
    inside = side * (T - log_edge)
    clamped = family.survival_function.substituted(
        {T.name: log_edge + side * maximum(inside, 1e-100)}
    )
    hazard = select(inside, family.hazard, -np.inf if side > 0 else np.inf)
    given = Frozen(density=family.density, hazard=hazard, time=family.time)
    return replace(family, survival_function=clamped, given=given)
