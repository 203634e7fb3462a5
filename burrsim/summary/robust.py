"""Measures that need single replicates: medians, from the head, and the weight of the tail."""

import numpy as np

from burrsim.numerics.arrays import Array
from burrsim.store.tally import Tally

HEAD_MEASURES = ("median", "median_bias", "median_absolute_error", "bias_eliminated_coverage")
_FEW = 3
_ENOUGH_TO_JUDGE = 100


def head_measures(tally: Tally) -> list[tuple[float, float]]:
    """Each of `HEAD_MEASURES`, with its Monte Carlo standard error."""
    estimates = tally.head.get("estimate", np.zeros(0))
    truth = tally.head.get("truth", tally.truth)
    errors = estimates - truth
    medians = [_median(values) for values in (estimates, errors, np.abs(errors))]
    if "lower" not in tally.head:
        return [*medians, (np.nan, np.nan)]
    is_drawn = "truth" in tally.head
    centre = truth + tally.moments["error"][1] if is_drawn else tally.moments["estimate"][1]
    lower, upper = tally.head["lower"], tally.head["upper"]
    covered = ((lower <= centre) & (centre <= upper))[~np.isnan(lower)]
    share = covered.sum() / np.float64(len(covered))
    return [*medians, (share, np.sqrt(share * (1 - share) / len(covered)))]


def tail_weight(tally: Tally) -> tuple[float, bool]:
    """Hill's estimate of the errors' tail index, and whether the MSE cannot be trusted.

    With P(|error| > x) ~ x^-index, the MSE is finite only for an index above 2.
    """
    count, mse = tally.moments["squared"][:2]
    largest = tally.largest_errors
    used = min(int(np.sqrt(count)), len(largest) - 1)
    is_infinite = bool(np.isinf(tally.mse_exact) or np.isinf(mse))
    if count < _ENOUGH_TO_JUDGE or used < 1:
        return np.nan, is_infinite
    inverse_index = np.log(largest[:used] / largest[used]).mean()
    # Hill's estimate runs high on lighter tails, so it must clear 1/2 by two standard errors.
    is_heavy = inverse_index > 0.5 + 1 / np.sqrt(used)
    rests_on_few = (largest[:_FEW] ** 2).sum() > count * mse / 2
    return 1 / inverse_index, is_infinite or bool(is_heavy or rests_on_few)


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
