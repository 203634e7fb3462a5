"""The lifetimes of a block of life tests, drawn in order without sorting."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from burrsim.families.base import LogFamily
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
    # Each of the n is a batch of this many units, which fails with its first.
    group_size: int = 1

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
            hazard *= 1 / (self.group_size * on_test[rows])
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
        spacings = self.spacings(len(on_test))
        return spacings.sum(axis=0), weighted_sum(1 / (self.group_size * on_test), spacings)

    def spacings(self, count: int) -> Array:
        return self.streams.generator("spacings").standard_exponential((count, self.size))

    def hazard_at(self, time: float) -> Array:
        """The cumulative hazard of a batch."""
        return -self.group_size * self.family.log_survival(np.log(time), self.params)

    def first(self, count: int) -> Array:
        """Log times of the first failures when no unit is withdrawn."""
        return self.at_failures(self.n - np.arange(count, dtype=float)[:, None])

    def labelled(self, sample: Sample, masked: float = 0.0) -> Sample:
        """With each failure's cause or component drawn given its time, but for a share `masked`."""
        if not self.family.components:
            return sample
        joint = self.family.log_components(sample.log_time, self.params)
        below = np.cumsum(np.exp(joint - log_sum_exp(joint))[:-1], axis=0)
        shape = len(sample.log_time), self.size
        labels = (self.streams.generator("labels").random(shape) > below).sum(axis=0)
        if masked:
            labels[self.streams.generator("masking").random(shape) < masked] = -1
        return replace(sample, component=labels)
