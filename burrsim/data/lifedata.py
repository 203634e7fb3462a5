"""One real data set, whatever layout it arrived in."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burrsim.text import counted


@dataclass(frozen=True)
class LifeData:
    """Rows of `count` units whose lifetimes lie in (lower, upper].

    Equal bounds are an exact failure, and an infinite `upper` is a survivor. Every count is
    positive. `component` indexes `labels`, and is -1 for a survivor or an unknown cause.
    """

    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    count: NDArray[np.int64]
    component: NDArray[np.int64] | None = None
    labels: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # how the source was understood, for the user to check
    # Each unit is in the data only because it outlived `entry`, and failed by `horizon`.
    entry: NDArray[np.float64] | None = None
    horizon: NDArray[np.float64] | None = None
    # The group's column and those with no role, by heading: floats if all are numbers, or text.
    covariates: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    group: NDArray[np.int64] | None = None  # indexes `group_labels`
    group_labels: tuple[str, ...] = ()
    has_causes: bool = False  # `labels` are competing risks, not the components of a mixture
    group_size: int = 1  # each unit is a batch of this many, of which the first failure is seen

    @property
    def has_intervals(self) -> bool:
        return bool(((self.lower < self.upper) & np.isfinite(self.upper)).any())

    def describe(self) -> str:
        """For example, "30 units: 21 failures (15 exact, 6 in intervals), 9 censored"."""
        units = int(self.count.sum())
        exact = int(self.count[self.lower == self.upper].sum())
        censored = int(self.count[np.isinf(self.upper)].sum())
        grouped = units - exact - censored
        kinds = f" ({exact:,} exact, {grouped:,} in intervals)" if grouped else ""
        failures = counted(exact + grouped, "failure")
        return f"{counted(units, 'unit')}: {failures}{kinds}, {censored:,} censored"
