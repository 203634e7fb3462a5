"""The two sums through which a Burr XII sample's exact times enter its posterior, for many c."""

import numpy as np

from burrsim.inference.burr12_profile import sums_at
from burrsim.numerics.arrays import CACHED_ELEMENTS, Array, slices, weighted_sum
from burrsim.sampling.sample import Sample

# So many factors of a usual size cannot overflow their product.
_FACTORS = 64
# A smaller sum has lost too many digits to the 1 in each factor.
_SMALLEST_SUM = 1e-4


def fast_sums_at(sample: Sample, c: Array) -> tuple[Array, Array]:
    """`sums_at`, with Σ log(1 + x^c) over the failures taken as the logarithm of a product.

    That halves the cost of a posterior. The replicates for which it is unsafe get the plain sum.
    """
    (t, failed), (stops, removed) = sample.failure_rows, sample.survivor_rows
    if sample.has_intervals or len(t) == 0 or (failed**2 != failed).any():
        return sums_at(sample, c)
    failing = t if failed.all() else np.where(failed > 0, t, -np.inf)
    of_failures, of_survivors = np.zeros((2, len(c), sample.size))
    for nodes in slices(len(c), CACHED_ELEMENTS // (min(len(t), _FACTORS) * sample.size)):
        for rows in slices(len(t), _FACTORS):
            factors = c[nodes, None] * failing[rows]
            np.exp(factors, out=factors)
            factors += 1
            of_failures[nodes] += np.log(factors.prod(axis=1))
    for nodes in slices(len(c), CACHED_ELEMENTS // max(len(stops) * sample.size, 1)):
        of_survivors[nodes] = weighted_sum(removed, np.log1p(np.exp(c[nodes, None] * stops)))

    exposure = of_failures + of_survivors
    log_sigmoids, log_exposure = c * weighted_sum(failed, t) - of_failures, np.log(exposure)
    unsafe = np.flatnonzero(
        (exposure.min(axis=0) < _SMALLEST_SUM) | ~np.isfinite(exposure.max(axis=0))
    )
    if unsafe.size:
        log_sigmoids[:, unsafe], log_exposure[:, unsafe] = sums_at(
            sample.take(unsafe), c[:, unsafe]
        )
    return log_sigmoids, log_exposure
