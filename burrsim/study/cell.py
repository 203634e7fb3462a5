"""A cell: one population and design, with the estimators to try on it."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from burrsim.inference.entries import Entry
from burrsim.inference.losses import Loss
from burrsim.models.population import Population
from burrsim.models.targets import Target
from burrsim.numerics.arrays import Array, Params
from burrsim.sampling.design import Design
from burrsim.sampling.sample import Sample
from burrsim.sampling.streams import Streams
from burrsim.store.records import CellRecord


class Draw(NamedTuple):
    """A block of samples by group, their true parameters, and how long each test lasted."""

    samples: dict[str, Sample]
    truth: Params
    duration: Array


@dataclass(frozen=True)
class Cell:
    record: CellRecord
    population: Population
    design: Design
    entries: tuple[Entry, ...]
    losses: Mapping[str, Loss]  # beyond the standard ones
    true_targets: Mapping[str, Target]

    @property
    def n(self) -> int:
        return self.design.units

    def streams(self, block: range) -> Streams:
        return Streams(self.record.stream, block)

    def draw(self, block: range, condensed: bool = False) -> Draw:
        streams = self.streams(block)
        with np.errstate(all="ignore"):
            truth = self.population.draw(streams.generator("truth"), len(block))
        samples, duration = self.design.draw(self.population.model, truth, streams, condensed)
        return Draw(samples, truth, duration)

    def is_condensed_for(self, entry: Entry) -> bool:
        """Whether all that it sees of a sample is the total cumulative hazard."""
        pivot = entry.setup.conjugate
        return entry.sees_only_the_pivot and pivot is not None and pivot.powers_survival

    def true_value(self, target: Target, truth: Params) -> Any:
        if target.kind == "outcome":
            return np.nan
        with np.errstate(all="ignore"):
            return self.true_targets[target.name].value(truth)

    def cost_of(self, entries: Iterable[Entry]) -> float:
        """Roughly the microseconds that a replicate takes, for these estimators."""
        total, paid = 0.015 * self.n, set()
        for entry in entries:
            own, key, shared = self._costs[entry.label]
            total += own - shared * (key in paid)
            paid.add(key)
        return total

    @cached_property
    def _costs(self) -> dict[str, tuple[float, Hashable, float]]:
        costs: dict[str, tuple[float, Hashable, float]] = {}
        for entry in self.entries:
            key, shared = entry.estimator.shared_cost(entry.setup)
            own = entry.estimator.cost(entry.setup) + 0.02 * len(entry.targets) * (
                1 + len(self.losses)
            )
            costs[entry.label] = own, (entry.setup.model, key), shared
        return costs
