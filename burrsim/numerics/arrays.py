"""Array types, and the few operations on batches that NumPy lacks."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Index: TypeAlias = Array | slice
# By name: a number that all replicates share, or an array whose last axis runs over them.
Params: TypeAlias = Mapping[str, Any]

# Elements in an array that, with its temporaries, stays in the processor's cache.
CACHED_ELEMENTS = 32_768
# Up to this many points, a lone replicate is summed in the order of a batch, and so rounds alike.
_ADDED_IN_TURN = 1_000


def take(values: Any, index: Index) -> Any:
    """Select replicates. A value that they all share needs no selecting."""
    if np.ndim(values) == 0 or values.shape[-1] == 1:
        return values
    if isinstance(index, slice):
        return values[..., index]
    return values if is_everything(index, values.shape[-1]) else values.take(index, axis=-1)


def is_everything(index: Index, size: int) -> bool:
    if isinstance(index, slice):
        return range(size)[index] == range(size)
    return len(index) == size and bool((index[1:] > index[:-1]).all())


def take_params(params: Params, index: Index) -> dict[str, Any]:
    return {name: take(value, index) for name, value in params.items()}


def slices(length: int, step: int) -> Iterator[slice]:
    step = max(step, 1)
    return (slice(start, min(start + step, length)) for start in range(0, length, step))


def weighted_sum(weights: Array, values: Array) -> Array:
    """Sum over points, the second-last axis. BLAS is avoided: its rounding varies with threads."""
    if weights.shape[-1] == values.shape[-1] == 1 and 0 < len(weights) <= _ADDED_IN_TURN:
        return np.cumsum(weights * values, axis=-2)[..., -1, :]
    return np.einsum("pb,...pb->...b", weights, values)


def sum_over_rows(weights: Array, values: Any) -> Array:
    """`masked_sum` with the rows along the first axis, before any others."""
    weights = weights.reshape(len(weights), weights.shape[-1])
    if np.ndim(values) == 0:
        return weights.sum(axis=0) * values
    total = (
        weighted_sum(weights, values)
        if values.ndim == 2
        else np.einsum("pb,p...b->...b", weights, values)
    )
    if math.isnan(np.add.reduce(total, axis=None)) and not weights.all():
        return masked_sum(weights, np.moveaxis(values, 0, -2))
    return total


def masked_sum(weights: Array, values: Array) -> Array:
    """`weighted_sum` where values of weight zero may be infinite or NaN."""
    return weighted_sum(weights, masked(values, weights, 0.0))


def masked(values: Array, weights: Array, filler: float) -> Array:
    return values if weights.all() else np.where(weights != 0, values, filler)


def rows_in_use(weights: Array) -> Index:
    """The rows where some replicate has weight. If they adjoin, a slice, which copies nothing."""
    rows = np.flatnonzero(weights.any(axis=1))
    if rows.size and rows[-1] - rows[0] + 1 == rows.size:
        return slice(rows[0], rows[-1] + 1)
    return rows


def stacked(rows: Sequence[Any], size: int) -> Array:
    """One under another, where each may be a number that the replicates share."""
    whole = np.empty((len(rows), size))
    for row, values in zip(whole, rows, strict=True):
        row[...] = values
    return whole


def flat(values: Array) -> Array:
    """With all the axes before the replicates' as one."""
    return values.reshape(-1, values.shape[-1])


def pick(values: Array, rows: Array) -> Array:
    """One entry of the first axis for each replicate."""
    return np.take_along_axis(values, rows[None], axis=0)[0]
