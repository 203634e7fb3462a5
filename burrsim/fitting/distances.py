"""How far a batch of samples lies from the distributions fitted to them."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from burrsim.fitting.censoring import Censoring
from burrsim.fitting.empirical import Steps, Windows, product_limit, shifted
from burrsim.inference.fit import Fit
from burrsim.numerics.arrays import Array, masked_sum
from burrsim.numerics.special import log_complement
from burrsim.sampling.sample import Sample

TESTS = ("Kolmogorov-Smirnov", "Cramér-von Mises", "Anderson-Darling", "Pearson")


def distances(fit: Fit, censorings: Mapping[str, Censoring], bins: tuple[float, ...] = ()) -> Array:
    """The statistics of `TESTS` along a first axis, Pearson's only if there are `bins`.

    Over groups, the first is the largest and the others are sums.
    """
    by_group = np.array([_of_group(fit, label, own, bins) for label, own in censorings.items()])
    return np.vstack([by_group[:, 0].max(axis=0), by_group[:, 1:].sum(axis=0)])


def _of_group(fit: Fit, label: str, censoring: Censoring, bins: tuple[float, ...]) -> Array:
    sample, family = fit.problem.samples[label], fit.problem.model.groups[label].family
    if (size := sample.group_size) > 1:  # what was seen is the first failure of each batch
        sample = replace(sample, removed=sample.leaving / size - sample.failed, group_size=1)
    if censoring.units:
        residuals = censoring.units.residuals(sample, family, fit.params, size)
        return _between(residuals, lambda t: -np.exp(t), censoring.windows, ())
    return _between(
        sample, lambda t: size * family.log_survival(t, fit.params), censoring.windows, bins
    )


def _between(
    sample: Sample,
    log_survival: Callable[[Array], Array],
    windows: Windows,
    bins: tuple[float, ...],
) -> Array:
    """With u the fitted cdf and D the empirical cdf less u: sup |D|, n∫D² du, n∫D² / (u(1 - u)) du.

    They run over the range in which D is known. Between timed failures D is linear in u, so the
    integrals are exact. Across a window they take the trapezoid rule.
    """
    n = sample.failures + sample.removed.sum(axis=0)
    steps = product_limit(sample, windows)
    log_s = log_survival(steps.log_time)
    log_s[-1] = -np.inf
    log_u = log_complement(log_s)
    log_s0, log_u0 = shifted(log_s, 0.0), shifted(log_u, -np.inf)
    s0, s = np.exp(log_s0), np.exp(log_s)
    width, start, end, jumped = s0 - s, s0 - steps.before, s - steps.before, s - steps.after

    largest = np.maximum(np.abs(jumped), np.abs(end) * ~steps.counted)
    squares = width * (start**2 + start * end + end**2) / 3
    weighted = (
        _times((1 - steps.before) ** 2, log_u - log_u0)
        + _times(steps.before**2, log_s0 - log_s)
        - width
    )
    if steps.counted.any():
        ends = _times(start**2, np.exp(-log_u0 - log_s0)) + _times(
            jumped**2, np.exp(-log_u - log_s)
        )
        squares = np.where(steps.counted, width * (start**2 + jumped**2) / 2, squares)
        weighted = np.where(steps.counted, _times(width, ends / 2), weighted)
    # Two ends at which the fitted cdf has rounded to the same 0 or 1 leave no width between them.
    known = 1.0 * (steps.known & (log_s != log_s0))
    statistics = [
        (largest * steps.known).max(axis=0),
        n * masked_sum(known, squares),
        n * masked_sum(known, weighted),
    ]
    return np.array([*statistics, n * _pearson(log_survival, steps, bins)] if bins else statistics)


def _times(weight: Array, value: Array) -> Array:
    """A product in which 0·∞ is 0."""
    return np.where(weight > 0, weight * value, 0)


def _pearson(
    log_survival: Callable[[Array], Array], steps: Steps, bins: tuple[float, ...]
) -> Array:
    """Per unit, for the cells (0, b₁], (b₁, b₂], ..., (bₘ, ∞)."""
    edges = np.log(bins)[:, None]
    empirical = [np.where(steps.log_time <= edge, steps.after, 1).min(axis=0) for edge in edges]
    fitted = np.exp(log_survival(edges))
    observed, expected = (-np.diff(s, axis=0, prepend=1, append=0) for s in (empirical, fitted))
    return _times((observed - expected) ** 2, 1 / expected).sum(axis=0)
