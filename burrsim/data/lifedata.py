"""One real data set, whatever layout it arrived in."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class LifeData:
    """Rows of `count` units whose lifetimes lie in (lower, upper].

    Equal bounds are an exact failure, and an infinite `upper` is a survivor. Every count is
    positive. `component` indexes `labels`, and is -1 for a survivor.
    """

    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    count: NDArray[np.int64]
    component: NDArray[np.int64] | None = None
    labels: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # how the source was understood, for the user to check
