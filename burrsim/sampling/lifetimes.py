"""The lifetimes of a block of life tests, drawn in order without sorting."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from burrsim.families.base import LogFamily
from burrsim.families.mixture import Burr12Mixture
from burrsim.numerics.arrays import CACHED_ELEMENTS, Array, Params, slices, weighted_sum
from burrsim.numerics.special import log_sum_exp
from burrsim.sampling.sample import Sample
from burrsim.sampling.streams import Streams


@dataclass(frozen=True)
class Lifetimes:
    family: LogFamily
    params: Params
    n: int
    streams: Streams

    @property
    def size(self) -> int:
        return len(self.streams.block)

    def at_failures(self, on_test: Array) -> Array:
        """Log times of successive failures, given the units on test before each.

        The cumulative hazard rises between failures by an exponential divided by that number.
        Every scheme reads the same exponentials, row by row, which pairs their results.
        """
        rng = self.streams.generator("spacings")
        log_time = np.empty((len(on_test), self.size))
        reached = np.zeros(self.size)
        for rows in slices(len(on_test), CACHED_ELEMENTS // self.size):
            hazard = rng.standard_exponential(out=log_time[rows])
            hazard *= 1 / on_test[rows]
            hazard[0] += reached
            if self.size < 256:
                np.cumsum(hazard, axis=0, out=hazard)
            else:  # several times faster than cumsum along a first axis
                for previous, row in pairwise(hazard):
                    row += previous
            reached[:] = hazard[-1]
            log_time[rows] = self.family.log_time(hazard, self.params)
        return log_time

    def hazards(self, on_test: Array) -> tuple[Array, Array]:
        """From the same exponentials: the cumulative hazard of all the units, and of the last."""
        spacings = self.streams.generator("spacings").standard_exponential(
            (len(on_test), self.size)
        )
        return spacings.sum(axis=0), weighted_sum(1 / on_test, spacings)

    def first(self, count: int) -> Array:
        """Log times of the first failures when no unit is withdrawn."""
        return self.at_failures(self.n - np.arange(count, dtype=float)[:, None])

    def labelled(self, sample: Sample) -> Sample:
        """In a mixture, the sample with each failure's component drawn given its time."""
        if not isinstance(self.family, Burr12Mixture):
            return sample
        joint = self.family.log_joint_densities(sample.log_time, self.params)
        below = np.cumsum(np.exp(joint - log_sum_exp(joint))[:-1], axis=0)
        uniform = self.streams.generator("labels").random((len(sample.log_time), self.size))
        return replace(sample, component=(uniform > below).sum(axis=0))
