"""Measures from merged moments, for all the rows of a summary at once."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from burrsim.numerics.arrays import Array
from burrsim.store.moments import mean_and_error

# A measure and its Monte Carlo standard error.
Measure: TypeAlias = tuple[Array, Array]
# These are taken over the replicates that have an interval.
OF_INTERVALS = ("coverage", "bias_eliminated_coverage", "width", "mean_lower", "mean_upper")


def moment_measures(moments: Mapping[str, Array], fixed_truth: Array) -> dict[str, Measure]:
    """`moments` has rows of five for each quantity, with a count of 0 where it does not apply."""
    is_drawn = moments["error"][:, 0] > 0

    def either(if_drawn: Measure, if_fixed: Measure) -> Measure:
        value, error = np.where(is_drawn, if_drawn, if_fixed)
        return value, error

    def mean_of(quantity: str) -> Measure:
        return mean_and_error(moments[quantity])

    def mean_end(end: str) -> Measure:
        """Format 1 did not tally the ends, so it may have only some of them."""
        is_whole = moments[end][:, 0] == moments["covered"][:, 0]
        value, error = np.where(is_whole, mean_of(end), np.nan)
        return value, error

    mean, mean_error = mean_of("estimate")
    divisor = np.where(fixed_truth == 0, np.nan, fixed_truth)
    bias = mean - fixed_truth
    mse, mse_error = mean_of("squared")
    rmse, sd = np.sqrt(mse), _sd(moments["estimate"])
    return {
        "mean": (mean, mean_error),
        "bias": either(mean_of("error"), (bias, np.where(np.isnan(bias), np.nan, mean_error))),
        "sd": sd,
        "mse": (mse, mse_error),
        "coverage": mean_of("covered"),
        "width": mean_of("width"),
        "rmse": (rmse, np.where(mse_error == 0, 0, mse_error / (2 * rmse))),
        "mae": mean_of("absolute"),
        "relative_bias": either(
            mean_of("relative_error"), (bias / divisor, mean_error / np.abs(divisor))
        ),
        "mean_se": mean_of("se"),
        "se_ratio": _ratio(mean_of("se"), either(_sd(moments["error"]), sd)),
        "mean_failures": mean_of("failures"),
        "mean_duration": mean_of("duration"),
        "variance": (sd[0] ** 2, 2 * sd[0] * sd[1]),
        "mean_lower": mean_end("lower"),
        "mean_upper": mean_end("upper"),
        "mean_failed_resamples": mean_of("failed_resamples"),
    }


def _sd(moments: Array) -> Measure:
    """The error allows for kurtosis. The usual normal formula can be half the truth."""
    count, _, second, _, fourth = moments.T
    sd = np.sqrt(second / np.where(count > 1, count - 1, np.nan))
    kurtosis = np.where(second > 0, count * fourth / second**2, 1)
    return sd, sd * np.sqrt(np.maximum(kurtosis - 1, 0) / (4 * count))


def _ratio(top: Measure, bottom: Measure) -> Measure:
    """The error leaves out their covariance, which is usually positive, so it errs high."""
    ratio = top[0] / bottom[0]
    return ratio, ratio * np.hypot(top[1] / top[0], bottom[1] / bottom[0])
