"""The posterior of any model, from its kernel: in closed form, on grids, or on Sobol points."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from burrsim.inference.posterior.averages import unwatched
from burrsim.inference.posterior.base import Posterior, Query, is_missing, placed
from burrsim.inference.posterior.bulk import find_bulk
from burrsim.inference.posterior.courses import Course, courses
from burrsim.inference.posterior.kernel import Frame, View, kernel_of
from burrsim.inference.posterior.laws import Expectations, NoClosedFormError
from burrsim.inference.posterior.mesh import Monitor
from burrsim.inference.posterior.nodes import Grid
from burrsim.inference.posterior.peaks import JointMode, search_joint_mode
from burrsim.inference.posterior.places import at_nodes
from burrsim.inference.posterior.probes import ProbedTails, Tails
from burrsim.inference.posterior.refinement import Refinement
from burrsim.inference.posterior.sobol import Sampler
from burrsim.inference.posterior.spectral import ROWS, Spectrum, series_of
from burrsim.inference.problem import Problem
from burrsim.inference.screening import outside_support
from burrsim.inference.status import Status, all_ok, flag
from burrsim.models.priors import Prior
from burrsim.models.targets import Target
from burrsim.numerics.arrays import Array

# The sizes at which a spectrum may end, and how far its last terms may move an answer's link.
_RESOLUTIONS, _DOUBT = (1e-6, 3e-8, 1e-9), 3e-6
# In spreads of the posterior: an answer that closer nodes move by less is resolved.
_STEADY = 5e-7
# How often a grid may be bettered for a series, and for following several lines.
_SERIES_ROUNDS, _LINE_ROUNDS = 2, 5


class KernelPosterior(Posterior):
    """`proof` makes the tails of a model whose divergent integrals are known."""

    def __init__(
        self, problem: Problem, prior: Prior, proof: Callable[..., Tails] | None = None
    ) -> None:
        super().__init__()
        self.problem, self.prior = problem, prior
        self.kernel = kernel_of(problem.model, problem.layouts, prior)
        self._refinements: dict[tuple[Frame, bool], Refinement] = {}
        self._turned: dict[Frame, Refinement] = {}
        self._laws: dict[View, Expectations] = {}
        self._series: dict[tuple[View, float, float], tuple[Array, Array]] = {}
        self.status = all_ok(problem.size)
        for label in problem.samples:
            self._flag(outside_support(problem, label), Status.OUTSIDE_SUPPORT)

        probed = cache(lambda: ProbedTails(problem, self.kernel, prior, self.bulk))
        proved = proof(problem, prior, probed) if proof else None
        self._flag(proved is not None and proved.improper(), Status.IMPROPER_POSTERIOR)
        self.bulk = find_bulk(problem, self.kernel, prior, self.status == Status.OK)
        self.tails, self._sampler = proved or probed(), Sampler(problem, self.bulk)
        if not proved:
            self._flag(self._has_improper_rate() | self.tails.improper(), Status.IMPROPER_POSTERIOR)
        for frame in (part.frame for part in self.kernel.parts):
            if frame.axes and not frame.is_sampled:
                grids = self._refinement(frame, is_fine=False)
                self._flag(grids.diverging & (not proved), Status.IMPROPER_POSTERIOR)
                self._flag(~grids.resolved, Status.NOT_CONVERGED)

    def seen(self, target: Target) -> Target:
        """A parameter's range is cut down to its prior's."""
        own = self.prior.get(repr(target.formula)) if target.kind == "parameter" else None
        narrowed = target.domain.within(*own.support) if own else target.domain
        return target if narrowed is target.domain else replace(target, domain=narrowed)

    def evaluate(self, query: Query) -> Array:
        try:
            return self._evaluate(query, in_closed_form=True)
        except NoClosedFormError:
            return self._evaluate(query, in_closed_form=False)

    def find_joint_mode(self) -> JointMode:
        return search_joint_mode(self.problem, self.prior, self.status)

    def _evaluate(self, query: Query, in_closed_form: bool) -> Array:
        problem, growth = self.problem, query.growth
        view = self.kernel.view(query.target, in_closed_form)
        if not view.frame.axes and view.rate:
            answer = query.functional(self._closed_form(view))
            return (
                answer if answer.shape[-1] == problem.size else np.repeat(answer, problem.size, -1)
            )
        infinite = problem.each(growth is not None and self.tails.diverges(view, growth))
        wanted = query.wanted & ~infinite & (self.status == Status.OK)
        result = np.where(infinite, np.inf, np.nan)
        if not wanted.any():
            return result
        if view.frame.is_sampled:
            index = np.flatnonzero(wanted)
            return placed(result, index, self._sampler.evaluate(view, query, index))
        if growth is None:
            return self._located(result, query, view, wanted)
        view = self.kernel.view(query.target, in_closed_form, about_pole=True)
        grids = self._refinement(view.frame, is_fine=False)
        return self._measured(result, query, view, grids, wanted)[0]

    def _located(self, result: Array, query: Query, view: View, wanted: Array) -> Array:
        """By the cheapest way that resolves it: a series, or lines, or a series on finer grids."""
        is_plain = len(view.frame.axes) < 2
        result = self._by_series(result, query, view, wanted, _SERIES_ROUNDS if is_plain else 0)
        if not (left := wanted & is_missing(result)).any():
            return result
        planned = list(courses(self.problem, view, self.bulk, left))
        for is_likely in (True, False):
            if not (is_likely or is_plain):
                result = self._by_series(result, query, view, left, _SERIES_ROUNDS)
                left = left & is_missing(result)
            for course in (own for own in planned if own.is_likely == is_likely):
                if (among := course.among & left).any():
                    grids = self._along(course._replace(among=among), view.frame)
                    rounds = np.inf if is_plain else _LINE_ROUNDS
                    result, done = self._measured(result, query, course.view, grids, among, rounds)
                    left = left & ~done
        return result

    def _by_series(
        self, result: Array, query: Query, view: View, wanted: Array, rounds: float
    ) -> Array:
        """A longer one is tried for the replicates whose answers rest on the end of a shorter."""
        index, slack = np.flatnonzero(wanted), view.frame.slack
        for resolution in (r for r in _RESOLUTIONS if r <= query.resolution):
            if index.size:
                spectrum = self._spectrum(view, resolution * slack, index, rounds)
                found = spectrum.answer(query.functional, _DOUBT * slack, 500 * resolution)
                result = placed(result, index, found)
                index = index[is_missing(found) & np.isfinite(spectrum.bulk()[0])]
        return result

    def _measured(
        self, result: Array, query: Query, view: View, grids: Refinement, wanted: Array,
        rounds: float = np.inf,
    ) -> tuple[Array, Array]:  # fmt: skip
        """And the replicates that a grid resolved, even if only to show that it has no answer."""
        resolved, latest = np.zeros_like(wanted), np.full(len(wanted), np.nan)

        def measure(grid: Grid, monitor: Monitor) -> Array:
            nonlocal latest
            if query.growth:
                return query.functional(grid.expectations(view, monitor))
            links, index = query.functional(law := grid.located(view, monitor)), grid.mesh.index
            change = np.where(links == latest[..., index], 0, np.abs(links - latest[..., index]))
            steady = _STEADY * view.frame.slack * np.minimum(law.bulk()[1], 1)
            monitor.pardon(np.atleast_2d(change).max(axis=0) < steady)
            latest = placed(latest, index, links)
            return links

        for outcome in grids.outcomes(measure, wanted, rounds):
            index, values = outcome.grid.mesh.index, outcome.values
            result = placed(result, index[outcome.resolved], values[..., outcome.resolved])
            resolved[index] |= outcome.resolved
            if query.growth is not None and not self.tails.proves(query.target):
                result[index[outcome.diverging]] = np.inf
        return result, resolved

    def _along(self, course: Course, usual: Frame) -> Refinement:
        plain, frame = self._refinement(usual, is_fine=True), course.view.frame
        if frame == usual:
            return plain
        if frame not in self._turned or (course.among & ~self._turned[frame].wanted).any():
            problem, _, bulk, among, _ = course
            self._turned[frame] = Refinement(
                problem, frame, bulk, among, is_fine=True, log_mass=plain.log_mass
            )
        return self._turned[frame]

    def _closed_form(self, view: View) -> Expectations:
        if view not in self._laws:
            self._laws[view] = view.parts(*at_nodes(self.problem, view.frame, view.outputs, []))
        return self._laws[view]

    def _spectrum(self, view: View, tolerance: float, index: Array, rounds: float) -> Spectrum:
        """Of these replicates, and NaN for each whose series does not settle."""

        def series(grid: Grid, monitor: Monitor) -> Array:
            rows = series_of(grid.located(view, unwatched), tolerance)
            if grid.mesh.size < 60_000:  # or else following the lines is quicker
                monitor.coarse |= np.isnan(rows[-1]) & np.isfinite(rows[1])
            return rows

        if (key := (view, tolerance, rounds)) not in self._series:
            blank = np.full((ROWS, self.problem.size), np.nan, dtype=complex)
            self._series[key] = blank, np.zeros(self.problem.size, dtype=bool)
        rows, is_tried = self._series[key]
        wanted = np.isin(np.arange(self.problem.size), index)
        grids = self._refinement(view.frame, is_fine=True)
        for outcome in grids.outcomes(series, wanted & ~is_tried, rounds):
            rows[:, outcome.grid.mesh.index[outcome.resolved]] = outcome.values[:, outcome.resolved]
        is_tried |= wanted
        return Spectrum(rows[:, index])

    def _refinement(self, frame: Frame, is_fine: bool) -> Refinement:
        if (key := (frame, is_fine)) not in self._refinements:
            wanted = self.status == Status.OK
            has_both = frame.outer and frame.lines
            marginal = self._refinement(frame.marginal, is_fine) if has_both else None
            self._refinements[key] = Refinement(
                self.problem, frame, self.bulk, wanted, is_fine, marginal
            )
        return self._refinements[key]

    def _flag(self, where: Any, reason: Status) -> None:
        self.status = flag(self.status, where, reason)

    def _has_improper_rate(self) -> Array:
        improper, centre = np.zeros(1, dtype=bool), list(self.bulk.centre)
        for rate in self.kernel.reduced.rates:
            outputs = rate.count, rate.log_exposure
            count, log_exposure = at_nodes(self.problem, self.kernel.frame, outputs, centre)
            improper = improper | (count <= 0) | ~(log_exposure > -np.inf)
        return improper
