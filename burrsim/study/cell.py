"""A cell: one population, sample size and scheme, with the estimators to try on it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from burrsim.families.base import PowerFamily
from burrsim.families.population import Population
from burrsim.inference.losses import Loss
from burrsim.inference.methods import Entry
from burrsim.inference.targets import Target
from burrsim.numerics.arrays import Array, Params
from burrsim.sampling.lifetimes import Lifetimes
from burrsim.sampling.sample import Sample
from burrsim.sampling.schemes import Scheme, Staged
from burrsim.sampling.streams import Streams
from burrsim.store.records import CellRecord


class Draw(NamedTuple):
    """A block of samples, the true parameters behind them, and how long each test lasted."""

    sample: Sample
    truth: Params
    duration: Array


@dataclass(frozen=True)
class Cell:
    record: CellRecord
    population: Population
    n: int
    scheme: Scheme
    entries: tuple[Entry, ...]
    losses: Mapping[str, Loss]  # beyond the standard ones

    def streams(self, block: range) -> Streams:
        return Streams(self.record.stream, block)

    def draw(self, block: range, condensed: bool = False) -> Draw:
        """A `condensed` sample is one point with the likelihood of the whole, and far cheaper."""
        streams, family, scheme = self.streams(block), self.population.family, self.scheme
        with np.errstate(all="ignore"):
            truth = self.population.draw(streams.generator("truth"), len(block))
            lifetimes = Lifetimes(family, truth, self.n, streams)
            if condensed and isinstance(scheme, Staged):
                (total, last), m = scheme.hazards(lifetimes), float(scheme.pivotal_failures or 0)
                sample = Sample.at_one_time(family.log_time(total / m, truth), m)
                return Draw(sample, truth, np.exp(family.log_time(last, truth)))
            sample = lifetimes.labelled(scheme.observe(lifetimes))
            return Draw(sample, truth, sample.duration)

    def is_condensed_for(self, entry: Entry) -> bool:
        """Whether all that it sees of a sample is the total cumulative hazard."""
        family = self.population.family
        return (
            entry.sees_only_the_pivot and isinstance(family, PowerFamily) and family.powers_survival
        )

    def true_value(self, target: Target, truth: Params) -> Any:
        with np.errstate(all="ignore"):
            is_outcome = target.kind == "outcome"
            return np.nan if is_outcome else target.value(self.population.family, truth)

    @cached_property
    def cost(self) -> float:
        """Roughly the microseconds that a replicate takes."""
        estimating = sum(entry.estimator.cost(entry.design) for entry in self.entries)
        return 0.015 * self.n + estimating + 0.02 * len(self.record.series)
