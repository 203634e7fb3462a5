"""Where a posterior's mass lies: its highest peak, and any other that holds a share of it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np

from burrsim.formulas.calculus import derivative
from burrsim.formulas.expression import Expr
from burrsim.formulas.functions import log
from burrsim.formulas.program import evaluate
from burrsim.inference.posterior.kernel import Kernel
from burrsim.inference.problem import Problem
from burrsim.inference.search import Search
from burrsim.models.chart import Chart, coordinate
from burrsim.models.model import Model
from burrsim.models.priors import Prior
from burrsim.numerics.arrays import Array, stacked, take
from burrsim.numerics.matrices import cholesky, diagonal
from burrsim.numerics.newton import Maximum, best_of
from burrsim.numerics.quadrature import without_nan

# A peak that is this far below the highest, in logarithms, holds no mass that counts.
_NEGLIGIBLE = 22.0
# Where the prior has fallen by this much from its own peak, the posterior may have a second.
CONFLICT = 5.0
_SCAN = np.linspace(-40, 40, 641)


@dataclass(frozen=True)
class Bulk:
    """In a kernel's outer coordinates. The rivals' arrays are NaN for a replicate without."""

    names: tuple[str, ...]
    centre: Array
    factor: Array  # Cholesky's, of the covariance
    rivals: tuple[tuple[Array, Array], ...] = ()  # each a centre, and its width along each axis

    def take(self, index: Array) -> "Bulk":
        rivals = tuple((take(centre, index), take(width, index)) for centre, width in self.rivals)
        return Bulk(self.names, take(self.centre, index), take(self.factor, index), rivals)

    def along(self, names: tuple[str, ...]) -> "Bulk":
        """Of some of the coordinates, which are independent of the others, in any order."""
        own = np.array([self.names.index(name) for name in names], dtype=int)
        rivals = tuple((centre[own], width[own]) for centre, width in self.rivals)
        factor = self.factor[np.ix_(own, own)]
        if (np.diff(own) < 0).any():
            factor = cholesky(self.covariance[np.ix_(own, own)])
        return Bulk(names, self.centre[own], factor, rivals)

    def beside(self, names: tuple[str, ...], given: Callable[[Array], Array]) -> "Bulk":
        """With further coordinates, whose centres and widths are `given` by the present ones."""
        (centre, width), count = given(self.centre), len(self.names)
        factor = np.zeros((count + len(names), count + len(names), centre.shape[-1]))
        factor[:count, :count] = self.factor
        factor[count:, count:] = np.eye(len(names))[..., None] * np.fmin(width, 1)
        for j, step in enumerate(self.factor.swapaxes(0, 1) / 2):
            factor[count:, j] = given(self.centre + step)[0] - given(self.centre - step)[0]
        further = ((own, given(own[0])) for own in self.rivals)
        rivals = tuple((np.vstack([a[0], b[0]]), np.vstack([a[1], b[1]])) for a, b in further)
        centre = np.vstack([self.centre + 0 * centre[0], centre])
        return Bulk((*self.names, *names), centre, factor, rivals)

    def at(self, offsets: Array) -> Array:
        """The points at columns of standard offsets, with the replicates along a last axis."""
        return self.centre[:, None] + np.einsum("ijb,jp->ipb", self.factor, offsets)

    @property
    def covariance(self) -> Array:
        return np.einsum("ikb,jkb->ijb", self.factor, self.factor)

    @property
    def has_rival(self) -> Array:
        return np.any([np.isfinite(centre[0]) for centre, _ in self.rivals if len(centre)], axis=0)


def find_bulk(problem: Problem, kernel: Kernel, prior: Prior, wanted: Array) -> Bulk:
    if not kernel.outer:
        return Bulk((), np.empty((0, 1)), np.empty((0, 0, 1)))
    search = Search(problem, kernel.formula, kernel.chart, is_rough=True)
    start = np.nan_to_num(search.start(), posinf=0, neginf=0)
    # On one axis, the grid itself shows any peak that is near enough for the data alone to make.
    is_simple = problem.is_unimodal or len(start) == 1
    peaks = search.peaks(wanted, is_simple, start)
    deficit = _deficit_at(search, prior, reduce(best_of, peaks).point)
    if (torn := wanted & ~(deficit < CONFLICT)).any():
        peaks += [search.climb(torn, other) for other in _toward_the_prior(search, prior, start)]
        peaks += search.peaks(torn, False, start)[1:] if is_simple else []
    order = [search.reduced.outer.index(name) for name in kernel.outer]
    return _bulk(kernel.outer, peaks, start, order)


def _deficit_at(search: Search, prior: Prior, outer: Array) -> Array:
    problem, chart, own = search.problem, search.chart, search.reduced
    bests = problem.bind([rate.best for rate in own.rates], own.outer)(*outer)
    point = dict(
        zip([*own.outer, *(r.coordinate for r in own.rates)], [*outer, *bests], strict=True)
    )
    whole = stacked([point[name] for name in chart.coordinates], problem.size)
    return prior_deficit(problem.model, prior, chart, list(chart.axes), whole)


def _toward_the_prior(search: Search, prior: Prior, start: Array) -> list[Array]:
    """With all the coordinates at the prior's peak, each one alone, and all but each one."""
    model, chart, count = search.problem.model, search.chart, len(start)
    modes = search.outer(np.array([[_scan(model, prior, chart, axis)[1]] for axis in chart.axes]))
    alone = np.eye(count, dtype=bool)
    choices = np.unique([[True] * count, *alone, *~alone], axis=0)[..., None]
    return [np.where(moved & ~np.isnan(modes), modes, start) for moved in choices if moved.any()]


