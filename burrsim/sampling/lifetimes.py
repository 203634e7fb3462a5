"""The lifetimes of a block of life tests, drawn in order without sorting."""

from dataclasses import dataclass, replace

import numpy as np

from burrsim.families.base import LogFamily
from burrsim.families.mixture import Burr12Mixture
from burrsim.numerics.arrays import Array, Params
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
        hazard = self.streams.generator("spacings").standard_exponential((len(on_test), self.size))
        hazard /= on_test
        if self.size < 64:
            np.cumsum(hazard, axis=0, out=hazard)
        else:  # several times faster than cumsum along a first axis
            for previous, row in zip(hazard, hazard[1:], strict=False):
                row += previous
        return self.family.log_time(hazard, self.params)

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
