"""Units that differ from each other: in their covariates, or in when they could have been seen."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from burrsim.data.lifedata import LifeData
from burrsim.families.base import LogFamily
from burrsim.numerics.arrays import Array, Params
from burrsim.sampling.design import LifeTest
from burrsim.sampling.lifetimes import Lifetimes
from burrsim.sampling.sample import Sample
from burrsim.sampling.schemes import Scheme
from burrsim.sampling.streams import Streams

# The hazard of a withdrawal that is certain. Units may still enter after it.
_CERTAIN = 30.0


@dataclass(frozen=True)
class Units(Scheme):
    """A row for each unit, with times as logarithms. They are the first rows of its samples.

    Drawn again, a unit keeps its covariates and its window. A survivor keeps its censoring time,
    and a failure draws a later one from the Kaplan-Meier estimate of those times.
    """

    time: Array
    survived: Array
    entry: Array
    horizon: Array
    count: Array
    covariates: Mapping[str, Array]

    @classmethod
    def of(cls, data: LifeData, covariates: Iterable[str]) -> "Units":
        """Its rows are those of the data, with their counts, until it is `spelt_out`."""
        entry = np.zeros_like(data.lower) if data.entry is None else data.entry
        horizon = np.full_like(data.lower, np.inf) if data.horizon is None else data.horizon
        with np.errstate(divide="ignore"):
            time, entry, horizon = np.log([data.lower, entry, horizon])
        columns = {name: data.covariates[name] for name in covariates}
        return cls(time, np.isinf(data.upper), entry, horizon, data.count, columns)

    @cached_property
    def spelt_out(self) -> "Units":
        rows = np.repeat(np.arange(len(self.count)), self.count)
        own = (values[rows] for values in (self.time, self.survived, self.entry, self.horizon))
        columns = {name: values[rows] for name, values in self.covariates.items()}
        return Units(*own, np.ones_like(rows), columns)  # type: ignore[call-arg,arg-type]

    def observe(self, lifetimes: Lifetimes) -> Sample:
        shape, streams = (len(self.time), lifetimes.size), lifetimes.streams
        family, params = lifetimes.family, self._with_covariates(lifetimes.params)
        reached, chance = self._window(family, params, lifetimes.group_size)
        gained = -np.log1p(-chance * streams.generator("lifetimes").random(shape))
        life = family.log_time((reached + gained) / lifetimes.group_size, params)
        seen = Sample.censored_at(life, self._limits(streams.generator("censoring"), shape))

        bounded = np.isfinite(self.horizon)
        late = np.isfinite(self.entry) & ~bounded
        entries = self.entry[late, None]
        return Sample(
            seen.size,
            seen.stack(seen.log_time, entries),
            seen.stack(seen.failed, np.zeros_like(entries)),
            seen.stack(seen.removed, -np.ones_like(entries)),
            self.entry[bounded, None],
            self.horizon[bounded, None],
            -np.ones((bounded.sum(), 1)),
            covariates={
                name: (np.append(values, values[late])[:, None], values[bounded, None])
                for name, values in self.covariates.items()
            },
        )

    def residuals(self, sample: Sample, family: LogFamily, params: Params, size: int) -> Sample:
        """Each unit's cumulative hazard within its window: a censored standard exponential."""
        rows, params = slice(len(self.time)), self._with_covariates(params)
        reached, chance = self._window(family, params, size)
        gained = -size * family.log_survival(sample.log_time[rows], params) - reached
        share = np.minimum(-np.expm1(-gained) / chance, 1 - 1e-16)
        residual = np.where(chance < 1, -np.log1p(-share), gained)
        log_residual = np.log(np.maximum(residual, 1e-300))
        return Sample(sample.size, log_residual, sample.failed[rows], sample.removed[rows])

    def _with_covariates(self, params: Params) -> Params:
        return {**params, **{name: values[:, None] for name, values in self.covariates.items()}}

    def _window(self, family: LogFamily, params: Params, size: int) -> tuple[Array, Array]:
        """The cumulative hazard at entry, and the chance from then of failing by the horizon."""
        reached, last = (
            np.where(np.isfinite(t), -size * family.log_survival(t, params), end)
            for t, end in ((self.entry[:, None], 0.0), (self.horizon[:, None], np.inf))
        )
        return reached, -np.expm1(reached - last)

    def _limits(self, rng: np.random.Generator, shape: tuple[int, int]) -> Array:
        times, withdrawn = np.unique(self.time[self.survived], return_counts=True)
        gone = np.searchsorted(np.sort(self.time), times, side="right") - withdrawn
        at_risk = np.searchsorted(np.sort(self.entry), times) - gone
        hazards = -np.log1p(-withdrawn / np.maximum(at_risk, withdrawn))
        hazard = np.cumsum(np.minimum(hazards, _CERTAIN))
        reached = np.append(0, hazard)[np.searchsorted(times, self.time), None]
        drawn = np.searchsorted(hazard, reached + rng.standard_exponential(shape))
        return np.where(self.survived[:, None], self.time[:, None], np.append(times, np.inf)[drawn])


class UnitByUnit(LifeTest):
    """A test of `Units`, in which the cause of a failure depends on the unit's covariates too."""

    def run(
        self, family: LogFamily, params: Params, streams: Streams, condensed: bool = False
    ) -> tuple[Sample, Array]:
        lifetimes = Lifetimes(family, params, self.n, streams, self.group_size)
        sample = self.scheme.observe(lifetimes)
        at_points = {name: points for name, (points, _) in sample.covariates.items()}
        sample = replace(lifetimes, params={**params, **at_points}).labelled(sample, self.masked)
        return sample.of_batches(self.group_size), sample.duration
