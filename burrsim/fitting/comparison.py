"""Several models fitted to the same data by maximum likelihood, and their criteria."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import xlogy

from burrsim.fitting.choices import Choice
from burrsim.fitting.distances import distances
from burrsim.fitting.limits import find_limit
from burrsim.fitting.observations import Observations
from burrsim.fitting.patience import with_progress
from burrsim.inference.fit import Fit
from burrsim.inference.mle import maximum_likelihood
from burrsim.inference.status import STATUS_NAMES, Status

COLUMNS = ("model", "parameters", "log_likelihood", "aic", "bic", "ks", "status", "estimates")
_WORTH_A_PARAMETER = 1.0  # in log-likelihood, by AIC
# Criteria this close are equal but for rounding, which changes with the unit of time.
_TIE = 1e-5


@dataclass(frozen=True)
class Candidate:
    """A fitted model. Its log-likelihood is NaN if it has no estimate."""

    choice: Choice
    fit: Fit
    parameters: int
    log_likelihood: float
    units: int

    @property
    def name(self) -> str:
        return self.choice.name

    @property
    def exists(self) -> bool:
        return bool(self.fit.status[0] == Status.OK)

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return float(np.log(self.units)) * self.parameters - 2 * self.log_likelihood


def fit_candidate(choice: Choice, seen: Observations, with_labels: bool = False) -> Candidate:
    """`with_labels` makes a single law comparable with models whose likelihoods have labels.

    It then gives each failure its label by chance, whatever the time.
    """
    with np.errstate(all="ignore"):
        fit = maximum_likelihood(seen.problem(choice.model))
        log_likelihood = fit.log_likelihood[0] if seen.data else np.nan
    parameters = len(fit.point)
    if with_labels and not choice.model.family.components:
        for sample in fit.problem.samples.values():
            labels = range(len(seen.labels))
            counts = np.array([sample.failed[sample.component == j].sum() for j in labels])
            log_likelihood += xlogy(counts, counts / max(counts.sum(), 1)).sum()
            parameters += len(counts) - 1
    return Candidate(choice, fit, parameters, float(log_likelihood), seen.units)


def _compares_labels(choices: Sequence[Choice]) -> bool:
    return len({bool(choice.model.family.components) for choice in choices}) > 1


def rank(choices: Sequence[Choice], seen: Observations) -> list[Candidate]:
    """By AIC, then those with no estimate. Ties keep their order."""
    with_labels = _compares_labels(choices)
    left = [fit_candidate(one, seen, with_labels) for one in with_progress("Comparison", choices)]
    ranked = []
    while aics := [candidate.aic for candidate in left if candidate.exists]:
        first = next(i for i, one in enumerate(left) if one.aic <= min(aics) + _TIE)
        ranked.append(left.pop(first))
    return ranked + left


def best_of(ranked: Sequence[Candidate]) -> Candidate:
    """It has no estimate only if none has that may lead."""
    return next(candidate for candidate in ranked if candidate.choice.may_lead)


def tabulate(candidates: list[Candidate], seen: Observations) -> pd.DataFrame:
    rows = []
    for candidate in candidates:
        fit, ks, estimates = candidate.fit, np.nan, {}
        censorings = seen.censorings(candidate.choice.model)
        if candidate.exists:
            estimates = {name: fit.params[name].item() for name in fit.problem.unknown}
        if candidate.exists and censorings and all(own.scheme for own in censorings.values()):
            with np.errstate(all="ignore"):
                ks = distances(fit, censorings)[0, 0]
        criteria = (candidate.parameters, candidate.log_likelihood, candidate.aic, candidate.bic)
        rows.append((candidate.name, *criteria, ks, STATUS_NAMES[fit.status[0]], estimates))
    return pd.DataFrame(rows, columns=COLUMNS)


def explain_ranking(candidates: list[Candidate]) -> list[str]:
    notes = []
    if candidates and (first := candidates[0]).exists and not first.choice.may_lead:
        notes.append(
            f"{first.name} holds its scale at 1, so its rank depends on the unit of time. It is "
            "not taken as the best unless it is asked for."
        )
    if _compares_labels([candidate.choice for candidate in candidates]):
        return [
            *notes,
            "To be comparable with the models of the labels, each single law gives a failure its "
            "label by chance, whatever the time. Its log-likelihood and parameter count include "
            "that.",
        ]
    best = max((c.log_likelihood for c in candidates if c.exists), default=np.inf)
    with np.errstate(all="ignore"):
        limits = [(limit, c.name) for c in candidates if (limit := find_limit(c.fit.problem))]
    if limits:
        limit, name = max(limits, key=lambda pair: pair[0].height)
        if limit.height > best + _WORTH_A_PARAMETER:
            notes.append(f"Better than any of these, {name} tends to {limit}.")
    return notes
