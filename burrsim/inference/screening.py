"""The statuses that a sample earns by itself, whatever the criterion."""

from typing import Any

import numpy as np

from burrsim.inference.problem import Problem
from burrsim.inference.status import Status, all_ok, flag
from burrsim.numerics.arrays import Array


def screen(problem: Problem) -> Array:
    """The statuses of the samples from which no criterion can estimate."""
    model = problem.model
    status = flag(all_ok(problem.size), problem.sample.failures == 0, Status.NO_FAILURES)
    families = [group.family for group in model.groups.values()]
    for (label, sample), family in zip(problem.samples.items(), families, strict=True):
        if len(families) > 1 and model.own_unknowns(family, families):
            status = flag(status, sample.failures == 0, Status.EMPTY_GROUP)
        if not np.isfinite(sample.log_time.sum()):
            status = flag(status, ~np.isfinite(sample.log_time).all(axis=0), Status.OVERFLOW)
        status = flag(status, outside_support(problem, label), Status.OUTSIDE_SUPPORT)
    causes = list(next(iter(model.groups.values())).causes.values())
    for j in (j for j, cause in enumerate(causes) if model.own_unknowns(cause, causes)):
        seen = sum(
            s.each((s.failed * (s.component == j)).sum(axis=0)) for s in problem.samples.values()
        )
        status = flag(status, seen == 0, Status.EMPTY_CAUSE)
    return status


def outside_support(problem: Problem, label: str) -> Any:
    sample, (low, high) = problem.samples[label], problem.model.groups[label].family.support
    too_early = low > 0 and sample.first_dead <= np.log(low)
    return too_early | (high < np.inf and sample.last_alive >= np.log(high))
