"""Goodness of fit, with p-values from a bootstrap that repeats both the test and the fit."""

from dataclasses import replace

import numpy as np
import pandas as pd

from burrsim.fitting.distances import TESTS, distances
from burrsim.fitting.specification import Specification
from burrsim.inference.methods.likelihood import MaximumLikelihood
from burrsim.inference.mle import maximum_likelihood
from burrsim.inference.search import Fit
from burrsim.inference.status import Status
from burrsim.numerics.arrays import Array, slices
from burrsim.sampling.lifetimes import Lifetimes
from burrsim.sampling.streams import Streams

COLUMNS = ("test", "statistic", "p_value", "scheme", "replicates", "failed")
USUAL_REPLICATES = 999
_FEWEST_REPLICATES = 39
# In estimated microseconds, not by the clock, so that every machine gives the same p-values.
_BUDGET = 5e6
_COST_OF_A_LIFETIME = 0.1
_COST_OF_A_POINT = 0.3
_POINTS_AT_ONCE = 50_000
# Counts can repeat exactly, and a refit that ties with the data must count as a tie.
_TIE = 1e-7


def goodness_of_fit(spec: Specification, fit: Fit) -> tuple[pd.DataFrame, list[str]]:
    """A row for each test, and what the reader must know to judge them."""
    censoring, nothing = spec.observations.censoring, pd.DataFrame(columns=COLUMNS)
    if censoring is None or fit.status[0] != Status.OK:
        return nothing, []
    if censoring.scheme is None:
        return nothing, [
            "Not tested: intervals overlap each other or other times, so the data do not show "
            "when each unit would have been inspected."
        ]
    replicates = _affordable(spec) if spec.bootstrap is None else spec.bootstrap
    with np.errstate(all="ignore"):
        observed = distances(fit, censoring.windows, spec.bins)
        simulated = _bootstrap(spec, fit, replicates)
    refitted = simulated.shape[1]
    as_far = (simulated >= observed * (1 - _TIE)).sum(axis=1) if refitted else np.nan
    p_values = (1 + as_far) / (1 + refitted)
    values = (TESTS[: len(observed)], observed[:, 0], p_values, censoring.name, replicates)
    table = pd.DataFrame(dict(zip(COLUMNS, [*values, replicates - refitted], strict=True)))
    return table, _explain(spec, censoring.name, replicates, replicates - refitted)


def _affordable(spec: Specification) -> int:
    censoring = spec.observations.censoring
    assert censoring is not None
    cost = (
        MaximumLikelihood().cost(replace(spec.design, n=censoring.points, pivotal_failures=None))
        + _COST_OF_A_LIFETIME * censoring.drawn
        + _COST_OF_A_POINT * censoring.points
    )
    replicates = min(int(_BUDGET / cost), USUAL_REPLICATES)
    return replicates if replicates >= _FEWEST_REPLICATES else 0


def _bootstrap(spec: Specification, fit: Fit, replicates: int) -> Array:
    """The statistics of the simulated samples that have an estimate, as the data do."""
    censoring = spec.observations.censoring
    assert censoring is not None and censoring.scheme is not None
    if not replicates:
        return np.empty((0, 0))
    scheme, batches = censoring.scheme(), []
    truth = {name: np.asarray(value).item() for name, value in fit.params.items()}
    for batch in slices(replicates, _POINTS_AT_ONCE // censoring.drawn):
        streams = Streams(f"bootstrap {spec.seed}", range(replicates)[batch])
        lifetimes = Lifetimes(fit.problem.family, truth, spec.observations.units, streams)
        sample = lifetimes.labelled(scheme.observe(lifetimes))
        refit = maximum_likelihood(replace(fit.problem, sample=sample))
        statistics = distances(refit, censoring.windows, spec.bins)
        batches.append(statistics[:, (refit.status == Status.OK) & ~np.isnan(statistics).any(0)])
    return np.hstack(batches)


def _explain(spec: Specification, scheme: str, replicates: int, failed: int) -> list[str]:
    notes = []
    if replicates:
        notes.append(
            f"P-values are from {replicates:,} samples drawn from the fit and refitted, under the "
            f"scheme that the data suggest: {scheme}."
        )
    if failed:
        notes.append(f"{failed:,} of them had no estimate, and are left out.")
    if spec.bootstrap is None and replicates < USUAL_REPLICATES:
        outcome = f"was cut from {USUAL_REPLICATES} samples" if replicates else "was skipped"
        notes.append(f"With this much data the bootstrap {outcome}. Set bootstrap=N to run N.")
    timed = spec.observations.sample.failed
    # A tie moves the empirical cdf by tied / n, and chance alone moves it by about 1 / √n.
    tied = int(timed.max(initial=0))
    if replicates and tied > max(2, np.sqrt(timed.sum()) / 2):
        notes.append(
            f"As many as {tied:,} failures share one time. Coarse rounding makes these p-values "
            "too small: give such times as intervals, with `lower` and `upper`."
        )
    return notes