def _bulk(names: tuple[str, ...], peaks: list[Maximum], start: Array, order: list[int]) -> Bulk:
    best = reduce(best_of, peaks)
    centre = np.where(best.converged, best.point, start)[order]
    factor = cholesky(best.covariance[np.ix_(order, order)])
    identity, rivals = np.eye(len(order))[..., None], []
    for peak in peaks:
        width = diagonal(cholesky(peak.covariance[np.ix_(order, order)]))
        is_apart = (np.abs(peak.point[order] - centre) > 0.7 * width).any(axis=0)
        if (counts := peak.converged & is_apart & (peak.value > best.value - _NEGLIGIBLE)).any():
            rivals.append((np.where(counts, peak.point[order], np.nan), width))
            factor = np.where(counts, factor * identity, factor)
    factor = np.where(np.isfinite(factor.sum(axis=(0, 1))), factor, identity)
    # A wide bulk still has a steep side, which nodes as far apart as its width would miss.
    return Bulk(names, centre, factor / np.maximum(diagonal(factor), 1), tuple(rivals))


def prior_deficit(model: Model, prior: Prior, chart: Chart, axes: list[str], point: Array) -> Array:
    """How far the log prior of some coordinates is below its peak. 0 for one without a peak."""
    scans = (_scan(model, prior, chart, axis) for axis in axes)
    return np.sum([np.interp(z, _SCAN, own[0]) for own, z in zip(scans, point, strict=True)], 0)


@lru_cache(maxsize=1_024)
def _scan(model: Model, prior: Prior, chart: Chart, axis: str) -> tuple[Array, float]:
    """One coordinate's deficit at each point of the scan, and where it has none."""
    value: Expr = chart.values[axis]
    density = prior[axis].typical_log_density(value) + log(derivative(value, coordinate(axis)))
    heights = without_nan(evaluate(density, {coordinate(axis): _SCAN, "c": 1.0}) + 0 * _SCAN)
    top = int(heights.argmax())
    if top in (0, len(_SCAN) - 1) and heights[top] > heights[abs(top - 8) if top else 8] + 1e-6:
        return np.zeros_like(_SCAN), np.nan
    if top == 0:  # it is level down to the end, and peaks as well at its edge as anywhere
        level = np.flatnonzero(heights > heights[0] - 0.5)
        top = level[np.abs(_SCAN[level]).argmin()]
    return np.minimum(heights.max() - heights, 1e6), _SCAN[top]
