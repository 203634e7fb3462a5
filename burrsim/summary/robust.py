"""Measures that need single replicates: medians and the like, from the head."""

import numpy as np

from burrsim.numerics.arrays import Array
from burrsim.store.tally import Tally

HEAD_MEASURES = ("median", "median_bias", "median_absolute_error", "bias_eliminated_coverage")


def head_measures(tally: Tally) -> list[tuple[float, float]]:
    """Each of `HEAD_MEASURES`, with its Monte Carlo standard error."""
    estimates = tally.head.get("estimate", np.zeros(0))
    truth = tally.head.get("truth", tally.truth)
    errors = estimates - truth
    medians = [_median(values) for values in (estimates, errors, np.abs(errors))]
    if "lower" not in tally.head or not tally.moments["estimate"][0]:
        return [*medians, (np.nan, np.nan)]
    is_drawn = "truth" in tally.head
    centre = truth + tally.moments["error"][1] if is_drawn else tally.moments["estimate"][1]
    lower, upper = tally.head["lower"], tally.head["upper"]
    covered = ((lower <= centre) & (centre <= upper))[~np.isnan(lower)]
    share = covered.sum() / np.float64(len(covered))
    return [*medians, (share, np.sqrt(share * (1 - share) / len(covered)))]


def _median(values: Array) -> tuple[float, float]:
    """The error is read from the order statistics two binomial SDs to either side."""
    ordered = np.sort(values[~np.isnan(values)])
    if not (count := len(ordered)):
        return np.nan, np.nan
    reach = min(round(count**0.5), (count - 1) // 2)
    below, above = (count - 1) // 2, count // 2
    span = ordered[above + reach] - ordered[below - reach]
    error = span / (above - below + 2 * reach) * count**0.5 / 2 if reach else np.nan
    return (ordered[below] + ordered[above]) / 2, error
