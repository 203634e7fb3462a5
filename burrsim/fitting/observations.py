"""What is fitted: a sample, with what is known of how it came about."""

from dataclasses import dataclass, field, replace

import numpy as np

from burrsim.data.lifedata import LifeData
from burrsim.fitting.censoring import Censoring, infer_censoring
from burrsim.inference.model import Model
from burrsim.inference.problem import Problem
from burrsim.sampling.sample import Sample


@dataclass(frozen=True)
class Observations:
    sample: Sample
    description: str
    labels: tuple[str, ...]
    pivotal_failures: int | None
    # None for sufficient statistics, whose sample has the right likelihood but made-up times.
    censoring: Censoring | None
    _problems: dict[Model, Problem] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def from_data(cls, data: LifeData) -> "Observations":
        # No model can use the components of failures that were only counted.
        usable = replace(data, component=None) if data.has_intervals else data
        sample = Sample.from_data(_merge_ties(usable))
        censoring = infer_censoring(sample)
        description = " ".join([f"Read {data.describe()}.", *data.notes])
        return cls(sample, description, data.labels, censoring.pivotal_failures, censoring)

    @property
    def units(self) -> int:
        return int(self.sample.failures[0] + self.sample.removed.sum())

    def problem(self, model: Model) -> Problem:
        """The same object each time, so that its MLE and posteriors are computed once."""
        problem = Problem(model.family, model.unknown, model.known({}), self.sample)
        return self._problems.setdefault(model, problem)


def _merge_ties(data: LifeData) -> LifeData:
    """Distinct rows in order. Survivors that share a row need far fewer mixture allocations."""
    keys = [key for key in (data.component, data.upper, data.lower) if key is not None]
    order = np.lexsort(keys)
    changes = np.any([key[order[1:]] != key[order[:-1]] for key in keys], axis=0)
    starts = np.flatnonzero(np.append(True, changes))
    rows = order[starts]
    return replace(
        data,
        lower=data.lower[rows],
        upper=data.upper[rows],
        count=np.add.reduceat(data.count[order], starts),
        component=None if data.component is None else data.component[rows],
    )
