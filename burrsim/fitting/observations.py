"""What is fitted: a sample for each group, with what is known of how it came about."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from burrsim.data.lifedata import LifeData
from burrsim.fitting.censoring import Censoring, infer_censoring, unit_by_unit
from burrsim.fitting.units import UnitByUnit
from burrsim.inference.methods.base import Setup
from burrsim.inference.problem import Problem
from burrsim.models.model import WHOLE, Model
from burrsim.models.targets import Target
from burrsim.numerics.arrays import Array
from burrsim.sampling.design import Design, LifeTest
from burrsim.sampling.sample import Sample

MAX_DRAWN = 5_000_000


@dataclass(frozen=True)
class Cohort:
    """One group's units, as far as some covariates tell them apart."""

    sample: Sample
    units: int
    pivotal_failures: int | None
    # None for sufficient statistics, whose sample has the right likelihood but made-up times.
    censoring: Censoring | None = None

    @classmethod
    def from_data(cls, data: LifeData, covariates: Sequence[str] = ()) -> "Cohort":
        varying = [name for name in covariates if np.ptp(data.covariates[name]) > 0]
        merged = merge_ties(data, varying)
        sample = Sample.from_data(replace(merged, group_size=1), varying)
        is_alike = not (varying or sample.is_truncated)
        censoring = infer_censoring(sample) if is_alike else unit_by_unit(merged, varying)
        units, failures = int(merged.count.sum()), censoring.pivotal_failures
        return cls(sample.of_batches(data.group_size), units, failures, censoring)

    def test(self, masks_causes: bool) -> LifeTest | None:
        """The life test that would give such data again, if that is known and can be run."""
        censoring, sample = self.censoring, self.sample
        if not (censoring and censoring.scheme) or censoring.drawn > MAX_DRAWN:
            return None
        unknown = (sample.failed * (sample.component == -1)).sum() if masks_causes else 0
        masked = float(unknown / max(sample.failed.sum(), 1))
        kind = UnitByUnit if censoring.units else LifeTest
        return kind(self.units, censoring.scheme(), sample.group_size, masked)


@dataclass(frozen=True)
class Observations:
    description: str
    labels: tuple[str, ...]  # of the causes or components
    data: LifeData | None = None  # None for sufficient statistics
    headings: Mapping[str, str] = field(default_factory=dict)  # by a column's name in formulas
    _cohorts: dict[tuple[str, ...], dict[str, Cohort]] = field(default_factory=dict, repr=False)
    _problems: dict[Model, Problem] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def from_data(cls, data: LifeData) -> "Observations":
        description = " ".join([f"Read {data.describe()}.", *data.notes])
        headings = {in_formulas(heading): heading for heading in data.covariates}
        named = {name: data.covariates[heading] for name, heading in headings.items()}
        # No model can use the components of failures that were only counted.
        component = None if data.has_intervals else data.component
        usable = replace(data, component=component, covariates=named)
        return cls(description, data.labels, usable, headings)

    @classmethod
    def from_statistics(
        cls, cohort: Cohort, description: str, labels: tuple[str, ...]
    ) -> "Observations":
        return cls(description, labels, None, {}, {(): {WHOLE: cohort}})

    @cached_property
    def groups(self) -> dict[str, LifeData]:
        if (data := self.data) is None or data.group is None:
            return {} if data is None else {WHOLE: data}
        return {
            label: some_rows(data, data.group == j) for j, label in enumerate(data.group_labels)
        }

    @cached_property
    def covariates(self) -> dict[str, dict[str, Any]]:
        """By group, the columns that a formula may name: a number if all its units agree."""
        return {
            label: {
                name: values if np.ptp(values) > 0 else float(values[0])
                for name, values in data.covariates.items()
                if self.data and is_numeric(self.data.covariates[name])
            }
            for label, data in self.groups.items()
        }

    @property
    def causes(self) -> tuple[str, ...]:
        """Those that every model must have."""
        return self.labels if self.data and self.data.has_causes else ()

    @property
    def has_labels(self) -> bool:
        """Whether a model can tell the failures apart by cause or component."""
        return all(cohort.sample.component is not None for cohort in self.cohorts().values())

    @property
    def units(self) -> int:
        return sum(cohort.units for cohort in self.cohorts().values())

    def cohorts(self, model: Model | None = None) -> Mapping[str, Cohort]:
        used = model.covariates if model else ()
        if used not in self._cohorts:
            self._cohorts[used] = {g: Cohort.from_data(d, used) for g, d in self.groups.items()}
        return self._cohorts[used]

    def censorings(self, model: Model) -> dict[str, Censoring]:
        """By group. There are none for sufficient statistics."""
        return {
            g: cohort.censoring for g, cohort in self.cohorts(model).items() if cohort.censoring
        }

    def problem(self, model: Model) -> Problem:
        """The same object each time, so that its MLE and posteriors are computed once."""
        samples = {label: cohort.sample for label, cohort in self.cohorts(model).items()}
        return self._problems.setdefault(model, Problem(model, model.known({}), samples))

    def setup(self, model: Model, targets: Sequence[Target], level: float) -> Setup:
        cohorts = self.cohorts(model)
        tests = {label: cohort.test(bool(model.causes)) for label, cohort in cohorts.items()}
        known = Design((label, test) for label, test in tests.items() if test)
        counts = [cohort.pivotal_failures for cohort in cohorts.values()]
        failures = sum(filter(None, counts)) if all(counts) else None
        design = known if len(known) == len(tests) else None
        return Setup(
            model, targets, self.problem(model).layouts, self.units, failures, level, design
        )


def in_formulas(heading: str) -> str:
    """A column's name, as a formula writes it."""
    return re.sub(r"^(?=\d)|\W+", "_", re.sub(r"^\W+|\W+$", "", heading))


def is_numeric(column: Array) -> bool:
    return column.dtype.kind == "f" and bool(np.isfinite(column).all())


def some_rows(data: LifeData, rows: Array) -> LifeData:
    columns = ("lower", "upper", "count", "component", "entry", "horizon", "group")
    taken = {name: own[rows] for name in columns if (own := getattr(data, name)) is not None}
    return replace(data, **taken, covariates={k: v[rows] for k, v in data.covariates.items()})


def merge_ties(data: LifeData, covariates: Sequence[str] = ()) -> LifeData:
    """Distinct rows in order. Survivors that share a row need far fewer mixture allocations."""
    data = replace(data, covariates={name: data.covariates[name] for name in covariates})
    columns = (*data.covariates.values(), data.entry, data.horizon, data.component)
    keys = [key for key in (*columns, data.upper, data.lower) if key is not None]
    order = np.lexsort(keys)
    changes = np.any([key[order[1:]] != key[order[:-1]] for key in keys], axis=0)
    starts = np.flatnonzero(np.append(True, changes))
    merged = replace(
        some_rows(data, order[starts]), count=np.add.reduceat(data.count[order], starts)
    )
    # A unit that was withdrawn at time 0 says nothing.
    says_something = (merged.lower > 0) | np.isfinite(merged.upper)
    return merged if says_something.all() else some_rows(merged, says_something)
