"""Many smooth functions at once, with their first two derivatives."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from burrsim.numerics.arrays import Array, stacked
from burrsim.numerics.matrices import times


class Taylor(NamedTuple):
    """With replicates along the last axis."""

    value: Array
    gradient: Array
    hessian: Array

    @classmethod
    def of(cls, outputs: Sequence[Any], shape: tuple[int, ...]) -> "Taylor":
        """From the value, the gradient and the Hessian's rows, at points of this shape."""
        whole, count = stacked(outputs, shape[-1]), shape[0]
        return cls(whole[0], whole[1 : count + 1], whole[count + 1 :].reshape(count, *shape))


class Objective(ABC):
    """Of points of shape (dimensions, ..., replicates)."""

    @abstractmethod
    def __call__(self, point: Array) -> Array: ...

    @abstractmethod
    def take(self, index: Array) -> "Objective":
        """That of some of the replicates."""

    def taylor(self, point: Array) -> Taylor | None:
        """None if the derivatives are not known."""
        return None


def differences(
    function: Callable[[Array], Array], point: Array, axes: Array, spacing: Array
) -> Taylor:
    """By central differences along orthonormal `axes`, turned back to the usual ones."""
    count, offsets = len(point), np.broadcast_to(axes * spacing, (len(point), *point.shape))
    first, second = np.triu_indices(count, 1)
    offsets = np.concatenate([offsets, offsets[:, first] + offsets[:, second]], axis=1)
    # One call for the whole stencil, since a black box may cost much for each.
    values = function(
        point[:, None] + np.concatenate([0 * offsets[:, :1], offsets, -offsets], axis=1)
    )
    value, (ahead, behind) = values[0], np.split(values[1:], 2)
    slope, bends = (ahead - behind)[:count] / 2, (ahead - value) + (behind - value)
    curvature = np.empty((count, *point.shape))
    curvature[range(count), range(count)] = bends[:count]
    mixed = (bends[count:] - bends[first] - bends[second]) / 2
    curvature[first, second] = curvature[second, first] = mixed
    dual = axes / spacing
    hessian = np.einsum("ikb,klb,jlb->ijb", dual, curvature, dual)
    return Taylor(value, times(dual, slope), hessian)


def extrapolated(
    function: Callable[[Array], Array], point: Array, axes: Array, spacing: Array
) -> Taylor:
    """Richardson's, from `differences` at two spacings."""
    narrow, wide = (differences(function, point, axes, factor * spacing) for factor in (1, 2))
    gradient, hessian = ((4 * a - b) / 3 for a, b in zip(narrow[1:], wide[1:], strict=True))
    return Taylor(narrow.value, gradient, hessian)
