"""The way in: a source and settings to a `FitResult`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from burrsim.fitting.advice import explain_large_k, explain_missing
from burrsim.fitting.result import FitResult
from burrsim.fitting.specification import Specification, read_specification
from burrsim.inference.methods import Entry
from burrsim.inference.methods.base import Replicates
from burrsim.inference.mle import maximum_likelihood
from burrsim.inference.status import STATUS_NAMES, Estimate
from burrsim.sampling.streams import Streams

_COLUMNS = ("estimator", "target", "estimate", "se", "lower", "upper", "status", "interval_status")


def fit_data(source: object, settings: Mapping[str, Any]) -> FitResult:
    """Fit whatever `read_data` takes, or sufficient statistics. Bad input raises `InputError`."""
    with np.errstate(all="ignore"):
        spec = read_specification(source, settings)
        fit = maximum_likelihood(spec.observations.problem(spec.design.model))
        rows, notes = [], [*spec.notes, *explain_large_k(fit)]
        for entry in spec.entries:
            estimates = _estimate(spec, entry)
            notes += explain_missing(entry, estimates, spec.observations)
            for target, estimate in zip(entry.targets, estimates, strict=True):
                rows.append((entry.label, target.name, *_row(estimate)))
                if rows[-1][-2] == "ok" and rows[-1][-1] not in ("ok", None):
                    notes.append(f"{target.name} has no interval: {rows[-1][-1]}.")
    return FitResult(spec, fit, pd.DataFrame(rows, columns=_COLUMNS), tuple(dict.fromkeys(notes)))


def _estimate(spec: Specification, entry: Entry) -> list[Estimate]:
    streams = Streams(f"fit {spec.seed}", range(1))
    replicates = Replicates(streams.block, lambda number: streams.generator(entry.label, number))
    problem = spec.observations.problem(entry.design.model)
    return entry.estimator.estimate_all(problem, entry.targets, replicates)


def _row(estimate: Estimate) -> list[float | str | None]:
    numbers = (estimate.value, estimate.se, estimate.lower, estimate.upper)
    values = [np.nan if number is None else float(number[0]) for number in numbers]
    statuses = (estimate.status, estimate.interval_status)
    return [*values, *(None if s is None else STATUS_NAMES[s[0]] for s in statuses)]
