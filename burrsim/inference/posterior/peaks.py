"""The mode of the parameters together."""

from collections.abc import Iterable
from typing import NamedTuple

from burrsim.inference.fit import Fit
from burrsim.inference.problem import Problem
from burrsim.inference.search import Search
from burrsim.inference.status import Status
from burrsim.models.chart import chart_of
from burrsim.models.priors import Prior
from burrsim.numerics.arrays import Array, Params


class JointMode(NamedTuple):
    params: Params
    status: Array


def search_joint_mode(
    problem: Problem, prior: Prior, status: Array, starts: Iterable[Array] = ()
) -> JointMode:
    fit = fit_joint_mode(problem, prior, status, starts)
    return JointMode(fit.params, fit.status)


def fit_joint_mode(
    problem: Problem, prior: Prior, status: Array, starts: Iterable[Array] = (), folded: bool = True
) -> Fit:
    domains, wanted = problem.model.domains, status == Status.OK
    chart = chart_of(problem.model, prior.narrowed(domains), folded)
    search = Search(problem, chart(problem.likelihood + prior.log_density(domains)), chart)
    peaks = [search.climb(wanted, search.outer(start)) for start in starts] or search.peaks(wanted)
    return search.fit(peaks, status, Status.NO_MODE)
