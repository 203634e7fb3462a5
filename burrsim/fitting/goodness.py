"""Goodness of fit, with p-values from a bootstrap that repeats both the test and the fit."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from burrsim.families.base import calls_in
from burrsim.fitting.censoring import Censoring
from burrsim.fitting.distances import TESTS, distances
from burrsim.fitting.patience import with_progress
from burrsim.fitting.specification import Specification
from burrsim.formulas.expression import Function
from burrsim.inference.fit import Fit
from burrsim.inference.mle import maximum_likelihood, mle_cost
from burrsim.inference.status import Status
from burrsim.numerics.arrays import Array, slices
from burrsim.sampling.streams import Streams

COLUMNS = ("test", "statistic", "p_value", "scheme", "replicates", "failed")
USUAL_REPLICATES = 999
_FEWEST_REPLICATES = 39
# In estimated microseconds, not by the clock, so that every machine gives the same p-values.
_BUDGET = 5e6
_COST_OF_A_LIFETIME = 0.1
_COST_OF_A_POINT = 0.3
_COST_OF_A_TAIL = 5.0  # a row whose survival is no part of the density, at every step of a search
_COST_OF_AN_INVERSE = 0.8  # a lifetime that has no formula
_POINTS_AT_ONCE = 50_000
# Counts can repeat exactly, and a refit that ties with the data must count as a tie.
_TIE = 1e-7
_OBSTACLES = {
    "overlapping intervals": (
        "intervals overlap each other or other times, so the data do not show when each unit "
        "would have been inspected."
    ),
    "intervals among units that differ": (
        "some failures were not timed, and the units differ in their covariates or truncation. "
        "If a covariate has few values, set data.group to its column."
    ),
}


def goodness_of_fit(spec: Specification, fit: Fit) -> tuple[pd.DataFrame, list[str]]:
    """A row for each test, and what the reader must know to judge them."""
    censorings, nothing = (
        spec.observations.censorings(spec.choice.model),
        pd.DataFrame(columns=COLUMNS),
    )
    if not censorings or fit.status[0] != Status.OK:
        return nothing, []
    if unknown := [own.name for own in censorings.values() if own.scheme is None]:
        return nothing, [f"Not tested: {_OBSTACLES[unknown[0]]}"]
    replicates = _affordable(spec, censorings) if spec.bootstrap is None else spec.bootstrap
    with np.errstate(all="ignore"):
        observed = distances(fit, censorings, spec.bins)
        simulated = _bootstrap(spec, fit, censorings, replicates)
    refitted = simulated.shape[1]
    as_far = (simulated >= observed * (1 - _TIE)).sum(axis=1) if refitted else np.nan
    p_values = (1 + as_far) / (1 + refitted)
    scheme = ", ".join(dict.fromkeys(own.name for own in censorings.values()))
    values = (TESTS[: len(observed)], observed[:, 0], p_values, scheme, replicates)
    table = pd.DataFrame(dict(zip(COLUMNS, [*values, replicates - refitted], strict=True)))
    return table, _explain(spec, scheme, replicates, replicates - refitted)


def _affordable(spec: Specification, censorings: Mapping[str, Censoring]) -> int:
    replicates = min(int(_BUDGET / _cost(spec, censorings)), USUAL_REPLICATES)
    return replicates if replicates >= _FEWEST_REPLICATES and spec.setup.design else 0


def _cost(spec: Specification, censorings: Mapping[str, Censoring]) -> float:
    """The solvers' own costs are for light censoring, so some kinds of row are charged here."""
    problem = spec.observations.problem(spec.choice.model)
    family, sample = problem.family, problem.sample
    points, drawn = np.sum([(own.points, own.drawn) for own in censorings.values()], axis=0)
    cost = mle_cost(spec.setup.outline._replace(points=int(points)))
    cost += _COST_OF_A_LIFETIME * drawn + _COST_OF_A_POINT * points
    # A random censoring time costs about as much to draw as a lifetime.
    cost += _COST_OF_A_LIFETIME * sum(
        own.drawn for own in censorings.values() if own.name == "random"
    )
    if family.components or not calls_in(family.survival) <= calls_in(family.density):
        untimed = len(sample.survivor_rows[0]) + len(sample.grouped)
        cost += _COST_OF_A_TAIL * untimed * max(len(family.components), 1)
    if any(type(node.detail) is Function for node in family.time.nodes()):
        cost += _COST_OF_AN_INVERSE * drawn
    return float(cost)


def _bootstrap(
    spec: Specification, fit: Fit, censorings: Mapping[str, Censoring], replicates: int
) -> Array:
    """The statistics of the simulated samples that have an estimate, as the data do."""
    design, problem, batches = spec.setup.design, fit.problem, []
    if not (replicates and design):
        return np.empty((0, 0))
    truth = {name: np.asarray(value).item() for name, value in fit.params.items()}
    drawn = sum(own.drawn for own in censorings.values())
    repeated = {
        label: replace(own, units=own.units and own.units.spelt_out)
        for label, own in censorings.items()
    }
    for batch in with_progress("Bootstrap", list(slices(replicates, _POINTS_AT_ONCE // drawn))):
        streams = Streams(f"bootstrap {spec.seed}", range(replicates)[batch])
        again = replace(problem, samples=design.draw(problem.model, truth, streams).samples)
        refit = maximum_likelihood(again)
        statistics = distances(refit, repeated, spec.bins)
        batches.append(statistics[:, (refit.status == Status.OK) & ~np.isnan(statistics).any(0)])
        again.release()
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
    timed = spec.observations.problem(spec.choice.model).sample.failed
    # A tie moves the empirical cdf by tied / n, and chance alone moves it by about 1 / √n.
    tied = int(timed.max(initial=0))
    if replicates and tied > max(2, np.sqrt(timed.sum()) / 2):
        notes.append(
            f"As many as {tied:,} failures share one time. Coarse rounding makes these p-values "
            "too small: give such times as intervals, with `lower` and `upper`."
        )
    return notes
