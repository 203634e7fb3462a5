"""Several models fitted to the same data by maximum likelihood, and their criteria."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import xlogy

from burrsim.families.mixture import Burr12Mixture
from burrsim.fitting.distances import distances
from burrsim.fitting.limits import find_limit
from burrsim.fitting.observations import Observations
from burrsim.fitting.specification import Specification
from burrsim.fitting.wording import model_name
from burrsim.inference.mle import maximum_likelihood
from burrsim.inference.model import Model
from burrsim.inference.search import Fit
from burrsim.inference.status import STATUS_NAMES, Status

COLUMNS = ("model", "parameters", "log_likelihood", "aic", "bic", "ks", "status", "estimates")
_WORTH_A_PARAMETER = 1.0  # in log-likelihood, by AIC


@dataclass(frozen=True)
class Candidate:
    """A fitted model. Its log-likelihood is NaN if it has no estimate."""

    name: str
    fit: Fit
    parameters: int
    log_likelihood: float
    units: int

    @property
    def exists(self) -> bool:
        return bool(self.fit.status[0] == Status.OK)

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return float(np.log(self.units)) * self.parameters - 2 * self.log_likelihood


def fit_candidate(model: Model, seen: Observations, with_labels: bool = False) -> Candidate:
    """`with_labels` makes a single law comparable with a mixture, whose likelihood has labels.

    It then gives each failure its label by chance, whatever the time.
    """
    with np.errstate(all="ignore"):
        fit = maximum_likelihood(seen.problem(model))
        log_likelihood = fit.log_likelihood[0] if seen.censoring else np.nan
    parameters, sample = len(fit.point), seen.sample
    if with_labels and not isinstance(model.family, Burr12Mixture):
        counts = np.array(
            [sample.failed[sample.component == j].sum() for j in range(len(seen.labels))]
        )
        log_likelihood += xlogy(counts, counts / counts.sum()).sum()
        parameters += len(counts) - 1
    return Candidate(model_name(model), fit, parameters, float(log_likelihood), seen.units)


def _compares_labels(spec: Specification) -> bool:
    models = [spec.design.model, *spec.rivals]
    return any(isinstance(model.family, Burr12Mixture) for model in models)


def rank_candidates(spec: Specification) -> list[Candidate]:
    """The fitted model and its rivals by AIC, then those with no estimate."""
    if not spec.rivals:
        return []
    models = {model_name(model): model for model in [*spec.rivals, spec.design.model]}
    fitted = [fit_candidate(m, spec.observations, _compares_labels(spec)) for m in models.values()]
    return sorted(fitted, key=lambda candidate: candidate.aic if candidate.exists else np.inf)


def tabulate(candidates: list[Candidate], seen: Observations) -> pd.DataFrame:
    rows = []
    for candidate in candidates:
        fit, ks, estimates = candidate.fit, np.nan, {}
        if candidate.exists:
            estimates = {name: fit.params[name].item() for name in fit.problem.unknown}
        if candidate.exists and seen.censoring and seen.censoring.scheme:
            with np.errstate(all="ignore"):
                ks = distances(fit, seen.censoring.windows)[0, 0]
        criteria = (candidate.parameters, candidate.log_likelihood, candidate.aic, candidate.bic)
        rows.append((candidate.name, *criteria, ks, STATUS_NAMES[fit.status[0]], estimates))
    return pd.DataFrame(rows, columns=COLUMNS)


def explain_ranking(candidates: list[Candidate], spec: Specification) -> list[str]:
    if candidates and _compares_labels(spec):
        return [
            "To be comparable with the mixture, each single law gives a failure its label by "
            "chance, whatever the time. Its log-likelihood and parameter count include that."
        ]
    best = max((c.log_likelihood for c in candidates if c.exists), default=np.inf)
    bar, notes = best + _WORTH_A_PARAMETER, []
    with np.errstate(all="ignore"):
        for candidate in candidates:
            limit = find_limit(candidate.fit.problem)
            if limit and limit.fit.log_likelihood[0] > bar:
                bar = limit.fit.log_likelihood[0]
                notes = [f"Better than any of these, {candidate.name} tends to {limit}."]
    return notes
