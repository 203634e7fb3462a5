"""Posteriors with too many axes for a grid, by importance sampling on scrambled Sobol points.

Several scramblings each give an answer, and their spread is its error. The scramblings are fixed,
so that an answer depends on its sample alone. The proposal is a multivariate t that a first, small
set of points has fitted to the posterior.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any

import numpy as np
from scipy import special

from burrsim.inference.posterior.averages import Average, Blend, Weights, unwatched
from burrsim.inference.posterior.base import Query
from burrsim.inference.posterior.bulk import Bulk
from burrsim.inference.posterior.kernel import Frame, View
from burrsim.inference.posterior.places import Places
from burrsim.inference.posterior.spectral import Spectrum, series_of
from burrsim.inference.posterior.tabular import Tabular
from burrsim.inference.problem import Problem
from burrsim.numerics.arrays import Array
from burrsim.numerics.matrices import cholesky

_SCRAMBLINGS, _DEGREES = 8, 6
_LOG2_POINTS = (10, 12, 14, 16)  # of each scrambling, until the error is small enough
# An answer's standard error, in posterior SDs. Its error is then seldom above 1%.
_ERROR = 0.003
_NOISE = 1e-3  # or more: the size at which the coefficients of a spectrum have died away
_SETS_KEPT = 24


class Sampler:
    def __init__(self, problem: Problem, bulk: Bulk) -> None:
        self._problem, self._bulk = problem, bulk
        self._proposals: dict[tuple[Frame, int], _Proposal] = {}
        self._columns = lru_cache(_SETS_KEPT)(self._find_columns)
        self._spectra = cache(self._find_spectra)

    def evaluate(self, view: View, query: Query, index: Array) -> Array:
        answers = np.broadcast_arrays(*(self._answer(view, query, int(i)) for i in index))
        return np.stack(answers, axis=-1)

    def _answer(self, view: View, query: Query, replicate: int) -> Any:
        if self._bulk.take(np.array([replicate])).has_rival.any():
            return np.nan
        for log2_points in _LOG2_POINTS:
            apart, pooled = (self._laws if query.growth else self._spectra)(
                view, replicate, log2_points
            )
            answers, answer = query.functional(apart), query.functional(pooled)[..., 0]
            error = np.std(answers, axis=-1, ddof=1) / np.sqrt(_SCRAMBLINGS)
            if np.all(np.isinf(answer) | (error <= _ERROR * _unit(query, pooled, answer))):
                return answer
        return np.nan * answer

    def _sets(self, view: View, replicate: int, log2_points: int) -> Iterator[tuple[Weights, Any]]:
        """With the scramblings in the place of replicates, and with them all pooled as one."""
        columns = self._columns(view, replicate, log2_points)
        for count in (_SCRAMBLINGS, 1):
            log_mass, *outputs = (column.reshape(-1, count) for column in columns)
            yield Weights.normalizing(log_mass), outputs

    def _laws(self, view: View, replicate: int, log2_points: int) -> list[Average]:
        sets = self._sets(view, replicate, log2_points)
        return [Average(weights, view.parts(*outputs[:-1])) for weights, outputs in sets]

    def _find_spectra(self, view: View, replicate: int, log2_points: int) -> list[Spectrum]:
        """A series ends where it has sunk to the noise of its points."""
        apart, pooled = (_located(view, *own) for own in self._sets(view, replicate, log2_points))
        noise = max(_NOISE, 0.5 * np.sqrt((pooled.weights.plain**2).sum()))
        return [
            Spectrum(series_of(law, own * noise, on_grid=False))
            for law, own in ((apart, 2.5), (pooled, 1))
        ]

    def _find_columns(self, view: View, replicate: int, log2_points: int) -> Sequence[Array]:
        """The log masses of the points, what the view's parts take, and the links."""
        if (key := (view.frame, replicate)) not in self._proposals:
            bulk = self._bulk.along(view.frame.outer).take(index := np.array([replicate]))
            first = _Proposal(
                self._problem.take(index), view.frame, bulk.centre, 1.2 * bulk.factor[..., 0]
            )
            self._proposals[key] = first.adapted().adapted()
        places, log_mass = self._proposals[key].points(log2_points)
        return np.broadcast_arrays(log_mass, *places.at(*view.outputs, view.link))


@dataclass(frozen=True)
class _Proposal:
    """For one replicate. Nodes and masses are columns."""

    problem: Problem
    frame: Frame
    centre: Array
    factor: Array

    def points(self, log2_points: int) -> tuple[Places, Array]:
        """And their log masses."""
        key = self.frame, self.centre.tobytes(), log2_points
        return self.problem.shared(key, lambda: self._placed(log2_points))

    def adapted(self) -> "_Proposal":
        """With the mean and covariance that a few of its own points give the posterior."""
        places, log_mass = self._placed(8)
        weight = Weights.normalizing(log_mass).plain[:, 0]
        outer = np.reshape(places.nodes[: len(self.centre)], (len(self.centre), len(weight)))
        mean = np.einsum("ip,p->i", outer, weight)[:, None]
        covariance = np.einsum("ip,jp,p->ij", outer - mean, outer - mean, weight)
        factor = cholesky(covariance[..., None])[..., 0]
        is_sound = np.isfinite(factor).all() and (weight**2).sum() < 0.05
        return replace(self, centre=mean, factor=factor) if is_sound else self

    def _placed(self, log2_points: int) -> tuple[Places, Array]:
        offsets, log_proposal = _student(len(self.frame.axes), log2_points)
        count, log_proposal = len(self.centre), log_proposal[:, None]
        outer = self.centre + np.einsum("ij,jp->ip", self.factor, offsets[:count])
        places = Places(self.problem, self.frame, list(outer[..., None]))
        for line, offset in zip(self.frame.lines, offsets[count:], strict=True):
            middle, width = places.at(line.centre, line.width)
            places.nodes.append(middle + width * offset[:, None])
            log_proposal = log_proposal - np.log(width)
        return places, places.log_density() - log_proposal


def _located(view: View, weights: Weights, outputs: Sequence[Array]) -> Blend | Tabular:
    if view.rate:
        return Blend(weights, view.parts(*outputs[:-1]), unwatched)
    return Tabular(weights, outputs[-1], None, unwatched)


def _unit(query: Query, law: Any, answer: Array) -> Any:
    """The change in an answer that moves the estimate by one posterior SD."""
    if query.growth is None:
        return law.bulk()[1]
    if query.is_spread:
        return 2 * answer
    if not query.target.is_positive:
        return np.sqrt(law.variance()) * (
            abs(query.growth.order) if query.growth.kind == "exp" else 1
        )
    mean = np.exp(law.log_moment(1)) if query.growth.kind == "exp" else 1
    return np.sqrt(np.fmin(law.relative_variance(), 1)) * abs(query.growth.order) * mean


@cache
def _student(dimensions: int, log2_points: int) -> tuple[Array, Array]:
    """Points of a multivariate t, with the scramblings interleaved, and their log density."""
    from scipy.stats import qmc  # slow to import

    rules = (qmc.Sobol(dimensions + 1, seed=seed) for seed in range(_SCRAMBLINGS))
    uniform = np.stack([rule.random_base2(log2_points).T for rule in rules], axis=-1)
    uniform = uniform.reshape(dimensions + 1, -1).clip(1e-12, 1 - 1e-12)
    points = special.ndtri(uniform[1:]) / np.sqrt(special.chdtri(_DEGREES, uniform[0]) / _DEGREES)
    return points, -(_DEGREES + dimensions) / 2 * np.log1p((points**2).sum(axis=0) / _DEGREES)
