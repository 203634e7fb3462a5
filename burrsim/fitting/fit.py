"""The way in: a source and settings to a `FitResult`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from burrsim.fitting.advice import explain_large_k, explain_missing
from burrsim.fitting.result import FitResult
from burrsim.fitting.specification import Specification, read_specification
from burrsim.inference.methods import Entry
from burrsim.inference.methods.base import Replicates
from burrsim.inference.methods.likelihood import MaximumLikelihood
from burrsim.inference.mle import maximum_likelihood
from burrsim.inference.status import STATUS_NAMES, Estimate, Status
from burrsim.sampling.streams import Streams

_COLUMNS = ("estimator", "target", "estimate", "se", "lower", "upper", "status")


def fit_data(source: object, settings: Mapping[str, Any]) -> FitResult:
    """Fit whatever `read_data` takes, or sufficient statistics. Bad input raises `InputError`."""
    with np.errstate(all="ignore"):
        spec = read_specification(source, settings)
        fit = maximum_likelihood(spec.observations.problem(spec.design.model))
        rows, notes = [], [*spec.notes, *explain_large_k(fit)]
        for entry in spec.entries:
            estimates = _estimate(spec, entry)
            if spec.has_default_estimator and fit.status[0] == Status.OK:
                estimates = _keep_estimates(spec, entry, estimates, notes)
            notes += explain_missing(entry, estimates, spec.observations)
            for target, estimate in zip(entry.targets, estimates, strict=True):
                rows.append((entry.label, target.name, *_row(estimate)))
    return FitResult(spec, fit, pd.DataFrame(rows, columns=_COLUMNS), tuple(dict.fromkeys(notes)))


def _estimate(spec: Specification, entry: Entry) -> list[Estimate]:
    streams = Streams(f"fit {spec.seed}", range(1))
    replicates = Replicates(streams.block, lambda number: streams.generator(entry.label, number))
    problem = spec.observations.problem(entry.design.model)
    return entry.estimator.estimate_all(problem, entry.targets, replicates)


def _keep_estimates(
    spec: Specification, entry: Entry, estimates: list[Estimate], notes: list[str]
) -> list[Estimate]:
    """An interval that nobody asked for must not cost the user the estimate."""
    kept = _estimate(spec, replace(entry, estimator=MaximumLikelihood()))
    for i, (target, estimate) in enumerate(zip(entry.targets, estimates, strict=True)):
        if estimate.status[0] == kept[i].status[0]:
            kept[i] = estimate
        else:
            notes.append(f"{target.name} has no interval: an end of its profile was not found.")
    return kept


def _row(estimate: Estimate) -> list[float | str]:
    numbers = (estimate.value, estimate.se, estimate.lower, estimate.upper)
    values = [np.nan if number is None else float(number[0]) for number in numbers]
    return [*values, STATUS_NAMES[estimate.status[0]]]
