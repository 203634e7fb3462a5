"""Which of a result's measures a heavy tail makes unreliable."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from burrsim.numerics.arrays import Array
from burrsim.store.tail_weight import (
    FEWEST_REPLICATES,
    has_heavy_tail,
    has_wild_errors,
    may_lack_moment,
)
from burrsim.store.tally import Tally, largest_of

_OF_SQUARES = ("mse", "rmse", "sd", "variance", "se_ratio", "risk_squared")
_OF_ERRORS = ("mean", "bias", "relative_bias", "mae", "risk_absolute")
# The median that stands in for a measure that is unreliable.
MEDIAN_FOR = {
    **dict.fromkeys(
        ("mse", "rmse", "mae", "sd", "variance", "risk", "risk_squared", "risk_absolute"),
        "median_absolute_error",
    ),
    "mean": "median",
    "bias": "median_bias",
}


def is_unreliable(summary: pd.DataFrame, measure: str) -> pd.Series:
    """For each row, whether that measure's error bar is not to be trusted."""
    listed = [measure in names.split(", ") for names in summary["unreliable"]]
    return pd.Series(listed, index=summary.index, dtype=bool)


def unreliable_measures(tally: Tally, losses: Sequence[str], own_loss: str | None) -> list[str]:
    """`losses` are the study's further ones."""
    names = [
        *(_OF_SQUARES if has_heavy_tail(tally) else ()),
        *(_OF_ERRORS if has_wild_errors(tally) else ()),
        *_other_averages(tally, losses),
    ]
    return names + ["risk"] * (f"risk_{own_loss}" in names)


def _other_averages(tally: Tally, losses: Sequence[str]) -> Iterator[str]:
    """Only the errors' largest values are tallied, so these tails are read from the head."""
    for loss in ("log", *losses):
        # The root of a loss is like an error, and a risk like its MSE.
        roots = np.sqrt(np.abs(tally.first_losses(loss)))
        if _rests_on_few(tally, loss) or _may_lack_moment(roots, 4):
            yield f"risk_{loss}"
    if _rests_on_few(tally, "se"):
        yield "mean_se"
    if "lower" in tally.head:
        lower, upper = tally.head["lower"], tally.head["upper"]
        is_wild = _rests_on_few(tally, "width")
        if is_wild or _may_lack_moment(upper - lower, 2):
            yield "width"
            width_spread = tally.moments["width"][2]
            for end in ("lower", "upper"):  # those that the widths owe their spread to
                if end in tally.moments and not tally.moments[end][2] < width_spread / 4:
                    yield f"mean_{end}"


def _may_lack_moment(values: Array, order: int) -> bool:
    present = values[~np.isnan(values)]
    return may_lack_moment(largest_of(present[present > 0]), len(present), order)


def _rests_on_few(tally: Tally, quantity: str) -> bool:
    """Whether it varies as much as if three equal values made up half of its sum."""
    count, mean, spread = tally.moments.get(quantity, (0, 0, 0))[:3]
    return bool(count >= FEWEST_REPLICATES and spread > (count * mean) ** 2 / 12)
