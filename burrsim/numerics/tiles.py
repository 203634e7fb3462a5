"""A smooth function that is dear, as a polynomial on each tile where it is wanted often.

The tiles are fixed, and each is fitted by itself. So a value never depends on which tiles earlier
calls have fitted, nor therefore on the worker.
"""

from collections.abc import Callable
from functools import cache
from itertools import product

import numpy as np

from burrsim.numerics.arrays import CACHED_ELEMENTS, Array, slices

MOST_DIMENSIONS = 3
_WIDTHS = (0.25, 0.125, 0.0625)  # each for the points that a wider tile could not fit
_DEGREE, _NODES = 8, 11
_TOLERANCE, _ROUNDING = 1e-10, 1e-13
# Tiles are counted this far from the middle of the points. Any further out are few.
_REACH = 50


class Tiles:
    """`function` maps points of shape (dimensions, count) to their values."""

    def __init__(self, function: Callable[[Array], Array]) -> None:
        self._function = function
        self._fitted: dict[tuple[float, ...], Array | None] = {}

    def __call__(self, points: Array) -> Array:
        values, left = np.empty(points.shape[1]), np.arange(points.shape[1])
        for width in _WIDTHS:
            if left.size:
                values[left] = found = self._interpolated(points[:, left] / width, width)
                left = left[np.isnan(found)]
        if left.size:
            values[left] = self._function(points[:, left])
        return values

    def _interpolated(self, scaled: Array, width: float) -> Array:
        """NaN on the tiles that hold too few points to repay a fit, or that none fits."""
        corners, shape = np.floor(scaled), (2 * _REACH + 1,) * len(scaled)
        few = np.nan_to_num(corners[:, :: 1 + scaled.shape[1] // 50]).clip(-1e6, 1e6)
        origin = np.floor(np.median(few, axis=1, keepdims=True)) - _REACH
        places = np.fmin(np.fmax(corners - origin, 0), 2 * _REACH).astype(np.intp)
        numbers = np.ravel_multi_index(tuple(places), shape)
        counts = np.bincount(numbers)
        busy = np.flatnonzero(counts > _NODES ** len(scaled) / 5)
        column, polynomials = np.full(len(counts), -1), list[Array]()
        for number, place in zip(busy, np.transpose(np.unravel_index(busy, shape)), strict=True):
            if place.min() > 0 and place.max() < 2 * _REACH:
                polynomial = self._polynomial(origin[:, 0] + place, width)
                if polynomial is not None:
                    column[number] = len(polynomials)
                    polynomials.append(polynomial)
        values, columns = np.full(scaled.shape[1], np.nan), column[numbers]
        if polynomials:
            table, within = np.stack(polynomials, axis=-1), 2 * (scaled - corners) - 1
            covered = np.flatnonzero(columns >= 0)
            for some in (covered[part] for part in slices(len(covered), CACHED_ELEMENTS // 4)):
                values[some] = _horner(table, columns[some], within.take(some, axis=1), _DEGREE)
        return values

    def _polynomial(self, corner: Array, width: float) -> Array | None:
        if (key := (width, *corner)) not in self._fitted:
            nodes = _least_squares(len(corner))[0]
            values = self._function(width * (corner[:, None] + (nodes + 1) / 2))
            self._fitted[key] = _fit(values, len(corner))
        return self._fitted[key]


def _fit(values: Array, dimensions: int) -> Array | None:
    """The coefficients, with an axis for each variable's power. Infinity is a constant too."""
    _, powers, basis, solver = _least_squares(dimensions)
    coefficients = np.zeros((_DEGREE + 1,) * dimensions)
    if not (values == values[0]).all():
        coefficients[powers] = own = np.einsum("cn,n->c", solver, values - values[0])
        error = np.abs(np.einsum("nc,c->n", basis, own) - (values - values[0])).max()
        if not error < _TOLERANCE + _ROUNDING * np.abs(values).max():
            return None
    coefficients[(0,) * dimensions] += values[0]
    return coefficients


@cache
def _least_squares(dimensions: int) -> tuple[Array, tuple[Array, ...], Array, Array]:
    """Chebyshev's nodes, the powers, their values there, and the map from values to a fit."""
    nodes = np.array(list(product(np.polynomial.chebyshev.chebpts2(_NODES), repeat=dimensions)))
    every = np.array(list(product(range(_DEGREE + 1), repeat=dimensions)))
    powers = every[every.sum(axis=1) <= _DEGREE]
    basis = (nodes[:, None] ** powers).prod(axis=2)
    # By Gram and Schmidt, since LAPACK's rounding varies with its threads.
    orthogonal, solver = basis.T.copy(), np.eye(len(powers))
    for i in range(len(powers)):
        norm = np.sqrt((orthogonal[i] ** 2).sum())
        orthogonal[i], solver[i] = orthogonal[i] / norm, solver[i] / norm
        overlap = np.einsum("cn,n->c", orthogonal[i + 1 :], orthogonal[i])[:, None]
        orthogonal[i + 1 :] -= overlap * orthogonal[i]
        solver[i + 1 :] -= overlap * solver[i]
    return nodes.T, tuple(powers.T), basis, np.einsum("ic,in->cn", solver, orthogonal)


def _horner(table: Array, columns: Array, within: Array, degree: int) -> Array:
    if not len(within):
        return table.take(columns, mode="clip")  # the mode that checks least
    total = _horner(table[degree], columns, within[1:], 0)
    for power in reversed(range(degree)):
        total *= within[0]
        total += _horner(table[power], columns, within[1:], degree - power)
    return total
