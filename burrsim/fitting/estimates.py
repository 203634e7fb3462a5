"""Each estimator's answer for each target, as a table with notes."""

import numpy as np
import pandas as pd

from burrsim.engine.progress import format_duration, say
from burrsim.fitting.advice import explain_conflict, explain_fit, explain_missing
from burrsim.fitting.no_failures import with_bound
from burrsim.fitting.patience import SILENT_SECONDS
from burrsim.fitting.specification import Specification
from burrsim.inference.entries import Entry
from burrsim.inference.methods.base import Replicates
from burrsim.inference.methods.bootstrap import Bootstrap
from burrsim.inference.methods.likelihood import MaximumLikelihood
from burrsim.inference.mle import maximum_likelihood
from burrsim.inference.problem import Problem
from burrsim.inference.status import STATUS_NAMES, Estimate, Status
from burrsim.sampling.streams import Streams

_COLUMNS = ("estimator", "target", "estimate", "se", "lower", "upper", "status", "interval_status")


def estimate_all(spec: Specification) -> tuple[pd.DataFrame, tuple[str, ...]]:
    seen, rows = spec.observations, []
    notes = [*spec.notes, *explain_fit(maximum_likelihood(seen.problem(spec.choice.model)))]
    for entry in spec.entries:
        problem = seen.problem(entry.setup.model)
        estimates = _estimate(entry, problem, spec.seed)
        notes += [*explain_missing(estimates, problem), *explain_conflict(entry, problem)]
        for target, estimate in zip(entry.targets, estimates, strict=True):
            rows.append((entry.label, target.name, *_row(estimate)))
            notes += _remarks(estimate, target.name) if estimate.status[0] == Status.OK else []
    return pd.DataFrame(rows, columns=_COLUMNS), tuple(dict.fromkeys(notes))


def _estimate(entry: Entry, problem: Problem, seed: int) -> list[Estimate]:
    estimator, streams = entry.estimator, Streams(f"fit {seed}", range(1))
    seconds = estimator.cost(entry.setup) / 1e6 if isinstance(estimator, Bootstrap) else 0
    if seconds > SILENT_SECONDS:
        say(f"{entry.label}: the bootstrap will take about {format_duration(seconds)}.")
    replicates = Replicates(streams.block, streams, entry.label)
    estimates = estimator.estimate_all(problem, entry.targets, replicates)
    if not (isinstance(estimator, MaximumLikelihood) and estimator.interval):
        return estimates
    pairs = zip(estimates, entry.targets, strict=True)
    return [with_bound(one, problem, target, estimator.interval.level) for one, target in pairs]


def _remarks(estimate: Estimate, target: str) -> list[str]:
    notes = []
    if estimate.interval_status is not None and (status := estimate.interval_status[0]):
        notes.append(f"{target} has no interval: {STATUS_NAMES[status]}.")
    if estimate.failed_resamples is not None and (failed := estimate.failed_resamples[0]) > 0:
        notes.append(
            f"{failed:,.0f} of the bootstrap's resamples had no estimate, and are left out."
        )
    return notes


def _row(estimate: Estimate) -> list[float | str | None]:
    numbers = (estimate.value, estimate.se, estimate.lower, estimate.upper)
    values = [np.nan if number is None else float(number[0]) for number in numbers]
    statuses = (estimate.status, estimate.interval_status)
    return [*values, *(None if s is None else STATUS_NAMES[s[0]] for s in statuses)]
