"""Posteriors with too many axes for a grid, by importance sampling on scrambled Sobol points.

Several scramblings each give an answer, and their spread is its error. The scramblings are fixed,
so that an answer depends on its sample alone. The proposal is a multivariate t that a first, small
set of points has fitted to the posterior.
"""

from collections.abc import Hashable, Sequence
from functools import cache
from typing import Any

import numpy as np
from scipy import special

from burrsim.inference.posterior.averages import Blend, Weights, unwatched
from burrsim.inference.posterior.base import Query
from burrsim.inference.posterior.bulk import Bulk
from burrsim.inference.posterior.kernel import Frame, View
from burrsim.inference.posterior.laws import Law
from burrsim.inference.posterior.nodes import at_nodes, log_density_at
from burrsim.inference.posterior.spectral import Spectrum, series_of
from burrsim.inference.posterior.tabular import Tabular
from burrsim.inference.problem import Problem
from burrsim.numerics.arrays import Array
from burrsim.numerics.matrices import cholesky

_SCRAMBLINGS, _DEGREES = 8, 6
_LOG2_POINTS = (10, 12, 14, 16)  # of each scrambling, until the error is small enough
# An answer's standard error, in posterior SDs. Its error is then below 1% with near certainty.
_ERROR = 0.0025
_NOISE = 1e-3  # at which the coefficients of a spectrum have died away
_POINTS_KEPT = 4_000_000


class Sampler:
    def __init__(self, problem: Problem, bulk: Bulk) -> None:
        self._problem, self._bulk = problem, bulk
        self._proposals: dict[int, tuple[Problem, Array, Array]] = {}
        self._kept: dict[Hashable, Sequence[Array]] = {}
        self._room = _POINTS_KEPT

    def evaluate(self, view: View, query: Query, index: Array) -> Array:
        answers = np.broadcast_arrays(*(self._answer(view, query, int(i)) for i in index))
        return np.stack(answers, axis=-1)

    def _answer(self, view: View, query: Query, replicate: int) -> Any:
        if self._bulk.take(np.array([replicate])).has_rival.any():
            return np.nan
        for log2_points in _LOG2_POINTS:
            apart, pooled = self._laws(view, replicate, log2_points)
            answers, answer = _ask(query, apart, 2 * _NOISE), _ask(query, pooled, _NOISE)[..., 0]
            error = np.std(answers, axis=-1, ddof=1) / np.sqrt(_SCRAMBLINGS)
            if np.all(np.isinf(answer) | (error <= _ERROR * _unit(query, pooled, answer))):
                return answer
        return np.nan * answer

    def _laws(self, view: View, replicate: int, log2_points: int) -> tuple[Law, Law]:
        """With the scramblings in the place of replicates, and with them all pooled as one."""
        if (key := (view, replicate, log2_points)) not in self._kept:
            nodes, log_mass = self._points(view.frame, replicate, log2_points)
            problem = self._proposals[replicate][0]
            outputs = at_nodes(problem, view.frame, [*view.outputs, view.link], nodes)
            columns = np.broadcast_arrays(log_mass, *outputs)
            self._keep(key, columns)
        columns = self._kept.get(key) or columns
        apart, pooled = (
            _law(view, *(v.reshape(-1, n) for v in columns)) for n in (_SCRAMBLINGS, 1)
        )
        return apart, pooled

    def _keep(self, key: Hashable, columns: Sequence[Array]) -> None:
        if (room := self._room - len(columns) * columns[0].size) > 0:
            self._kept[key], self._room = columns, room

    def _points(self, frame: Frame, replicate: int, log2_points: int) -> tuple[list[Array], Array]:
        """The nodes of each axis, as a column, and their log masses."""
        if (key := (frame, replicate, log2_points)) in self._kept:
            *nodes, log_mass = self._kept[key]
            return nodes, log_mass
        if replicate not in self._proposals:
            bulk = self._bulk.take(index := np.array([replicate]))
            self._proposals[replicate] = (
                self._problem.take(index),
                bulk.centre,
                1.2 * bulk.factor[..., 0],
            )
            for _ in range(2):
                self._adapt(frame, replicate)
        nodes, log_mass = self._drawn(frame, replicate, log2_points)
        self._keep(key, [*nodes, log_mass])
        return nodes, log_mass

    def _drawn(self, frame: Frame, replicate: int, log2_points: int) -> tuple[list[Array], Array]:
        problem, centre, factor = self._proposals[replicate]
        offsets, log_proposal = _student(len(frame.axes), log2_points)
        nodes = list((centre + np.einsum("ij,jp->ip", factor, offsets[: len(centre)]))[..., None])
        log_mass = -log_proposal[:, None]
        for line, offset in zip(frame.lines, offsets[len(centre) :], strict=True):
            middle, width = at_nodes(problem, frame, line[1:], nodes[: len(centre)])
            nodes.append(middle + width * offset[:, None])
            log_mass = log_mass + np.log(width)
        return nodes, log_mass + log_density_at(problem, frame, nodes)

    def _adapt(self, frame: Frame, replicate: int) -> None:
        problem, centre, _ = self._proposals[replicate]
        nodes, log_mass = self._drawn(frame, replicate, 8)
        weight, outer = (
            Weights.normalizing(log_mass).plain[:, 0],
            np.array(nodes[: len(centre)])[..., 0],
        )
        mean = np.einsum("ip,p->i", outer, weight)[:, None]
        factor = cholesky(np.einsum("ip,jp,p->ij", outer - mean, outer - mean, weight)[..., None])[
            ..., 0
        ]
        if np.isfinite(factor).all() and (weight**2).sum() < 0.05:
            self._proposals[replicate] = problem, mean, factor


def _law(view: View, log_mass: Array, *outputs: Array) -> Law:
    weights, parts = Weights.normalizing(log_mass), view.parts(*outputs[:-1])
    if view.rate:
        return Blend(weights, parts, unwatched)
    return Tabular(weights, parts, lambda: outputs[-1], None, unwatched)


def _ask(query: Query, law: Law, noise: float) -> Array:
    return query.functional(law if query.growth else Spectrum(series_of(law, noise, on_grid=False)))


def _unit(query: Query, law: Law, answer: Array) -> Any:
    """The change in an answer that moves the estimate by one posterior SD."""
    if query.growth is None:
        return Spectrum(series_of(law, _NOISE, on_grid=False)).bulk()[1]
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
