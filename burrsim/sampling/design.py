"""A design: the life test of each group. It draws data from a model, as often as is asked."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from burrsim.families.base import LogFamily
from burrsim.frozen import Frozen
from burrsim.models.model import Model
from burrsim.numerics.arrays import Array, Params
from burrsim.sampling.lifetimes import Lifetimes
from burrsim.sampling.sample import Sample
from burrsim.sampling.schemes import Scheme, Staged
from burrsim.sampling.streams import Streams


class Drawn(NamedTuple):
    samples: dict[str, Sample]  # by group
    duration: Array  # until the last of the tests has ended


@dataclass(frozen=True)
class LifeTest:
    n: int
    scheme: Scheme
    group_size: int = 1
    masked: float = 0.0  # the share of failures whose cause stays unknown

    @property
    def is_complete(self) -> bool:
        all_fail = self.scheme.pivotal_failures == self.n
        return all_fail and self.group_size == 1 and not self.scheme.is_truncated

    def run(
        self, family: LogFamily, params: Params, streams: Streams, condensed: bool = False
    ) -> tuple[Sample, Array]:
        """A `condensed` sample, far cheaper, is one point with the total cumulative hazard."""
        lifetimes, scheme = Lifetimes(family, params, self.n, streams, self.group_size), self.scheme
        if condensed and isinstance(scheme, Staged):
            (total, last), m = scheme.hazards(lifetimes), float(scheme.pivotal_failures or 0)
            sample = Sample.at_one_time(family.log_time(total / m, params), m)
            return sample, np.exp(family.log_time(last, params))
        sample = lifetimes.labelled(scheme.observe(lifetimes), self.masked)
        return sample.of_batches(self.group_size), sample.duration


class Design(Frozen[str, LifeTest]):
    @property
    def units(self) -> int:
        return sum(test.n for test in self.values())

    def draw(
        self, model: Model, params: Params, streams: Streams, condensed: bool = False
    ) -> Drawn:
        samples, durations = {}, []
        for label, test in self.items():
            own = replace(streams, key=f"{streams.key} {label}") if label else streams
            with np.errstate(all="ignore"):
                samples[label], duration = test.run(
                    model.groups[label].family, params, own, condensed
                )
            durations.append(duration)
        return Drawn(samples, durations[0] if len(durations) == 1 else np.max(durations, axis=0))
