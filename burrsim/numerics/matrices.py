"""Small symmetric matrices, one for each replicate along the last axis."""

from itertools import product
from typing import Any

import numpy as np

from burrsim.numerics.arrays import Array


def eigen(matrix: Array) -> tuple[Array, Array]:
    """Eigenvalues in increasing order, and the axes as columns. The matrices must be finite."""
    if len(matrix) == 1:
        return matrix[0], np.ones_like(matrix)
    if len(matrix) > 2:
        values, axes = np.linalg.eigh(matrix.transpose(2, 0, 1))
        return values.T, axes.transpose(1, 2, 0)
    (a, b), (_, d) = matrix
    # Jacobi's rotation, from the tangent of the smaller of its two angles.
    cotangent = np.abs(a - d) / np.maximum(2 * np.abs(b), 1e-300)
    tangent = 1 / (cotangent + np.sqrt(1 + np.minimum(cotangent, 1e150) ** 2))
    large, is_turned = 1 / np.sqrt(1 + tangent**2), a < d
    small = large * tangent
    cos, sin = np.where(is_turned, small, large), np.copysign(np.where(is_turned, large, small), b)
    # Each as a quadratic form, which keeps the digits of a small one beside a large one.
    cross = 2 * b * cos * sin
    values = np.array([a * sin**2 - cross + d * cos**2, a * cos**2 + cross + d * sin**2])
    return values, np.array([[-sin, cos], [cos, sin]])


def times(matrix: Array, vector: Array) -> Array:
    return np.einsum("ij...,j...->i...", matrix, vector)


def diagonal(matrix: Array) -> Array:
    """A view, which can be written to."""
    return np.einsum("iib->ib", matrix)


def transposed(matrix: Array) -> Array:
    return matrix.swapaxes(0, 1)


def from_eigen(values: Array, axes: Array) -> Array:
    return np.einsum("ikb,kb,jkb->ijb", axes, values, axes)


def finite_or_identity(matrix: Array) -> tuple[Array, Array]:
    """Which matrices are finite, and the matrices with the identity in place of the others."""
    finite = np.isfinite(matrix.sum(axis=(0, 1)))
    return finite, matrix if finite.all() else np.where(
        finite, matrix, np.eye(len(matrix))[..., None]
    )


def inverse(matrix: Array) -> Array:
    """NaN where a matrix is not finite."""
    if len(matrix) < 2:
        return 1 / matrix
    if len(matrix) == 2:
        (a, b), (_, d) = matrix
        return np.array([[d, -b], [-b, a]]) / (a * d - b * b)
    finite, safe = finite_or_identity(matrix)
    values, axes = eigen(safe)
    return np.where(finite, from_eigen(1 / values, axes), np.nan)


def cholesky(matrix: Array) -> Array:
    """The lower factor, which holds NaN where a matrix is not positive definite."""
    lower = np.zeros(matrix.shape)
    for j in range(len(matrix)):
        column = matrix[j:, j] - (lower[j:, :j] * lower[j, :j]).sum(axis=1)
        lower[j:, j] = column / np.sqrt(np.where(column[0] > 0, column[0], np.nan))
    return lower


def quadratic_form(matrix: Array, vector: Array) -> Array:
    return (vector * times(matrix, vector)).sum(axis=0)


def with_dependents(covariance: Any, drift: Array, variance: Array) -> Array:
    """A covariance with more variables, each `drift` times the first ones plus its own error."""
    count, split, size = drift.shape
    whole = np.zeros((split + count, split + count, size))
    if split:
        whole[:split, :split] = covariance
        whole[split:, :split] = shared = np.einsum("ikb,kjb->ijb", drift, whole[:split, :split])
        whole[:split, split:] = shared.swapaxes(0, 1)
        whole[split:, split:] = np.einsum("ikb,jkb->ijb", shared, drift)
    diagonal(whole)[split:] += variance
    return whole


def unit(vectors: Array) -> Array:
    return vectors / np.sqrt((vectors**2).sum(axis=0))


def compass(count: int, fineness: int = 1) -> Array:
    """Unit columns toward the points on the surface of a cubic lattice."""
    lattice = np.array(list(product(range(-fineness, fineness + 1), repeat=count))).T
    return unit(lattice[:, np.abs(lattice).max(axis=0) == fineness])
